using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// A rare marker's carriers, in groups that are joined by kinship. Carriers of unequal values count as fewer equal
/// ones, whose score has the same variance and kurtosis.
/// </summary>
/// <param name="Carriers">For each class of groups, how many carriers are in groups of its sizes.</param>
/// <param name="Score">The sum of their residuals.</param>
/// <param name="Share">Their share of the marker's sum of squares. The rest is that of small dosages.</param>
internal sealed record CarrierGroups(double[] Carriers, double Score, double Share)
{
    // A carrier has at least this share of the largest value: half a copy, if anyone has two.
    private const double LeastValue = 0.25;

    // By row: the squared value of a carrier who is in no group yet. Between markers all are zero.
    [ThreadStatic]
    private static double[]? ungrouped;

    /// <summary>Null if there are more than so many carriers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static CarrierGroups? Of(
        Carriers marker,
        KinshipGraph graph,
        GroupClass[] classes,
        double[] residuals,
        int most
    )
    {
        double gain = 1 / TensorPrimitives.MaxMagnitude<double>(marker.Values);
        (int count, double squares, double fourths, double share) = Sums(marker, gain);
        if (count == 0 || count > most)
            return null;
        if (ungrouped is null || ungrouped.Length < graph.Rows)
            ungrouped = new double[graph.Rows];
        double[] byRow = ungrouped;
        int[] rows = new int[count];
        int found = 0;
        double score = 0;
        for (int group = 0; group < marker.Values.Length; group++)
        {
            double value = gain * marker.Values[group];
            foreach (int row in value >= LeastValue ? marker.RowsOf(group) : [])
            {
                score += value * residuals[row];
                byRow[row] = value * value;
                rows[found++] = row;
            }
        }

        double carriersPerSquare = squares / fourths;
        double[] byClass = SquaresByClass(rows, byRow, graph, classes);
        TensorPrimitives.Multiply(byClass, carriersPerSquare, byClass);
        return new(byClass, score * Math.Sqrt(carriersPerSquare), share);
    }

    /// <summary>Over the carriers, of the powers of their values times a gain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (int Count, double Squares, double Fourths, double Share) Sums(Carriers marker, double gain)
    {
        int count = 0;
        double squares = 0;
        double fourths = 0;
        double allSquares = 0;
        for (int group = 0; group < marker.Values.Length; group++)
        {
            double value = gain * marker.Values[group];
            double square = value * value;
            int rows = marker.RowsOf(group).Length;
            int carriers = value >= LeastValue ? rows : 0;
            allSquares += rows * square;
            count += carriers;
            squares += carriers * square;
            fourths += carriers * square * square;
        }

        return (count, squares, fourths, squares / allSquares);
    }

    /// <summary>Takes one connected group after another out of the squares by row, and adds it to its class.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] SquaresByClass(int[] carriers, double[] byRow, KinshipGraph graph, GroupClass[] classes)
    {
        double[] byClass = new double[classes.Length];
        int[] members = new int[carriers.Length];
        foreach (int first in carriers)
        {
            double squares = byRow[first];
            if (squares == 0)
                continue;
            byRow[first] = 0;
            members[0] = first;
            int size = 1;
            for (int k = 0; k < size; k++)
            {
                foreach (int relative in graph.RelativesOf(members[k]))
                {
                    if (byRow[relative] == 0)
                        continue;
                    members[size++] = relative;
                    squares += byRow[relative];
                    byRow[relative] = 0;
                }
            }

            int place = 0;
            while (place + 1 < classes.Length && classes[place + 1].Smallest <= size)
                place++;
            byClass[place] += squares;
        }

        return byClass;
    }
}
