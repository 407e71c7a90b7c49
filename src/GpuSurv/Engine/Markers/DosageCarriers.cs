using System.Buffers;
using System.Runtime.CompilerServices;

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
        int copies = DosageBlock.UsualCopies(mean);
        int[] rows = ArrayPool<int>.Shared.Rent(block.Stride);
        int apart = block.PositionsApart(marker, copies, rows);
        int count = ToRows(block.Row(marker), rows.AsSpan(0, apart), mostOthers);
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
    /// Replaces positions with the rows of those that have one, and counts them. Gives −1 once those whose cells are
    /// not missing weigh too much.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ToRows(ReadOnlySpan<ushort> cells, Span<int> list, double mostOthers)
    {
        int found = 0;
        double others = 0;
        foreach (int position in list)
        {
            int row = rowAt[position];
            if (row < 0)
                continue;
            list[found++] = row;
            others += cells[position] == DosageBlock.Missing ? 0 : weights[row];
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
