using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Fitting;

/// <summary>An offset has no coefficient to take up a wrong unit or a wild value, so either spoils the fit.</summary>
internal static class OffsetChecks
{
    // Offsets this far apart make one subject's risk half a billion times another's, which no real score does.
    private const double WidestSpan = 20;

    /// <summary>The same work, with the warning first, so that a fit which fails for this cause has it too.</summary>
    public static Func<Job, TResult> Before<TResult>(IStudyRows study, Func<Job, TResult> work) =>
        job =>
        {
            Warn(study, job);
            return work(job);
        };

    /// <summary>
    /// Warns of offsets that are too far apart in a stratum. Between strata, the baselines absorb them.
    /// </summary>
    private static void Warn(IStudyRows study, Job job)
    {
        if (study.Offset is not { } offset)
            return;
        study.CheckCommonColumns();
        bool IsUsed(int row) => study.Weights?[row] != 0 && study.SamplingWeights?[row] != 0;
        IEnumerable<int> rows = Enumerable.Range(0, study.RowCount).Where(IsUsed);
        foreach (IGrouping<string?, int> stratum in rows.GroupBy(row => study.Strata?[row]))
        {
            double lowest = stratum.Min(row => offset.Values[row]);
            double highest = stratum.Max(row => offset.Values[row]);
            if (highest - lowest > WidestSpan)
            {
                job.Warn(
                    $"The offset '{offset.Name}' runs from {lowest:G4} to {highest:G4}, which is hardly possible for "
                        + "a logarithm of relative risk, and it is used as it stands. Look for a code for missing "
                        + "values. If its unit is another, make it a covariate."
                );
                return;
            }
        }
    }
}
