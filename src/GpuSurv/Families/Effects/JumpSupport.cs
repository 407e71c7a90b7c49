using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>The slots from First to Last, of one baseline, and the sum of their jumps.</summary>
internal readonly record struct JumpGroup(int Baseline, int First, int Last, double Total);

/// <summary>
/// The jumps that one Newton step may move: the positive ones, and in each gap between them the most promising other
/// (Wang 2008). They are few, except that every exact time has one. Runs of those form groups, which the step scales as
/// one. Any other jump is a group by itself.
/// </summary>
internal sealed class JumpSupport
{
    // The information is dense over a stratum's groups. This many cost little to factorise, and still follow a baseline
    // closely.
    private const int MostExactGroups = 128;

    // An exact time's jump must stay positive. So in one step it loses at most the first of these shares of itself with
    // its group, and the second within its group.
    private const double LargestFallOfGroup = 0.6;
    private const double LargestFallWithinGroup = 0.35;

    private const int None = -1;

    private readonly SlotGrid grid;
    private readonly double[] jumps;
    private readonly double[] exact;

    /// <param name="grid">The slots.</param>
    /// <param name="jumps">The present jumps.</param>
    /// <param name="gradient">The log-likelihood's derivative by each.</param>
    /// <param name="exact">The weight of the exact times in each slot.</param>
    public JumpSupport(SlotGrid grid, double[] jumps, double[] gradient, double[] exact)
    {
        this.grid = grid;
        this.jumps = jumps;
        this.exact = exact;
        List<JumpGroup> groups = [];
        for (int stratum = 0; stratum < grid.Index.Strata; stratum++)
        {
            int exactTimesPerGroup = 1 + ExactTimesIn(stratum) / MostExactGroups;
            for (int type = 0; type < grid.Index.Types; type++)
                AddGroups(groups, grid.Index.Of(stratum, type), gradient, exactTimesPerGroup);
        }
        Groups = [.. groups];
        Reached = new int[grid.Slots];
        Share = new double[grid.Slots];
        LocateSlots();
    }

    public JumpGroup[] Groups { get; }

    /// <summary>For each slot, the last group of its baseline that has begun; −1 for none.</summary>
    public int[] Reached { get; }

    /// <summary>For each slot, how much of that group lies at or before it.</summary>
    public double[] Share { get; }

    /// <summary>Whether there is such a group, and it has the baseline of the one before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Continues(int group) =>
        group > 0 && group < Groups.Length && Groups[group].Baseline == Groups[group - 1].Baseline;

    /// <summary>How far a group's total may fall in one step.</summary>
    public double LargestFall(int group) =>
        Groups[group].Total * (exact[Groups[group].First] > 0 ? LargestFallOfGroup : 1);

    /// <summary>Turns changes of the groups' totals into changes of the baselines' values after each group.</summary>
    public double[] ToValues(double[] byJumps)
    {
        double[] byValues = [.. byJumps];
        for (int group = 1; group < Groups.Length; group++)
            byValues[group] += Continues(group) ? byValues[group - 1] : 0;
        return byValues;
    }

    /// <summary>
    /// Turns derivatives by the baselines' values into those by the groups' totals, in place. A jump raises its
    /// baseline from there on, so its derivative is the sum of those by the later values.
    /// </summary>
    public void DerivativesToJumps(double[] derivatives)
    {
        for (int group = Groups.Length - 1; group > 0; group--)
            derivatives[group - 1] += Continues(group) ? derivatives[group] : 0;
    }

    /// <summary>The change of every jump.</summary>
    /// <param name="changes">Those of the groups' totals.</param>
    /// <param name="gradient">By slot.</param>
    /// <param name="share">How much to take of the moves within groups.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] JumpChanges(ReadOnlySpan<double> changes, double[] gradient, double share)
    {
        double[] step = new double[grid.Slots];
        for (int g = 0; g < Groups.Length; g++)
        {
            JumpGroup group = Groups[g];
            if (group.First == group.Last)
            {
                step[group.First] = changes[g];
                continue;
            }

            double largestFall = Math.Max(LargestFallWithinGroup, MoveWithin(group, gradient, step));
            for (int slot = group.First; slot <= group.Last; slot++)
            {
                double within = share * step[slot] * LargestFallWithinGroup / largestFall;
                step[slot] = within + changes[g] * jumps[slot] / group.Total;
            }
        }

        return step;
    }

