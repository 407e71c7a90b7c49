using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// The rows whose linear predictor a marker moves, and by how much for an effect of 1. Where most subjects share one
/// value, values count from that one and those subjects drop out. Otherwise they count from the mean. A missing value
/// is the mean.
/// </summary>
/// <param name="Rows">In groups that share a value.</param>
/// <param name="Starts">Where each group begins among the rows, and then where the last one ends.</param>
/// <param name="Values">By group.</param>
internal sealed record Carriers(int[] Rows, int[] Starts, double[] Values)
{
    /// <summary>With a group for each row.</summary>
    public Carriers(int[] rows, double[] values)
        : this(rows, [.. Enumerable.Range(0, rows.Length + 1)], values) { }

    /// <summary>Further rows, whose values are tiny beside the largest. Only the moments count them.</summary>
    public Traces? Traces { get; init; }

    /// <summary>The largest size of a value.</summary>
    public double Largest { get; } = Math.Abs(TensorPrimitives.MaxMagnitude<double>(Values));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> RowsOf(int group) => Rows.AsSpan(Starts[group], Starts[group + 1] - Starts[group]);

    /// <summary>Each group's sum of a term.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Sums(double[] byRow)
    {
        int[] rows = Rows;
        double[] sums = GC.AllocateUninitializedArray<double>(Values.Length);
        if (rows.Length == sums.Length)
        {
            for (int group = 0; group < rows.Length; group++)
                sums[group] = byRow[rows[group]];
            return sums;
        }

        for (int group = 0; group < sums.Length; group++)
        {
            double sum = 0;
            foreach (int row in RowsOf(group))
                sum += byRow[row];
            sums[group] = sum;
        }

        return sums;
    }

    /// <summary>Σ value·term over the carriers, and the same with the values' squares and cubes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double First, double Second, double Third) Moments(double[] byRow)
    {
        double[] sums = Sums(byRow);
        (double first, double second, double third) = Traces?.Moments(byRow) ?? default;
        for (int group = 0; group < sums.Length; group++)
        {
            double value = Values[group];
            double term = value * sums[group];
            first += term;
            second += value * term;
            third += value * value * term;
        }

        return (first, second, third);
    }
}
