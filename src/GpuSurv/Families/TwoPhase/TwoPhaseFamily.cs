namespace GpuSurv;

/// <summary>The family of <see cref="TwoPhaseModel"/>.</summary>
internal sealed class TwoPhaseFamily(TwoPhaseModel model) : Family<CountData>
{
    public const string ModelName = "two-phase";

    public override string Name => ModelName;

    public override string Title => "Two-phase model of onset and recurrent events";

    public override Feature Accepts => Feature.Weights | Feature.EmSolver | Feature.Selection;

    public override double FitsPerPathPoint => 1.0 / 3;

    /// <summary>Five steps a fit, with some five nodes for each visit.</summary>
    public override double Cost(CountData data, double fits) =>
        5 * fits * data.Ids.Count * (1500 + Math.Pow(Math.Min(data.Covariates.Count, Workload.UsualWorkingSet), 2));

    public override FitResult Fit(CountData data, FitOptions options, Job job) =>
        new TwoPhaseAnalysis(data, model, options, job).Fit();

    public override FitResult Select(CountData data, SelectOptions options, Job job) =>
        new TwoPhaseAnalysis(data, model, options, job).Select();

    public override bool PredictsCounts => true;

    public override string ColumnOf(FitResult fit, int coefficient) => TwoPhasePredictor.CovariateOf(fit, coefficient);

    public override PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new TwoPhasePredictor(fit, subjects).Predict(options, cancellation);
}
