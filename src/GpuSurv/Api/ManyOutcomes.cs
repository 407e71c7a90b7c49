using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening;
using GpuSurv.Analyses.Screening.Outcomes;
using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>Starts a screen of many outcomes, whose cohorts may be read as they are needed.</summary>
internal static class ManyOutcomes
{
    public static IReadOnlyList<OutcomeScreen> Screen(
        IReadOnlyList<OutcomeSource> outcomes,
        MarkerSet markers,
        ScreenOptions options,
        IProgress<JobProgress>? progress,
        CancellationToken cancellation,
        long? memoryLimit = null
    )
    {
        Family<Cohort> family = options.Model.Family;
        FamilyCatalog.Require(family, Feature.Screens | Features.Of(options.NullFit));
        options.Check();
        if (outcomes.Count == 0)
            throw new InputException("There are no outcomes.");

        (NullModel, SubjectMatch) FitNull(Cohort cohort, Job job)
        {
            FamilyCatalog.Require(family, Features.Of(cohort));
            Func<Job, (NullModel, SubjectMatch)> fit = own =>
                CohortScreen.FitNull(family, cohort.For(options.NullFit), markers, options, own);
            return OffsetChecks.Before(cohort, fit)(job);
        }

        // Null models take at most half of what a device may use.
        memoryLimit ??= options.DeviceMemory / 2;
        OutcomeScreen[] Work(Job job) =>
            OutcomeScreener.Run(outcomes, new(markers, options, job, FitNull), memoryLimit);
        double cost = outcomes.Count * Screener.Cost(markers, options.Test);
        return JobRunner.Run(options, cost, progress, Work, cancellation);
    }
}
