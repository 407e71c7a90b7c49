using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>Starts the work of a call on the back end that suits it.</summary>
internal static class JobRunner
{
    /// <summary>
    /// Runs a job. Its cost, in rough multiply-adds, tells <see cref="BackendKind.Auto"/> whether a GPU would pay.
    /// </summary>
    public static T Run<T>(
        RunOptions options,
        double cost,
        IProgress<JobProgress>? progress,
        Func<Job, T> work,
        CancellationToken cancellation
    )
    {
        cancellation.ThrowIfCancellationRequested();
        return Run(BackendChoice.For(options, cost), options, progress, work, cancellation);
    }

    /// <summary>
    /// If a device that nobody named fails, the job starts again on the CPU, from its checkpoint if it has one.
    /// </summary>
    public static T Run<T>(
        Backend backend,
        RunOptions options,
        IProgress<JobProgress>? progress,
        Func<Job, T> work,
        CancellationToken cancellation
    )
    {
        int stages = options.Checkpoint?.Stages ?? 0;
        try
        {
            using var job = new Job(backend, progress, cancellation) { Checkpoint = options.Checkpoint };
            return work(job);
        }
        catch (DeviceException failure) when (BackendChoice.Wanted(options) == BackendKind.Auto)
        {
            options.Checkpoint?.Rewind(stages);
            using var job = new Job(BackendChoice.For(options, 0), progress, cancellation)
            {
                Checkpoint = options.Checkpoint,
            };
            job.Warn($"The job finished on the CPU, after the {backend.Name} back end stopped. {failure.Message}");
            return work(job);
        }
    }
}
