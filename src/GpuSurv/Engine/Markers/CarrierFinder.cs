using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace GpuSurv.Engine.Markers;

/// <summary>Finds markers' <see cref="Carriers"/>.</summary>
internal sealed class CarrierFinder
{
    // With a quarter of the information among the carriers, taking the others as one normal term misses a ninth of the
    // skewness. The margin keeps rounding from deciding a tie.
    private const double LeastMajority = 0.75 - 1e-9;

    private readonly int[] positions;
    private readonly int[] rowAt;
    private readonly double[] weights;
    private readonly DosageCarriers ofDosages;

    /// <param name="subjects">The number of subjects in the marker file.</param>
    /// <param name="positions">Where each row stands there.</param>
    /// <param name="weights">By row.</param>
    public CarrierFinder(int subjects, int[] positions, double[] weights)
    {
        this.positions = positions;
        this.weights = weights;
        rowAt = new int[subjects];
        Array.Fill(rowAt, -1);
        for (int row = 0; row < positions.Length; row++)
            rowAt[positions[row]] = row;
        ofDosages = new(rowAt, positions, weights);
    }

    /// <summary>Values are in the unit of the block's sums.</summary>
    public Carriers Find(MarkerBlock block, MarkerSums sums, int marker)
    {
        double mean = sums.Mean[marker];
        if (block is DosageBlock dosages)
            return ofDosages.Find(dosages, marker, mean, (1 - LeastMajority) * sums.Called[marker]);
        if (block is not GenotypeBlock genotypes)
            return FromValues(block.Centred(marker, positions, mean, sums.Unit[marker]));
        return FromPacked(genotypes.Row(marker).Span, mean, MajorityGenotype(sums, marker) ?? mean);
    }

    private static int? MajorityGenotype(MarkerSums sums, int marker)
    {
        (double none, double one, double two) = sums.ByGenotype(marker, 0);
        double enough = LeastMajority * sums.Called[marker];
        if (none >= enough)
            return 0;
        if (two >= enough)
            return 2;
        return one >= enough ? 1 : null;
    }

    /// <summary>A group for each call that is present, and whose value is not the origin.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Carriers FromPacked(ReadOnlySpan<byte> calls, double mean, double origin)
    {
        ReadOnlySpan<double> copiesOfCall = [2, mean, 1, 0];
        int[] rows = ArrayPool<int>.Shared.Rent(positions.Length);
        List<int> starts = [0];
        List<double> values = [];
        for (int call = 0; call < copiesOfCall.Length; call++)
        {
            int found = copiesOfCall[call] == origin ? 0 : RowsWith(call, calls, rows.AsSpan(starts[^1]));
            if (found == 0)
                continue;
            starts.Add(starts[^1] + found);
            values.Add(copiesOfCall[call] - origin);
        }

        var carriers = new Carriers(rows[..starts[^1]], [.. starts], [.. values]);
        ArrayPool<int>.Shared.Return(rows);
        return carriers;
    }

    /// <summary>Lists the rows that have a two-bit call, looking at 32 subjects at a time, and counts them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int RowsWith(int call, ReadOnlySpan<byte> calls, Span<int> rows)
    {
        const int CallsPerWord = 32;
        const ulong LowBits = 0x5555555555555555;
        ReadOnlySpan<ulong> words = MemoryMarshal.Cast<byte, ulong>(calls);
        ulong lastWord = 0;
        calls[(words.Length * sizeof(ulong))..].CopyTo(MemoryMarshal.AsBytes(new Span<ulong>(ref lastWord)));
        int found = 0;
        for (int index = 0; index <= words.Length; index++)
        {
            ulong word = index < words.Length ? words[index] : lastWord;
            ulong differs = word ^ (LowBits * (ulong)call);
            for (ulong matches = ~(differs | differs >> 1) & LowBits; matches != 0; matches &= matches - 1)
            {
                int position = CallsPerWord * index + BitOperations.TrailingZeroCount(matches) / 2;
                if (position < rowAt.Length && rowAt[position] >= 0)
                    rows[found++] = rowAt[position];
            }
        }

        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Carriers FromValues(double[] centred)
    {
        double origin = MajorityValue(centred);
        int[] rows = new int[centred.Length - centred.AsSpan().Count(origin)];
        double[] values = new double[rows.Length];
        int next = 0;
        for (int row = 0; row < centred.Length; row++)
        {
            if (centred[row] == origin)
                continue;
            rows[next] = row;
            values[next] = centred[row] - origin;
            next++;
        }

        return new(rows, values);
    }

    /// <summary>
    /// By the vote of Boyer and Moore (1991), with weights. Zero, which is the mean and the missing value, if no other
    /// has its share.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double MajorityValue(double[] centred)
    {
        double leader = 0;
        double lead = 0;
        double total = 0;
        double held = 0;
        for (int row = 0; row < centred.Length; row++)
        {
            double vote = centred[row] == 0 ? 0 : weights[row];
            total += vote;
            lead += centred[row] == leader ? vote : -vote;
            if (lead < 0)
            {
                leader = centred[row];
                lead = -lead;
            }
        }

        for (int row = 0; row < centred.Length; row++)
            held += centred[row] == leader ? weights[row] : 0;
        return held >= LeastMajority * total ? leader : 0;
    }
}
