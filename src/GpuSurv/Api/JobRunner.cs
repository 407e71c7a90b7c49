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
        return Run(BackendChoice.For(options, cost, cancellation), options, progress, work, cancellation);
    }

    /// <summary>
    /// If a device fails and another back end may take over, the job starts again there, from its checkpoint if it has
    /// one.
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

        // An outer job warns of its own devices.
        List<string> warnings = backend == options.OuterDevices ? [] : [.. backend.Warnings];
        while (true)
        {
            try
            {
                using var job = new Job(backend, progress, cancellation) { Checkpoint = options.Checkpoint };
                warnings.ForEach(job.Warn);
                return work(job);
            }
            catch (DeviceException failure)
            {
                if (BackendChoice.After(failure, backend, options) is not { } next)
                    throw;
                options.Checkpoint?.Rewind(stages);
                warnings.AddRange(next.Warnings);
                backend = next;
            }
        }
    }
}
