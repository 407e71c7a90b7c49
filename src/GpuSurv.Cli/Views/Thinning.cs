namespace GpuSurv.Cli;

internal static class Thinning
{
    /// <summary>At most so many evenly spaced positions in a list, its first and last among them.</summary>
    public static int[] Evenly(int count, int most)
    {
        int shown = Math.Min(count, most);
        int gaps = Math.Max(1, shown - 1);
        return [.. Enumerable.Range(0, shown).Select(k => (int)((long)k * (count - 1) / gaps))];
    }
}
