namespace GpuSurv.Engine.Markers;

/// <summary>
/// Reads blocks and works on each, and begins the group that is likely to come next before the caller has this one. So
/// no thread waits for the slowest block of a group, nor for what the caller does between groups.
/// </summary>
/// <param name="markers">Their blocks are fetched in order, and decoded by the thread that works on them.</param>
/// <param name="threads">The most blocks that are worked on at once.</param>
/// <param name="work">Takes a block's number and the block.</param>
internal sealed class BlockPipeline<T>(MarkerSet markers, int threads, Func<int, MarkerBlock, T> work) : IDisposable
{
    private readonly TaskScheduler scheduler = new ConcurrentExclusiveSchedulerPair(
        TaskScheduler.Default,
        threads
    ).ConcurrentScheduler;

    private readonly CancellationTokenSource ending = new();
    private readonly Stack<MarkerBlock> spent = [];
    private Dictionary<int, Task<Done>> ahead = [];
    private Task<Done>[] lent = [];
    private Task lastFetch = Task.CompletedTask;

    /// <summary>Whether work goes on between calls.</summary>
    public bool LooksAhead { get; init; } = true;

    /// <summary>The results for some blocks in rising order. The blocks stay valid until the next call.</summary>
    public T[] Take(int[] blocks)
    {
        foreach (Task<Done> task in lent)
            spent.Push(task.Result.Block);
        lent = Array.ConvertAll(blocks, Claim);
        Await(ahead.Values);
        ahead = LooksAhead ? Following(blocks).ToDictionary(block => block, Start) : [];
        return Array.ConvertAll(lent, task => task.GetAwaiter().GetResult().Result);
    }

    /// <summary>Drops the work that has not begun, and waits for the rest.</summary>
    public void Dispose()
    {
        ending.Cancel();
        Await([.. lent, .. ahead.Values, lastFetch]);
        ending.Dispose();
    }

    /// <summary>Waits for work whose results nobody wants. Its failures do not matter.</summary>
    private static void Await(IEnumerable<Task> tasks) =>
        Task.WhenAll(tasks).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();

    private IEnumerable<int> Following(int[] blocks) =>
        Enumerable.Range(blocks[^1] + 1, blocks.Length).Where(block => block < markers.Blocks);

    private Task<Done> Claim(int block) => ahead.Remove(block, out Task<Done>? task) ? task : Start(block);

    private Task<Done> Start(int number)
    {
        MarkerBlock? old = spent.Count > 0 ? spent.Pop() : null;
        Task<Func<MarkerBlock?, MarkerBlock>> fetch = After(lastFetch, () => markers.FetchBlock(number));
        lastFetch = fetch;
        Done Finish()
        {
            MarkerBlock block = fetch.GetAwaiter().GetResult()(old);
            return new(block, work(number, block));
        }
        return After(fetch, Finish);
    }

    private Task<TNext> After<TNext>(Task first, Func<TNext> next) =>
        first.ContinueWith(_ => next(), ending.Token, TaskContinuationOptions.LazyCancellation, scheduler);

    private sealed record Done(MarkerBlock Block, T Result);
}
