using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Markers side by side in the lanes of a vector, for sums within strata and clusters. Those follow the subjects in an
/// order that is not the file's, so they cannot run across subjects as the other products do.
/// </summary>
internal static class MarkerLanes
{
    /// <param name="markers">The marker in each of the first lanes.</param>
    /// <param name="values">By subject, centred as the block's sums are. They may be changed.</param>
    public delegate void Work(ReadOnlySpan<int> markers, Span<Vector<double>> values);

    /// <summary>
    /// Unpacks some of a block's markers for the subjects at some positions, a vector's worth at a time.
    /// </summary>
    public static void ForEach(
        MarkerBlock block,
        MarkerSums sums,
        int[] markers,
        int[] positions,
        int threads,
        Work work
    )
    {
        int lanes = Vector<double>.Count;
        Threading.For((markers.Length + lanes - 1) / lanes, threads, group =>
        {
            ReadOnlySpan<int> together = markers.AsSpan(group * lanes, Math.Min(lanes, markers.Length - group * lanes));
            Vector<double>[] rented = ArrayPool<Vector<double>>.Shared.Rent(positions.Length);
            Span<Vector<double>> values = rented.AsSpan(0, positions.Length);
            block.Interleave(together, sums, positions, values);
            work(together, values);
            ArrayPool<Vector<double>>.Shared.Return(rented);
        });
    }

    /// <summary>Σ value·term in each lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Vector<double> Dot(ReadOnlySpan<Vector<double>> values, ReadOnlySpan<double> terms)
    {
        // Two sums, so that neither waits for its last addition.
        Vector<double> even = default;
        Vector<double> odd = default;
        int i = 0;
        for (; i + 1 < terms.Length; i += 2)
        {
            even += values[i] * terms[i];
            odd += values[i + 1] * terms[i + 1];
        }

        if (i < terms.Length)
            even += values[i] * terms[i];
        return even + odd;
    }
}
