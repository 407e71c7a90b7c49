using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Finds the <see cref="Carriers"/> of dosages. Imputation can leave a trace of a rare allele in nearly everyone, and
/// those subjects are set apart as <see cref="Carriers.Traces"/>.
/// </summary>
/// <param name="rowAt">The row of each subject in the file, or −1.</param>
/// <param name="positions">Where each row stands there.</param>
/// <param name="weights">By row.</param>
internal sealed class DosageCarriers(int[] rowAt, int[] positions, double[] weights)
{
    // A trace is at most this share of the largest value. Where that value multiplies the hazard by 20, a trace moves
    // it by under 5%.
    private const double TraceShare = 1.0 / 64;

    // Fewer traces than this cost little as carriers.
    private const int FewestTraces = 256;

    /// <param name="block">The dosages.</param>
    /// <param name="marker">Its place there.</param>
    /// <param name="mean">Its mean.</param>
    /// <param name="mostOthers">
    /// Values count from a whole number of copies if those who have another dosage weigh no more than this.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Carriers Find(DosageBlock block, int marker, double mean, double mostOthers)
    {
        // A tie at 0.5 or 1.5 goes to the homozygote, since only that can have the majority.
        int copies = (int)Math.Round(mean, MidpointRounding.ToEven);
        int[] rows = ArrayPool<int>.Shared.Rent(positions.Length);
        int count = RowsApart(block.Padded(marker), (ushort)(copies * block.Steps[marker]), mostOthers, rows);
        double origin = copies;
        if (count < 0)
        {
            origin = mean;
            for (count = 0; count < positions.Length; count++)
                rows[count] = count;
        }

        double[] values = ArrayPool<double>.Shared.Rent(count);
        double largest = WriteValues(block, marker, rows.AsSpan(0, count), mean, origin, values);
        Carriers carriers = Split(rows.AsSpan(0, count), values.AsSpan(0, count), TraceShare * largest);
        ArrayPool<int>.Shared.Return(rows);
        ArrayPool<double>.Shared.Return(values);
        return carriers;
    }

    /// <summary>Leaves out the zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Carriers Split(ReadOnlySpan<int> rows, ReadOnlySpan<double> values, double largestTrace)
    {
        int moved = values.Length - values.Count(0.0);
        int large = 0;
        foreach (double value in values)
            large += Math.Abs(value) > largestTrace ? 1 : 0;
        if (moved - large < FewestTraces)
        {
            large = moved;
            largestTrace = 0;
        }

        (int[] Rows, double[] Values) own = (new int[large], new double[large]);
        var traces = new Traces(
            GC.AllocateUninitializedArray<int>(moved - large),
            GC.AllocateUninitializedArray<double>(moved - large)
        );
        int nextOwn = 0;
        int nextTrace = 0;
        for (int k = 0; k < values.Length; k++)
        {
            if (Math.Abs(values[k]) > largestTrace)
            {
                own.Rows[nextOwn] = rows[k];
                own.Values[nextOwn++] = values[k];
            }
            else if (values[k] != 0)
            {
                traces.Rows[nextTrace] = rows[k];
                traces.Values[nextTrace++] = values[k];
            }
        }

        return new(own.Rows, own.Values) { Traces = large < moved ? traces : null };
    }

    /// <summary>
    /// Lists and counts the rows whose cell is not the usual one. Gives −1 once those that are not missing weigh too
    /// much.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int RowsApart(ReadOnlySpan<ushort> cells, ushort usual, double mostOthers, Span<int> rows)
    {
        ReadOnlySpan<Vector256<ushort>> groups = MemoryMarshal.Cast<ushort, Vector256<ushort>>(cells);
        Vector256<ushort> usuals = Vector256.Create(usual);
        int found = 0;
        double others = 0;
        for (int index = 0; index < groups.Length; index++)
        {
            uint apart = (~Vector256.Equals(groups[index], usuals)).ExtractMostSignificantBits();
            for (; apart != 0; apart &= apart - 1)
            {
                int position = Vector256<ushort>.Count * index + BitOperations.TrailingZeroCount(apart);
                if (position >= rowAt.Length || rowAt[position] < 0)
                    continue;
                rows[found++] = rowAt[position];
                others += cells[position] == DosageBlock.Missing ? 0 : weights[rowAt[position]];
            }

            if (others > mostOthers)
                return -1;
        }

        return found;
    }

    /// <summary>Writes some rows' dosages less an origin, and gives the largest size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double WriteValues(
        DosageBlock block,
        int marker,
        ReadOnlySpan<int> rows,
        double mean,
        double origin,
        Span<double> values
    )
    {
        ReadOnlySpan<ushort> cells = block.Row(marker);
        double steps = block.Steps[marker];
        double largest = 0;
        for (int k = 0; k < rows.Length; k++)
        {
            int cell = cells[positions[rows[k]]];
            values[k] = (cell == DosageBlock.Missing ? mean : cell / steps) - origin;
            largest = double.MaxNative(largest, Math.Abs(values[k]));
        }

        return largest;
    }
}
