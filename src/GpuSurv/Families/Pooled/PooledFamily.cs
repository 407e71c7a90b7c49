using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Prediction;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>The family of <see cref="PooledModel"/>.</summary>
internal sealed class PooledFamily(PooledModel model) : Family<PooledData>
{
    public const string ModelName = "pooled";

    public override string Name => ModelName;

    public override string Title => "Pooled logistic regression";

    public override Feature Accepts =>
        Feature.Weights
        | Feature.SamplingWeights
        | Feature.Clusters
        | Feature.Robust
        | Feature.Strata
        | Feature.Offset
        | Feature.EmSolver
        | Feature.Selection
        | Feature.PredictionError
        | Feature.Screens;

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
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, subjects).Predict(options, cancellation);

    public ScreenResult Screen(
        PooledData data,
        MarkerSet markers,
        bool separateEffects,
        ScreenOptions options,
        Job job
    ) => PooledScreen.Run(model, data, markers, separateEffects, options, job);

    private static FitResult WithIntercepts(FitResult result, PooledLikelihood likelihood, Job job) =>
        PooledIntercepts.Prepend(result, likelihood.Extras) with
        {
            Warnings = job.Warnings,
        };
}
