using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// Draws the groups of relatives who share a rare allele. Each subject in turn has it, and then each of its relatives
/// has it with a chance of twice their kinship. That is Mendel's law among siblings and twins, and keeps every pair's
/// correlation in other families. A group can be drawn from any of its members, so it counts by one over its size.
/// </summary>
internal static class GroupSampler
{
    // About so many relatives are decided in all, which takes a few milliseconds. Every subject has at least one turn,
    // and in a small cohort more than the limit would only repeat the same groups.
    private const int Decisions = 400_000;
    private const int MostTurns = 128;

    // A class with fewer draws joins the one below.
    private const int LeastDraws = 64;

    // A class's largest groups are at most this much larger than its smallest.
    private const double ClassWidth = 1.4;

    /// <summary>In order of size. The first is that of lone carriers, who may be anyone.</summary>
    public static GroupClass[] Classes(KinshipGraph graph, double[] residuals)
    {
        double[] ones = new double[residuals.Length];
        Array.Fill(ones, 1);
        var anyone = new ScoreTerm(residuals, ones);
        List<GroupClass> classes = [];
        List<Draws> bySize = Draw(graph, residuals);
        Draws open = new();
        for (int size = bySize.Count - 1, largest = size; size >= 2; size--)
        {
            open.AddAll(bySize[size]);
            bool isWide = largest > ClassWidth * (size - 1);
            if (open.Count < (size == 2 ? 1 : LeastDraws) || !isWide)
                continue;
            classes.Add(open.ToClass(size));
            open = new();
            largest = size - 1;
        }

        classes.Add(new(1, 1, anyone, anyone));
        classes.Reverse();
        return [.. classes];
    }

    /// <summary>By size. A draw depends on the two ids alone, and not on the order of any file.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static List<Draws> Draw(KinshipGraph graph, double[] residuals)
    {
        int turns = Math.Clamp(Decisions / (2 * graph.Pairs), 1, MostTurns);
        long[] keys = Array.ConvertAll(graph.Ids, KeyOf);
        List<Draws> bySize = [];
        for (int row = 0; row < graph.Rows; row++)
        {
            ReadOnlySpan<int> relatives = graph.RelativesOf(row);
            ReadOnlySpan<double> chances = graph.CorrelationsOf(row);
            for (int turn = 0; turn < turns && !relatives.IsEmpty; turn++)
            {
                long key = CounterRandom.Key(keys[row], turn);
                int size = 1;
                double sum = residuals[row];
                for (int k = 0; k < relatives.Length; k++)
                {
                    int shares = CounterRandom.Uniform(key, keys[relatives[k]]) < chances[k] ? 1 : 0;
                    size += shares;
                    sum += shares * residuals[relatives[k]];
                }

                while (bySize.Count <= size)
                    bySize.Add(new());
                if (size > 1)
                    bySize[size].Add(size, sum, residuals[row]);
            }
        }

        return bySize;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static long KeyOf(string? id)
    {
        long key = 0;
        foreach (char letter in id ?? "")
            key = CounterRandom.Key(key, letter);
        return key;
    }

    /// <summary>Some groups: each one's weight and sum, and the residual of the member whose turn it was.</summary>
    private sealed class Draws
    {
        private readonly List<double> weights = [];
        private readonly List<double> sums = [];
        private readonly List<double> members = [];

        public int Count => sums.Count;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(int size, double sum, double member)
        {
            weights.Add(1.0 / size);
            sums.Add(sum);
            members.Add(member);
        }

        public void AddAll(Draws others)
        {
            weights.AddRange(others.weights);
            sums.AddRange(others.sums);
            members.AddRange(others.members);
        }

        public GroupClass ToClass(int smallest)
        {
            double[] ones = new double[Count];
            Array.Fill(ones, 1);
            double[] groups = [.. weights];
            double meanSize = Count / TensorPrimitives.Sum<double>(groups);
            return new(smallest, meanSize, new([.. sums], groups), new([.. members], ones));
        }
    }
}
