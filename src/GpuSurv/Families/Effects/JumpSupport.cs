using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The jumps that one Newton step may move: the positive ones, and in each gap between them the most promising other
/// (Wang 2008). They are few, except that every exact time has one. Runs of those form groups, which the step scales as
/// one.
/// </summary>
internal sealed class JumpSupport
{
    private const int MostExactGroups = 128;

    private readonly SlotGrid grid;
    private readonly double[] jumps,
        exact;

    /// <param name="grid">The slots.</param>
    /// <param name="jumps">The present jumps.</param>
    /// <param name="gradient">The log-likelihood's derivative by each.</param>
    /// <param name="exact">The weight of the exact times in each slot.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public JumpSupport(SlotGrid grid, double[] jumps, double[] gradient, double[] exact)
    {
        (this.grid, this.jumps, this.exact) = (grid, jumps, exact);
        int run = 1 + exact.Count(weight => weight > 0) / MostExactGroups;
        List<JumpGroup> groups = [];
        for (int type = 0; type < grid.Times.Length; type++)
        {
            int end = grid.Starts[type + 1];
            for (int from = grid.Starts[type] + 1; from < end; )
            {
                // A gap ends at a positive jump, or after a run of exact times.
                int to = from,
                    best = -1;
                for (int met = 0; to < end && met < run && (jumps[to] == 0 || exact[to] > 0); to++)
                {
                    if (exact[to] > 0)
                        met++;
                    else if (gradient[to] > (best < 0 ? 0 : gradient[best]))
                        best = to;
                }

                AddRun(groups, type, from, best < 0 ? to : best);
                if (best >= 0)
                {
                    groups.Add(new(type, best, best, 0));
                    AddRun(groups, type, best + 1, to);
                }

                if (to < end && jumps[to] > 0 && exact[to] == 0)
                    groups.Add(new(type, to, to, jumps[to++]));
                from = to;
            }
        }

        Groups = [.. groups];
        (Reached, Share) = (new int[grid.Slots], new double[grid.Slots]);
        Array.Fill(Reached, -1);
        for (int g = 0; g < Groups.Length; g++)
        {
            JumpGroup group = Groups[g];
            double passed = 0;
            for (
                int slot = group.First;
                slot < (Continues(g + 1) ? Groups[g + 1].First : grid.Starts[group.Type + 1]);
                slot++
            )
                (Reached[slot], Share[slot]) = (g, slot >= group.Last ? 1 : (passed += jumps[slot]) / group.Total);
        }
    }

    public JumpGroup[] Groups { get; }

    /// <summary>For each slot, the last group of its type that has begun; −1 for none.</summary>
    public int[] Reached { get; }

    /// <summary>For each slot, how much of that group lies at or before it.</summary>
    public double[] Share { get; }

    /// <summary>Whether there is such a group, and it has the type of the one before it.</summary>
    public bool Continues(int group) =>
        group > 0 && group < Groups.Length && Groups[group].Type == Groups[group - 1].Type;

    /// <summary>The largest fall of a group's total. An exact time's jump must stay positive.</summary>
    public double Room(int group) => Groups[group].Total * (exact[Groups[group].First] > 0 ? 0.6 : 1);

    /// <summary>
    /// The change of every jump, given that of each group's total. Within a group, mass also moves by a share of a
    /// Newton step on the exact times' own terms, e·log λ: a move that keeps the total is hardly felt by any other
    /// term.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Spread(ReadOnlySpan<double> changes, double[] gradient, double share)
    {
        double[] step = new double[grid.Slots];
        for (int g = 0; g < Groups.Length; g++)
        {
            (_, int first, int last, double total) = Groups[g];
            if (first == last)
            {
                step[first] = changes[g];
                continue;
            }

            double pull = 0,
                ease = 0,
                largest = 0;
            for (int slot = first; slot <= last; slot++)
            {
                step[slot] = exact[slot] > 0 ? jumps[slot] * jumps[slot] / exact[slot] : 0;
                (pull, ease) = (pull + step[slot] * gradient[slot], ease + step[slot]);
            }

            for (int slot = first; slot <= last; slot++)
            {
                step[slot] *= gradient[slot] - pull / ease;
                largest = Math.Max(largest, exact[slot] > 0 ? -step[slot] / jumps[slot] : 0);
            }

            for (int slot = first; slot <= last; slot++)
                step[slot] = share * step[slot] * 0.35 / Math.Max(0.35, largest) + changes[g] * jumps[slot] / total;
        }

        return step;
    }

    private void AddRun(List<JumpGroup> groups, int type, int from, int to)
    {
        int first = -1,
            last = -1;
        double total = 0;
        for (int slot = from; slot < to; slot++)
        {
            if (exact[slot] > 0)
                (first, last, total) = (first < 0 ? slot : first, slot, total + jumps[slot]);
        }

        if (first >= 0)
            groups.Add(new(type, first, last, total));
    }
}

/// <summary>The slots from First to Last, of one type, and the sum of their jumps.</summary>
internal readonly record struct JumpGroup(int Type, int First, int Last, double Total);
