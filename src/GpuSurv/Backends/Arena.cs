namespace GpuSurv;

/// <summary>Hands out ranges of one buffer, first fit first.</summary>
internal sealed class Arena
{
    private const long Alignment = 256;

    private readonly SortedList<long, long> ends = [];

    /// <summary>The size of buffer that the ranges in use need.</summary>
    public long Extent => ends.Count == 0 ? 0 : ends.GetValueAtIndex(ends.Count - 1);

    public long Take(long bytes)
    {
        long length = (bytes + Alignment - 1) / Alignment * Alignment, start = 0;
        for (int i = 0; i < ends.Count && ends.GetKeyAtIndex(i) - start < length; i++)
            start = ends.GetValueAtIndex(i);
        ends.Add(start, start + length);
        return start;
    }

    public void Return(long start) => ends.Remove(start);
}
