using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// Counts the weighted events of those who have a genotype's minor allele; for a dosage, at least half a copy of it.
/// </summary>
internal sealed class CarrierEvents
{
    // A dosage counts as a carrier from where it would be rounded to one.
    private const double LeastCopies = 0.5;

    private readonly int[] positions;
    private readonly int[] plainPositions;
    private readonly int[] otherPositions;
    private readonly double[] weights;
    private readonly double[] otherWeights;

    // Laid out as the calls are, with the low bit set for each event of weight 1. The other events are looked up one by
    // one.
    private readonly byte[] mask;

    /// <param name="model">Has the events and their weights.</param>
    /// <param name="subjects">The number of subjects in the marker file.</param>
    /// <param name="rowPositions">Where each of the model's rows stands there.</param>
    public CarrierEvents(NullModel model, int subjects, int[] rowPositions)
    {
        int[] rows = [.. Enumerable.Range(0, rowPositions.Length).Where(row => model.HasEvent[row])];
        positions = Array.ConvertAll(rows, row => rowPositions[row]);
        weights = Array.ConvertAll(rows, row => model.Frequencies[row]);
        plainPositions = [.. positions.Where((_, k) => weights[k] == 1).Order()];
        otherPositions = [.. positions.Where((_, k) => weights[k] != 1)];
        otherWeights = Array.FindAll(weights, weight => weight != 1);
        mask = new byte[GenotypeBlock.BytesFor(subjects)];
        foreach (int position in plainPositions)
            mask[position / 4] |= (byte)(1 << (position % 4 * 2));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Count(MarkerBlock block, int marker, double mean)
    {
        double major = mean <= 1 ? 0 : 2;
        if (block is DosageBlock dosages)
            return Sum(dosages.Row(marker), dosages.Steps[marker], major);
        if (block is not GenotypeBlock genotypes)
            return Sum(block.Values(marker, positions), weights, major);
        ReadOnlySpan<byte> calls = genotypes.Row(marker).Span;

        // One or two copies of the effect allele clear a call's low bit, and one or two of the other allele set its
        // high bit.
        ulong flip = major == 0 ? ulong.MaxValue : 0;
        int shift = major == 0 ? 0 : 1;
        int count = CountInVectors(calls, flip, shift);
        for (int index = calls.Length - calls.Length % Vector<byte>.Count; index < calls.Length; index++)
            count += BitOperations.PopCount((calls[index] ^ flip) >> shift & mask[index]);
        return otherPositions.Length == 0
            ? count
            : count + Sum(block.Values(marker, otherPositions), otherWeights, major);
    }

    /// <summary>With no branch on a cell, which could not be foreseen.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Sum(ReadOnlySpan<ushort> cells, int steps, double major)
    {
        int least = (int)Math.Ceiling(LeastCopies * steps);
        int lowest = major == 0 ? least : 0;
        uint range = (uint)(2 * steps - least);
        int count = 0;
        foreach (int position in plainPositions)
            count += (uint)(cells[position] - lowest) <= range ? 1 : 0;
        double sum = count;
        for (int k = 0; k < otherPositions.Length; k++)
            sum += otherWeights[k] * ((uint)(cells[otherPositions[k]] - lowest) <= range ? 1 : 0);
        return sum;
    }

    /// <summary>
    /// Counts in as many whole vectors as the calls fill, by adding neighbouring bits, then nibbles, then bytes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int CountInVectors(ReadOnlySpan<byte> calls, ulong flip, int shift)
    {
        // A byte holds four calls, so it can take the counts of this many vectors.
        const int Run = byte.MaxValue / 4;
        ReadOnlySpan<Vector<ulong>> words = MemoryMarshal.Cast<byte, Vector<ulong>>(calls);
        ReadOnlySpan<Vector<ulong>> maskWords = MemoryMarshal.Cast<byte, Vector<ulong>>(mask.AsSpan());
        Vector<ulong> flips = new(flip);
        Vector<ulong> pairs = new(0x3333333333333333);
        Vector<ulong> nibbles = new(0x0F0F0F0F0F0F0F0F);
        int count = 0;
        for (int first = 0; first < words.Length; first += Run)
        {
            Vector<ulong> byByte = Vector<ulong>.Zero;
            int end = Math.Min(first + Run, words.Length);
            for (int index = first; index < end; index++)
            {
                Vector<ulong> bits = (words[index] ^ flips) >>> shift & maskWords[index];
                Vector<ulong> byNibble = (bits + (bits >>> 2)) & pairs;
                byByte += (byNibble + (byNibble >>> 4)) & nibbles;
            }

            Vector.Widen(Vector.AsVectorByte(byByte), out Vector<ushort> low, out Vector<ushort> high);
            count += Vector.Sum(low + high);
        }

        return count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Sum(double[] copies, double[] weights, double major)
    {
        double sum = 0;
        for (int k = 0; k < copies.Length; k++)
            sum += Math.Abs(copies[k] - major) >= LeastCopies ? weights[k] : 0;
        return sum;
    }
}
