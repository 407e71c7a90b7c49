namespace GpuSurv.IO;

internal static class Positions
{
    /// <summary>The entries at some positions, in their order.</summary>
    public static T[] At<T>(this IReadOnlyList<T> values, int[] positions) =>
        Array.ConvertAll(positions, position => values[position]);
}
