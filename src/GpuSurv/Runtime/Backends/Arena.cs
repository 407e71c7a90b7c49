namespace GpuSurv.Runtime.Backends;

/// <summary>Hands out ranges of one buffer, first fit first.</summary>
internal sealed class Arena
{
    // In bytes. Devices load fastest from addresses that are multiples of this.
    private const long Alignment = 256;

    // The end of each range in use, by its start.
    private readonly SortedList<long, long> ends = [];

    /// <summary>The size of buffer that the ranges in use need.</summary>
    public long Extent => ends.Count == 0 ? 0 : ends.GetValueAtIndex(ends.Count - 1);

    /// <summary>Takes the first range that is free in all of some arenas.</summary>
    public static long Take(IReadOnlyList<Arena> arenas, long bytes)
    {
        long length = (bytes + Alignment - 1) / Alignment * Alignment;
        long start = 0;

        // Passing one arena's ranges can run into another's, so go round until none moves the start.
        long tried;
        do
        {
            tried = start;
            foreach (Arena arena in arenas)
                start = arena.FirstGap(start, length);
        } while (start != tried);

        foreach (Arena arena in arenas)
            arena.ends.Add(start, start + length);
        return start;
    }

    public void Return(long start) => ends.Remove(start);

    private long FirstGap(long start, long length)
    {
        for (int i = 0; i < ends.Count && ends.GetKeyAtIndex(i) - start < length; i++)
            start = Math.Max(start, ends.GetValueAtIndex(i));
        return start;
    }
}
