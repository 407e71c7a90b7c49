namespace GpuSurv;

/// <summary>What every part of one call shares: the back end, the data kept on it, progress, cancellation and warnings.</summary>
internal sealed partial class Job : IDisposable
{
    private readonly IProgress<JobProgress>? progress;
    private readonly List<string> warnings = [];

    public Job(Backend backend, IProgress<JobProgress>? progress = null, CancellationToken cancellation = default)
    {
        (Backend, this.progress, Cancellation) = (backend, progress, cancellation);
        Workspace = backend.Open();
    }

    public Backend Backend { get; }

    /// <summary>Holds what lasts as long as the job, such as the design matrix.</summary>
    public Workspace Workspace { get; }

    public CancellationToken Cancellation { get; }

    public IReadOnlyList<string> Warnings => [.. warnings];

    /// <summary>Runs a job. Its cost, in rough multiply-adds, tells <see cref="BackendKind.Auto"/> whether a GPU would pay.</summary>
    public static T Run<T>(RunOptions options, double cost, IProgress<JobProgress>? progress, Func<Job, T> work, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        using var job = new Job(BackendChoice.For(options, cost), progress, cancellation);
        return work(job);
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

    /// <summary>
    /// The results of the items 0 to count − 1 of a long stage, such as replicates, blocks of markers or simulated data sets, in order.
    /// They are computed up to <paramref name="together"/> at a time, and an item's numbers must not depend on its company.
    /// </summary>
    public IEnumerable<double[]> Map(string stage, int count, int together, Func<int[], IReadOnlyList<double[]>> compute)
    {
        for (int first = 0; first < count; first += together)
        {
            Cancellation.ThrowIfCancellationRequested();
            Report(stage, first, count);
            foreach (double[] result in compute([.. Enumerable.Range(first, Math.Min(together, count - first))]))
                yield return result;
        }

        Report(stage, count, count);
    }

    public void Dispose() => Workspace.Dispose();
}
