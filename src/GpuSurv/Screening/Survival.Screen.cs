namespace GpuSurv;

public static partial class Survival
{
    /// <summary>Tests each marker in turn, adjusted for the cohort's covariates. Subjects are matched by <see cref="Cohort.Ids"/>.</summary>
    public static ScreenResult Screen(
        Cohort cohort, MarkerSet markers, ScreenOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(markers);
        options ??= new ScreenOptions();
        options.Check();
        CohortChecks.Shape(cohort);
        var match = new SubjectMatch(cohort, markers);
        ScreenResult Work(Job job) => Screener.Run(options.Model.FitNull(match.Restrict(cohort), options.NullFit, job), match, markers, options, job);
        return Job.Run(options, Screener.Cost(markers, options.Test), progress, Work, cancellation);
    }
}
