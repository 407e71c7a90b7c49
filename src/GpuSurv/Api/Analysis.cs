using GpuSurv.Analyses.Fitting;
using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>
/// A fit or a selection for any family: refuses what the family cannot use, and runs the rest as a job.
/// </summary>
internal sealed class Analysis<TData>(
    Family<TData> family,
    TData data,
    IProgress<JobProgress>? progress,
    CancellationToken cancellation
)
    where TData : IStudyRows
{
    public FitResult Fit(FitOptions options) =>
        Run(options, 1 + options.Bootstrap, job => family.Fit(data.For(options), options, job));

    public FitResult Select(SelectOptions options)
    {
        double tuning = Workload.Tuning(options, family.FitsPerPathPoint);
        double fitsPerReplicate = options.Retune ? tuning : 1;
        return Run(options, tuning + options.Bootstrap * fitsPerReplicate, job =>
            family.Select(data.For(options), options, job)!
        );
    }

    private FitResult Run(FitOptions options, double fits, Func<Job, FitResult> work)
    {
        FamilyCatalog.Require(family, Features.Of(data) | Features.Of(options));
        Func<Job, FitResult> checkedWork = OffsetChecks.Before(data, work);
        return JobRunner.Run(options, family.Cost(data, fits), progress, checkedWork, cancellation).WithEntriesOf(data);
    }
}
