namespace GpuSurv.Engine.Markers;

/// <summary>
/// Hands out groups of blocks, and reads the group that is likely to come next while the caller works on one.
/// </summary>
internal sealed class BlockReader(MarkerSet markers) : IDisposable
{
    private readonly BlockPipeline<MarkerBlock> pipeline = new(markers, int.MaxValue, (_, block) => block);

    /// <summary>The blocks, which stay valid until the next call.</summary>
    public MarkerBlock[] Take(int[] blocks) => pipeline.Take(blocks);

    public void Dispose() => pipeline.Dispose();
}
