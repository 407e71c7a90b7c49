using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The sum over clusters of the posterior covariance of the score, kept as each cluster's scores at the nodes. As a
/// matrix it would fill every pair of types; like this, its memory and its product with a vector are linear in the
/// types.
/// </summary>
internal sealed unsafe class ScoreCovariance
{
    // For each cluster: the coordinates that it touches, and for each node a padded row of their scores times the root
    // of its weight.
    private readonly List<(int[] Coordinates, double[] Rows)> clusters = [];

    /// <summary>Takes a cluster's centred scores, as <see cref="ScoreTable{T, V}.Export"/> wrote them.</summary>
    public void Take(ReadOnlySpan<int> list, ReadOnlySpan<double> rows, int nodes)
    {
        int count = list[0];
        clusters.Add((list.Slice(1, count).ToArray(), rows[..(nodes * Doubles.Pad(count))].ToArray()));
    }

    /// <summary>
    /// The product with a vector x: the sum of r·(r'x) over all rows r. Both are by the baselines' values, not their
    /// jumps.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Times(double[] vector)
    {
        double[] product = new double[vector.Length];
        double[] gathered = new double[Doubles.Pad(vector.Length)];
        double[] sums = new double[gathered.Length];
        foreach ((int[] coordinates, double[] rows) in clusters)
        {
            for (int place = 0; place < coordinates.Length; place++)
                gathered[place] = vector[coordinates[place]];
            Multiply(rows, Doubles.Pad(coordinates.Length), gathered, sums);
            for (int place = 0; place < coordinates.Length; place++)
                product[coordinates[place]] += sums[place];
        }

        return product;
    }

    /// <summary>One cluster's product, over its own coordinates.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(double[] rows, int width, double[] vector, double[] product)
    {
        var arithmetic = new NodeRows(width);
        fixed (double* first = rows)
        fixed (double* x = vector)
        fixed (double* sums = product)
        {
            arithmetic.Clear(sums);
            for (double* row = first; row < first + rows.Length; row += width)
                arithmetic.Add(sums, arithmetic.Dot(row, x), row);
        }
    }
}
