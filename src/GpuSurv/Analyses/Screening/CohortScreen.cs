using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening;

/// <summary>A screen for any family whose data are a cohort.</summary>
internal static class CohortScreen
{
    public static ScreenResult Run(
        Family<Cohort> family,
        Cohort cohort,
        MarkerSet markers,
        ScreenOptions options,
        Job job
    )
    {
        (NullModel model, SubjectMatch match) = FitNull(family, cohort, markers, options, job);
        return Screener.Run(model, match, markers, options, job);
    }

    /// <summary>The model with no marker, by subject, of those who have markers.</summary>
    public static (NullModel Model, SubjectMatch Match) FitNull(
        Family<Cohort> family,
        Cohort cohort,
        MarkerSet markers,
        ScreenOptions options,
        Job job
    )
    {
        CohortChecks.Shape(cohort);
        var match = new SubjectMatch(cohort, markers);
        NullModel byRow = family.FitNull(match.Restrict(cohort), options.NullFit, job)!;
        return (SubjectNullModel.Of(byRow, SubjectRows.Of(cohort, byRow.Rows)), match);
    }
}
