namespace GpuSurv;

/// <summary>The family of <see cref="PooledModel"/>.</summary>
internal sealed class PooledFamily(PooledModel model) : Family<PooledData>
{
    public const string ModelName = "pooled";

    public override string Name => ModelName;

    public override string Title => "Pooled logistic regression";

    public override Feature Accepts =>
        Feature.Weights | Feature.EmSolver | Feature.Selection | Feature.PredictionError | Feature.Screens;

    public override double Cost(PooledData data, double fits) =>
        Workload.OfFits(data.Times.Count, data.Covariates.Count, fits);

    public override FitResult Fit(PooledData data, FitOptions options, Job job)
    {
        var likelihood = new PooledLikelihood(data, model, job);
        return WithIntercepts(PooledTests.Fit(likelihood, options, job), likelihood, job);
    }

    public override FitResult Select(PooledData data, SelectOptions options, Job job)
    {
        var likelihood = new PooledLikelihood(data, model, job, options.Tune == TuningRule.PredictionError);
        return WithIntercepts(Selector.Select(likelihood, options, job), likelihood, job);
    }

    public override PredictionResult Predict(
        FitResult fit,
        IReadOnlyList<Covariate> covariates,
        int rows,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, covariates, rows).Predict(options, cancellation);

    /// <summary>
    /// Matches subjects, who have a row for each visit, to the markers. Those with no markers get a weight of zero.
    /// </summary>
    public ScreenResult Screen(PooledData data, MarkerSet markers, bool separateEffects, ScreenOptions options, Job job)
    {
        var groups = new VisitGroups(data);
        int[] firstRows = [.. Enumerable.Range(0, groups.Count).Select(groups.FirstRow)];
        string[]? families = data.Families is null ? null : Array.ConvertAll(firstRows, row => data.Families[row]);
        var match = new SubjectMatch(Array.ConvertAll(firstRows, row => data.Ids[row]), markers, families);
        double[] weights = new double[data.Ids.Count];
        foreach (int subject in Enumerable.Range(0, groups.Count).Where(subject => match.Positions[subject] >= 0))
        {
            foreach (int row in groups.RowsOf(subject))
                weights[row] = data.Weights?[row] ?? 1;
        }

        var likelihood = new PooledLikelihood(data with { Weights = weights }, model, job);
        return Screener.Run(
            new PooledNullModel(likelihood, separateEffects, options.NullFit, job),
            match,
            markers,
            options,
            job
        );
    }

    private static FitResult WithIntercepts(FitResult result, PooledLikelihood likelihood, Job job) =>
        PooledIntercepts.Prepend(result, likelihood.Extras) with
        {
            Warnings = job.Warnings,
        };
}
