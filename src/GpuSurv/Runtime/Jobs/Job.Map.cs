namespace GpuSurv;

public abstract partial record RunOptions
{
    /// <summary>Where to save finished work, and to find work saved earlier. By default, nothing is saved.</summary>
    public Checkpoint? Checkpoint { get; init; }

    /// <summary>The most bytes that the job may use on each device. By default, half of the device's memory.</summary>
    public long? DeviceMemory { get; init; }
}

internal sealed partial class Job
{
    /// <summary>The job that this one serves, if it makes part of that job's saved results.</summary>
    public Job? Parent { get; init; }

    /// <summary>As <see cref="Checkpoint.HasPlainCuts"/>.</summary>
    public bool KeepsPlainCuts => Parent?.KeepsPlainCuts ?? Checkpoint?.HasPlainCuts ?? false;

    private Checkpoint? Checkpoint { get; init; }

    /// <summary>
    /// The results of the items 0 to count − 1 of a long stage, such as replicates, blocks of markers or simulated data
    /// sets, in order. They are computed up to <paramref name="together"/> at a time, and an item's numbers must not
    /// depend on its company: with a checkpoint they are saved, and may come from an earlier run. A shard computes its
    /// part of the first stage, and ends the job.
    /// </summary>
    public IEnumerable<double[]> Map(
        string stage,
        int count,
        int together,
        Func<int[], IReadOnlyList<double[]>> compute
    )
    {
        Checkpoint? store = count > 0 ? Checkpoint : null;
        (int number, int first, int end) = store?.Begin(count) ?? (0, 0, count);
        int next = first;
        foreach (LogEntry entry in store?.Saved(number, count, first) ?? [])
        {
            Cancellation.ThrowIfCancellationRequested();
            if (entry.Backend != Backend.Kind)
            {
                Warn(
                    $"Some of the saved work ran on the {entry.Backend.ToString().ToLowerInvariant()} back end, "
                        + "which agrees with this one only to the solver's tolerance."
                );
            }
            next++;
            if (store!.Shard is null)
                yield return entry.Values;
        }

        while (next < end)
        {
            Cancellation.ThrowIfCancellationRequested();
            Report(stage, next - first, end - first);
            int[] items = [.. Enumerable.Range(next, Math.Min(together, end - next))];
            IReadOnlyList<double[]> results = compute(items);
            store?.Save(items.Select((item, place) => new LogEntry(number, count, item, Backend.Kind, results[place])));
            next += items.Length;
            foreach (double[] result in store?.Shard is null ? results : [])
                yield return result;
        }

        Report(stage, end - first, end - first);
        if (store?.Shard is not var (shard, shards))
            yield break;
        store.Save([new LogEntry(number, count, -1, Backend.Kind, [])], durable: true);
        throw new ShardCompleteException(
            $"Shard {shard} of {shards} is complete. {stage}: {end - first:N0} of {count:N0} pieces."
        );
    }
}
