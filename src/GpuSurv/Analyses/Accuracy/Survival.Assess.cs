namespace GpuSurv;

public static partial class Survival
{
    /// <summary>Estimates a model's prediction error, Brier score, ROC curves and AUC in an interval-censored validation cohort (Wu and Cook 2020).</summary>
    public static Assessment Assess(
        FitResult model, Cohort cohort, AssessOptions options, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        return RunAssessment(cohort, options, 0, progress, (sample, job) => Assessor.Assess(sample, [Forecast.Of(model, sample)], options, job)[0], cancellation);
    }

    /// <summary>Assesses two models on one cohort, with paired intervals for their differences.</summary>
    public static PairedAssessment AssessPair(
        FitResult first, FitResult second, Cohort cohort, AssessOptions options, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(first);
        ArgumentNullException.ThrowIfNull(second);
        Assessment[] results = RunAssessment(
            cohort, options, 0, progress, (sample, job) => Assessor.Assess(sample, [Forecast.Of(first, sample), Forecast.Of(second, sample)], options, job), cancellation);
        return new(results[0], results[1], results[2].Landmarks);
    }

    /// <summary>Assesses a whole selection with no second cohort: each subject is predicted by a selection, tuning included, that never saw its fold.</summary>
    /// <param name="cohort">The subjects. Their <see cref="Cohort.Folds"/>, if any, are the outer folds.</param>
    /// <param name="selection">The selection to repeat in each fold. Its back end and bootstrap are not used.</param>
    /// <param name="options">The assessment.</param>
    /// <param name="outerFolds">The number of outer folds, unless the cohort brings its own.</param>
    /// <param name="progress">Told how far the work has come.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static Assessment CrossValidate(
        Cohort cohort, SelectOptions selection, AssessOptions options, int outerFolds = 5, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(selection);
        double fits = outerFolds * (selection.Lambdas?.Count ?? 100.0) * (1 + selection.Folds) / 10;
        Assessment Work(ValidationSample whole, Job job)
        {
            (ValidationSample sample, Forecast forecast) = OuterFolds.Predict(whole, selection, options.Seed, outerFolds, job);
            return Assessor.Assess(sample, [forecast], options, job)[0];
        }

        return RunAssessment(cohort, options, fits, progress, Work, cancellation);
    }

    private static T RunAssessment<T>(
        Cohort cohort, AssessOptions options, double fits, IProgress<JobProgress>? progress, Func<ValidationSample, Job, T> work, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(options);
        double cost = Cost(cohort, fits) + 3e4 * cohort.Count * (1.0 + options.Bootstrap);
        return Job.Run(options, cost, progress, job => work(new ValidationSample(cohort, options, job), job), cancellation);
    }
}
