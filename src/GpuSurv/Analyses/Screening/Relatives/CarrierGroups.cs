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

        // The squared values of the carriers who have a relative.
        Dictionary<int, double> related = [];
        double[] byClass = new double[classes.Length];
        Sums sums = default;
        for (int group = 0; group < marker.Values.Length; group++)
        {
            double value = gain * marker.Values[group];
            ReadOnlySpan<int> rows = marker.RowsOf(group);
            sums.AllSquares += rows.Length * value * value;
            if (!(value >= LeastValue))
                continue;
            if (sums.Count + rows.Length > most)
                return null;
            foreach (int row in rows)
            {
                sums.Add(value, residuals[row]);
                if (graph.RelativesOf(row).IsEmpty)
                    byClass[0] += value * value;
                else
                    related[row] = value * value;
            }
        }

        AddGroups(related, graph, classes, byClass);
        double carriersPerSquare = sums.Squares / sums.Fourths;
        TensorPrimitives.Multiply(byClass, carriersPerSquare, byClass);
        return new(byClass, sums.Score * Math.Sqrt(carriersPerSquare), sums.Squares / sums.AllSquares);
    }

    /// <summary>Takes one connected group after another out of some carriers, and adds it to its class.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddGroups(
        Dictionary<int, double> carriers,
        KinshipGraph graph,
        GroupClass[] classes,
        double[] byClass
    )
    {
        List<int> members = [];
        foreach (int first in (int[])[.. carriers.Keys])
        {
            if (!carriers.Remove(first, out double squares))
                continue;
            members.Clear();
            members.Add(first);
            for (int k = 0; k < members.Count; k++)
            {
                foreach (int relative in graph.RelativesOf(members[k]))
                {
                    if (!carriers.Remove(relative, out double square))
                        continue;
                    members.Add(relative);
                    squares += square;
                }
            }

            int place = classes.Length - 1;
            while (classes[place].Smallest > members.Count)
                place--;
            byClass[place] += squares;
        }
    }

    private struct Sums
    {
        public int Count;
        public double Score;
        public double Squares;
        public double Fourths;

        // Of those who are no carriers too.
        public double AllSquares;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(double value, double residual)
        {
            Count++;
            Score += value * residual;
            Squares += value * value;
            Fourths += value * value * value * value;
        }
    }
}
