using GpuSurv.Analyses.Prediction;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Fitting;

/// <summary>
/// A family whose likelihood is all that fits, penalties, tuning and the bootstrap need, and whose baseline is all that
/// predictions need.
/// </summary>
internal abstract class LikelihoodFamily : Family<Cohort>
{
    public abstract override Likelihood Bind(Cohort data, Job job);

    public override double Cost(Cohort data, double fits) => Workload.OfFits(data.Count, data.Covariates.Count, fits);

    public override FitResult Fit(Cohort data, FitOptions options, Job job) =>
        Estimator.Fit(Bind(data, job), options, job);

    public override FitResult Select(Cohort data, SelectOptions options, Job job) =>
        Selector.Select(Bind(data, job), options, job);

    public override PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, subjects).Predict(options, cancellation);
}
