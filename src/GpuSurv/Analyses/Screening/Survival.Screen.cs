namespace GpuSurv;

public static partial class Survival
{
    /// <summary>
    /// Tests each marker in turn, adjusted for the cohort's covariates. Subjects are matched by <see cref="Cohort.Ids"/>, which only start
    /// and stop rows may repeat.
    /// </summary>
    public static ScreenResult Screen(
        Cohort cohort, MarkerSet markers, ScreenOptions? options = null, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(cohort);
        ArgumentNullException.ThrowIfNull(markers);
        options ??= new ScreenOptions();
        options.Check();
        CohortChecks.Shape(cohort);
        var match = new SubjectMatch(cohort, markers);
        ScreenResult Work(Job job)
        {
            NullModel byRow = options.Model.FitNull(match.Restrict(cohort), options.NullFit, job);
            return Screener.Run(SubjectNullModel.Of(byRow, SubjectRows.Of(cohort, byRow.Rows)), match, markers, options, job);
        }

        return Job.Run(options, Screener.Cost(markers, options.Test), progress, Work, cancellation);
    }
}
