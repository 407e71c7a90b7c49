namespace GpuSurv.Engine.Markers;

/// <summary>
/// Hands out groups of blocks, and reads the group that is likely to come next while the caller works on one.
/// </summary>
internal sealed class BlockReader(MarkerSet markers) : IDisposable
{
    private readonly Stack<MarkerBlock> spent = [];
    private Dictionary<int, Task<MarkerBlock>> ahead = [];
    private MarkerBlock[] lent = [];
    private Task lastFetch = Task.CompletedTask;

    /// <summary>The blocks, which stay valid until the next call.</summary>
    public MarkerBlock[] Take(int[] blocks)
    {
        Array.ForEach(lent, spent.Push);
        Task<MarkerBlock>[] reads = Array.ConvertAll(blocks, Claim);
        AwaitUnclaimed();
        lent = Array.ConvertAll(reads, read => read.GetAwaiter().GetResult());
        // A shard takes blocks at equal steps.
        int step = blocks.Length > 1 ? blocks[^1] - blocks[^2] : 1;
        ahead = Enumerable
            .Range(1, blocks.Length)
            .Select(k => blocks[^1] + k * step)
            .Where(block => block < markers.Blocks)
            .ToDictionary(block => block, Start);
        return lent;
    }

    public void Dispose() => AwaitUnclaimed();

    /// <summary>Waits for the reads that nobody asked for. Their failures do not matter.</summary>
    private void AwaitUnclaimed()
    {
        Task all = Task.WhenAll(ahead.Values);
        all.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
    }

    private Task<MarkerBlock> Claim(int block) =>
        ahead.Remove(block, out Task<MarkerBlock>? read) ? read : Start(block);

    private Task<MarkerBlock> Start(int block)
    {
        MarkerBlock? old = spent.Count > 0 ? spent.Pop() : null;
        Task<Func<MarkerBlock?, MarkerBlock>> fetch = lastFetch.ContinueWith(
            _ => markers.FetchBlock(block),
            TaskScheduler.Default
        );
        lastFetch = fetch;
        return fetch.ContinueWith(done => done.GetAwaiter().GetResult()(old), TaskScheduler.Default);
    }
}
