using GpuSurv.Runtime.Backends;

namespace GpuSurv.Runtime.Jobs;

/// <summary>
/// What every part of one call shares: the back end, the data kept on it, progress, cancellation and warnings.
/// </summary>
internal sealed class Job : IDisposable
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

    /// <summary>The job that this one serves, if it makes part of that job's saved results.</summary>
    public Job? Parent { get; init; }

    /// <summary>As <see cref="Checkpoint.HasPlainCuts"/>.</summary>
    public bool KeepsPlainCuts => Parent?.KeepsPlainCuts ?? Checkpoint?.HasPlainCuts ?? false;

    public Checkpoint? Checkpoint { private get; init; }

    /// <summary>
    /// The results of the items 0 to count − 1 of a long stage, such as replicates, blocks of markers or simulated data
    /// sets, in order. They are computed up to <paramref name="together"/> at a time, and an item's numbers must not
    /// depend on its company: with a checkpoint they are saved, and may come from an earlier run. A shard computes its
    /// part of the first stage, and ends the job. Where version 0.1.0 drew the items otherwise, as
    /// <paramref name="drawnOtherwise"/> says, those saved in its format are computed again.
    /// </summary>
    public IEnumerable<double[]> Map(
        string stage,
        int count,
        int together,
        Func<int[], IReadOnlyList<double[]>> compute,
        Rereading drawnOtherwise = Rereading.None
    ) => Map(stage, count, () => together, compute, drawnOtherwise);

    /// <summary>The same, where the size of each batch depends on the earlier ones.</summary>
    public IEnumerable<double[]> Map(
        string stage,
        int count,
        Func<int> together,
        Func<int[], IReadOnlyList<double[]>> compute,
        Rereading drawnOtherwise = Rereading.None
    )
    {
        Checkpoint? store = count > 0 ? Checkpoint : null;
        (int number, int first, int end) = store?.Begin(count) ?? (0, 0, count);

        // A shard only saves its items. They are summed up when the shards are merged.
        bool givesResults = store?.Shard is null;
        bool savedAreOutdated = drawnOtherwise != Rereading.None && store is { IsFromFirstRelease: true };
        int next = first;
        foreach (LogEntry entry in store?.Saved(number, count, first) ?? [])
        {
            Cancellation.ThrowIfCancellationRequested();
            next++;
            if (savedAreOutdated)
                continue;
            WarnIfFromAnotherBackend(entry);
            if (givesResults)
                yield return entry.Values;
        }

        if (savedAreOutdated && givesResults && next > 0)
        {
            Warn(
                $"This job was begun by version 0.1.0, which {Rereadings.InWords(drawnOtherwise)}. "
                    + "Its saved replicates were drawn again, in whole units."
            );
            foreach (int[] items in Enumerable.Range(0, next).Chunk(together()))
            {
                Cancellation.ThrowIfCancellationRequested();
                Report(stage, items[0], count);
                foreach (double[] result in compute(items))
                    yield return result;
            }
        }

        while (next < end)
        {
            Cancellation.ThrowIfCancellationRequested();
            Report(stage, next - first, end - first);
            int[] items = [.. Enumerable.Range(next, Math.Min(together(), end - next))];
            IReadOnlyList<double[]> results = compute(items);
            store?.Save(items.Select((item, place) => new LogEntry(number, count, item, Backend.Kind, results[place])));
            next += items.Length;
            if (!givesResults)
                continue;
            foreach (double[] result in results)
                yield return result;
        }

        Report(stage, end - first, end - first);
        if (store?.Shard is not var (shard, shards))
            yield break;
        store.Save([new LogEntry(number, count, LogEntry.EndOfShard, Backend.Kind, [])], durable: true);
        throw new ShardCompleteException(
            $"Shard {shard} of {shards} is complete. {stage}: {end - first:N0} of {count:N0} pieces."
        );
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

    private void WarnIfFromAnotherBackend(LogEntry entry)
    {
        if (entry.Backend == Backend.Kind)
            return;
        string name = entry.Backend.ToString().ToLowerInvariant();
        Warn(
            $"Some of the saved work ran on the {name} back end, "
                + "which agrees with this one only to the solver's tolerance."
        );
    }
}