    /// <summary>
    /// Writes Newton's step on the exact times' own terms, e·log λ, under a fixed total; such a move is hardly felt by
    /// any other term. With v = λ²/e it is v·(g − Σvg/Σv). Returns the largest share of itself that a jump loses.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double MoveWithin(JumpGroup group, double[] gradient, double[] step)
    {
        double weightedGradient = 0;
        double totalWeight = 0;
        for (int slot = group.First; slot <= group.Last; slot++)
        {
            step[slot] = exact[slot] > 0 ? jumps[slot] * jumps[slot] / exact[slot] : 0;
            weightedGradient += step[slot] * gradient[slot];
            totalWeight += step[slot];
        }

        double largestFall = 0;
        for (int slot = group.First; slot <= group.Last; slot++)
        {
            step[slot] *= gradient[slot] - weightedGradient / totalWeight;
            if (exact[slot] > 0)
                largestFall = Math.Max(largestFall, -step[slot] / jumps[slot]);
        }

        return largestFall;
    }

    private int ExactTimesIn(int stratum)
    {
        int first = grid.Starts[grid.Index.Of(stratum, 0)];
        int end = grid.Starts[grid.Index.Of(stratum + 1, 0)];
        return end - first - exact.AsSpan(first..end).Count(0);
    }

    /// <summary>Goes through a baseline's slots, gap by gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddGroups(List<JumpGroup> groups, int baseline, double[] gradient, int exactTimesPerGroup)
    {
        int end = grid.Starts[baseline + 1];
        int from = grid.Starts[baseline] + 1;
        while (from < end)
        {
            int to = EndOfGap(from, end, exactTimesPerGroup);
            int candidate = SteepestCandidate(from, to, gradient);
            if (candidate != None)
            {
                AddExactTimes(groups, baseline, from, candidate);
                groups.Add(new(baseline, candidate, candidate, 0));
                from = candidate + 1;
            }

            AddExactTimes(groups, baseline, from, to);
            from = to;
            if (to < end && StandsAlone(to))
            {
                groups.Add(new(baseline, to, to, jumps[to]));
                from++;
            }
        }
    }

    /// <summary>Whether a slot has a positive jump that no exact time needs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool StandsAlone(int slot) => jumps[slot] > 0 && exact[slot] == 0;

    /// <summary>A gap ends at a jump that stands alone, or after a group's worth of exact times.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int EndOfGap(int slot, int end, int exactTimesPerGroup)
    {
        for (int exactTimes = 0; slot < end && exactTimes < exactTimesPerGroup && !StandsAlone(slot); slot++)
            exactTimes += exact[slot] > 0 ? 1 : 0;
        return slot;
    }

    /// <summary>The empty slot of a gap with the largest derivative, if that is positive.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int SteepestCandidate(int from, int to, double[] gradient)
    {
        int candidate = None;
        double steepest = 0;
        for (int slot = from; slot < to; slot++)
        {
            if (exact[slot] == 0 && gradient[slot] > steepest)
            {
                candidate = slot;
                steepest = gradient[slot];
            }
        }

        return candidate;
    }

    /// <summary>Adds the exact times among some slots, if there are any, as one group.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddExactTimes(List<JumpGroup> groups, int baseline, int from, int to)
    {
        int first = None;
        int last = None;
        double total = 0;
        for (int slot = from; slot < to; slot++)
        {
            if (exact[slot] == 0)
                continue;
            if (first == None)
                first = slot;
            last = slot;
            total += jumps[slot];
        }

        if (first != None)
            groups.Add(new(baseline, first, last, total));
    }

    /// <summary>Fills <see cref="Reached"/> and <see cref="Share"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LocateSlots()
    {
        Array.Fill(Reached, None);
        for (int g = 0; g < Groups.Length; g++)
        {
            JumpGroup group = Groups[g];
            int end = Continues(g + 1) ? Groups[g + 1].First : grid.Starts[group.Baseline + 1];
            double passed = 0;
            for (int slot = group.First; slot < end; slot++)
            {
                passed += jumps[slot];
                Reached[slot] = g;
                Share[slot] = slot < group.Last ? passed / group.Total : 1;
            }
        }
    }
}
