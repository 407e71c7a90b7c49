namespace GpuSurv;

/// <summary>
/// What every part of one call shares: the back end, the data kept on it, progress, cancellation and warnings.
/// </summary>
internal sealed partial class Job : IDisposable
{
    private readonly IProgress<JobProgress>? progress;
    private readonly List<string> warnings = [];

    public Job(Backend backend, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        Backend = backend;
        this.progress = progress;
        Cancellation = cancellation;
        Workspace = backend.Open();
    }

    public Backend Backend { get; }

    /// <summary>Holds what lasts as long as the job, such as the design matrix.</summary>
    public Workspace Workspace { get; }

    public CancellationToken Cancellation { get; }

    public IReadOnlyList<string> Warnings => [.. warnings];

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

    public void Warn(string warning)
    {
        lock (warnings)
        {
            if (!warnings.Contains(warning))
                warnings.Add(warning);
        }
    }

    /// <summary>Does nothing if no stage is named.</summary>
    public void Report(string? stage, long done, long total)
    {
        if (stage is not null)
            progress?.Report(new JobProgress(stage, done, total));
    }

    public void Dispose() => Workspace.Dispose();
}
