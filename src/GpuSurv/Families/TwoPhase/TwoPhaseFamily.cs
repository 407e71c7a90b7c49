using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>The family of <see cref="TwoPhaseModel"/>.</summary>
internal sealed class TwoPhaseFamily(TwoPhaseModel model) : Family<CountData>
{
    public const string ModelName = "two-phase";

    // For the rough cost: the Newton steps of a fit, and the multiply-adds of the five or so nodes of a visit.
    private const int StepsPerFit = 5;
    private const int CostPerVisit = 1500;

    public override string Name => ModelName;

    public override string Title => "Two-phase model of onset and recurrent events";

    public override Feature Accepts =>
        Feature.Weights
        | Feature.SamplingWeights
        | Feature.Clusters
        | Feature.Robust
        | Feature.Strata
        | Feature.Offset
        | Feature.EmSolver
        | Feature.Selection;

    /// <summary>A warm start saves less here, since every step takes an E-step.</summary>
    public override double FitsPerPathPoint => 1.0 / 3;

    public override double Cost(CountData data, double fits) =>
        StepsPerFit
        * fits
        * data.Ids.Count
        * (CostPerVisit + Math.Pow(Math.Min(data.Covariates.Count, Workload.UsualWorkingSet), 2));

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
