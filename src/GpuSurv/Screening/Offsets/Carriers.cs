using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace GpuSurv;

/// <summary>
/// The rows whose linear predictor a marker moves, and by how much for an effect of 1. Where most subjects share one value, values count
/// from that one and those subjects drop out. Otherwise they count from the mean. A missing value is the mean.
/// </summary>
internal sealed record Carriers(int[] Rows, double[] Values)
{
    /// <summary>The largest size of a value.</summary>
    public double Largest { get; } = Math.Abs(System.Numerics.Tensors.TensorPrimitives.MaxMagnitude<double>(Values));

    /// <summary>Σ value^power · term over the carriers, for a power of 1 to 3.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Moment(int power, double[] byRow)
    {
        double sum = 0;
        for (int k = 0; k < Rows.Length; k++)
            sum += Values[k] * (power > 1 ? Values[k] : 1) * (power > 2 ? Values[k] : 1) * byRow[Rows[k]];
        return sum;
    }
}

/// <summary>Finds markers' <see cref="Carriers"/>.</summary>
internal sealed class CarrierFinder
{
    // With a quarter of the information among the carriers, taking the others as one normal term misses a ninth of the skewness.
    private const double LeastMajority = 0.75;

    private readonly int[] positions, rowAt;
    private readonly double[] weights;

    /// <param name="subjects">The number of subjects in the marker file.</param>
    /// <param name="positions">Where each row stands there.</param>
    /// <param name="weights">By row.</param>
    public CarrierFinder(int subjects, int[] positions, double[] weights)
    {
        (this.positions, this.weights, rowAt) = (positions, weights, new int[subjects]);
        Array.Fill(rowAt, -1);
        for (int row = 0; row < positions.Length; row++)
            rowAt[positions[row]] = row;
    }

    /// <summary>Values are in the unit of the block's sums.</summary>
    public Carriers Find(MarkerBlock block, MarkerSums sums, int marker)
    {
        double mean = sums.Mean[marker];

        // So few copies of the minor allele leave the major homozygotes their majority, whoever has them.
        if (block is GenotypeBlock genotypes && Math.Min(mean, 2 - mean) < 1 - LeastMajority)
            return FromPacked(genotypes.Row(marker).Span, mean);
        return FromValues(block.Centred(marker, positions, mean, sums.Unit[marker]));
    }

    /// <summary>Skips 32 major homozygotes at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Carriers FromPacked(ReadOnlySpan<byte> calls, double mean)
    {
        const ulong LowBits = 0x5555555555555555;
        (double origin, ulong majority) = mean < 1 ? (0, ulong.MaxValue) : (2, 0UL);
        ReadOnlySpan<double> valueOfCall = [2 - origin, mean - origin, 1 - origin, -origin];
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(calls);
        ulong lastWord = 0;
        calls[(words.Length * sizeof(ulong))..].CopyTo(MemoryMarshal.AsBytes(new Span<ulong>(ref lastWord)));
        List<int> rows = [];
        List<double> values = [];
        for (int index = 0; index <= words.Length; index++)
        {
            ulong word = index < words.Length ? words[index] : lastWord, differs = word ^ majority;
            for (ulong others = (differs | differs >> 1) & LowBits; others != 0; others &= others - 1)
            {
                int bit = BitOperations.TrailingZeroCount(others), position = 32 * index + bit / 2;
                if (position >= rowAt.Length || rowAt[position] < 0)
                    continue;
                rows.Add(rowAt[position]);
                values.Add(valueOfCall[(int)(word >> bit & 3)]);
            }
        }

        return new([.. rows], [.. values]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Carriers FromValues(double[] centred)
    {
        double origin = MajorityValue(centred);
        int[] rows = new int[centred.Length - centred.AsSpan().Count(origin)];
        double[] values = new double[rows.Length];
        for (int row = 0, next = 0; row < centred.Length; row++)
        {
            if (centred[row] != origin)
                (rows[next], values[next++]) = (row, centred[row] - origin);
        }

        return new(rows, values);
    }

    /// <summary>By the vote of Boyer and Moore (1991), with weights. Zero, which is the mean and the missing value, if no other has its share.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double MajorityValue(double[] centred)
    {
        double leader = 0, lead = 0, total = 0, held = 0;
        for (int row = 0; row < centred.Length; row++)
        {
            double vote = centred[row] == 0 ? 0 : weights[row];
            total += vote;
            lead += centred[row] == leader ? vote : -vote;
            if (lead < 0)
                (leader, lead) = (centred[row], -lead);
        }

        for (int row = 0; row < centred.Length; row++)
            held += centred[row] == leader ? weights[row] : 0;
        return held >= LeastMajority * total ? leader : 0;
    }
}
