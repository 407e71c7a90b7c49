using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// What one fit's weights settle in one stratum before any iteration. A jump that helps no row is zero. One that helps
/// some and harms none is infinite, and the rows whose intervals hold it then say only that they survived to their left
/// ends.
/// </summary>
internal sealed class StepSupport
{
    // The start's cumulative hazard stops here, at a survival under 1%, since the inverse of G can grow exponentially.
    private const double LargestStartingHazard = 5;

    private readonly StratumRows rows;
    private readonly Transform transform;
    private readonly int[] starts;
    private readonly int[] lefts;
    private readonly int[] rights;

    /// <param name="rows">The stratum.</param>
    /// <param name="transform">G.</param>
    /// <param name="weights">By row of the stratum.</param>
    public StepSupport(StratumRows rows, Transform transform, double[] weights)
    {
        this.rows = rows;
        this.transform = transform;
        Weights = weights;
        starts = rows.Nodes[StepRows.Start];
        lefts = rows.Nodes[StepRows.Left];
        rights = rows.Nodes[StepRows.Right];
        Infinite = FindInfinite();
        int[] infiniteUpTo = new int[rows.NodeCount];
        for (int k = 1; k < infiniteUpTo.Length; k++)
            infiniteUpTo[k] = infiniteUpTo[k - 1] + (Infinite[k] ? 1 : 0);
        Events = Observed(lefts, rights, infiniteUpTo);
        Windows = HasWindows ? Observed(starts, rows.Nodes[StepRows.ConditionTo], infiniteUpTo) : [];
        double[] eventWeights = EventWeights();
        Free = FindFree(eventWeights);
        LatestFirst = FindLatestFirst(eventWeights);
        Kept = new double[rows.NodeCount];
        for (int k = 1; k < Kept.Length; k++)
            Kept[k] = LatestFirst[k] == k ? JumpLimits.KeptShare : 0;
    }

    /// <summary>
    /// For each jump, the first jump of the shortest event interval that ends with it; 0 if none does.
    /// </summary>
    public int[] LatestFirst { get; }

    /// <summary>As <see cref="StepState.Kept"/>.</summary>
    public double[] Kept { get; }

    public double[] Weights { get; }

    public bool[] Infinite { get; }

    /// <summary>As <see cref="StepState.Free"/>.</summary>
    public double[] Free { get; }

    /// <summary>As <see cref="StepState.Events"/>.</summary>
    public double[] Events { get; }

    /// <summary>As <see cref="StepState.Windows"/>.</summary>
    public double[] Windows { get; }

    /// <summary>
    /// Whether the stratum's likelihood depends on the linear predictors. If no event needs a finite jump, as with no
    /// event, no survivor or one row, it is 1 whatever they are.
    /// </summary>
    public bool IsInformative => LatestFirst.AsSpan().ContainsAnyExcept(0);

    private bool HasWindows => rows.Condition == StepCondition.Window;

    /// <summary>A start from a fit to more rows, among which are all of these. Its jumps are over all strata.</summary>
    public double[] Start(double[] jumps)
    {
        double[] start = new double[Free.Length];
        for (int k = 1; k < start.Length; k++)
            start[k] = Free[k] == 0 ? 0 : jumps[rows.EarlierJumps + k];
        return start;
    }

    /// <summary>
    /// The Nelson-Aalen estimate, with the events put on the fewest jumps that reach every interval; or on all jumps,
    /// since EM cannot add any.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Start(bool everywhere)
    {
        int[] rank = new int[rows.NodeCount];
        List<int> chosen = [0];
        for (int k = 1; k < rank.Length; k++)
        {
            if (LatestFirst[k] > chosen[^1] || (everywhere && Free[k] != 0))
                chosen.Add(k);
            rank[k] = chosen.Count - 1;
        }

        // Both are differences from one chosen jump to the next. A row's event is spread evenly over its jumps, and the
        // row counts as half at risk of them.
        double[] events = new double[chosen.Count + 1];
        double[] atRisk = new double[chosen.Count + 1];
        double leastShare = 1;
        for (int i = 0; i < rows.Count; i++)
        {
            int first = rank[lefts[i]];
            int last = Events[i] == Observation.Interval ? rank[rights[i]] : first;
            double share = last > first ? Weights[i] / (last - first) : 0;
            leastShare = share > 0 ? Math.Min(leastShare, share) : leastShare;
            events[first + 1] += share;
            events[last + 1] -= share;
            atRisk[rank[starts[i]] + 1] += Weights[i];
            atRisk[first + 1] -= Weights[i] / 2;
            atRisk[last + 1] -= Weights[i] / 2;
        }

        double[] jumps = new double[rows.NodeCount];
        double hazard = 0;
        for (int j = 1; j < chosen.Count; j++)
        {
            events[j] += events[j - 1];
            atRisk[j] += atRisk[j - 1];
            double count = Math.Max(events[j], leastShare);
            double step = count / Math.Max(atRisk[j], count);
            jumps[chosen[j]] = transform.IsIdentity
                ? step
                : transform.Inverse(hazard + step) - transform.Inverse(hazard);
            hazard = Math.Min(hazard + step, LargestStartingHazard);
        }

        return jumps;
    }

    /// <summary>An interval that holds an infinite jump is certain, and so counts as censored.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Observed(int[] from, int[] to, int[] infiniteUpTo)
    {
        double[] observed = new double[from.Length];
        for (int i = 0; i < observed.Length; i++)
        {
            bool isFinite = from[i] < to[i] && infiniteUpTo[from[i]] == infiniteUpTo[to[i]];
            observed[i] = isFinite ? Observation.Interval : Observation.Censored;
        }

        return observed;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool[] FindInfinite()
    {
        int[] harmed = Cover(starts, lefts, Weights);
        int[] helped = Cover(lefts, rights, Weights);
        int[]? laterInWindow = HasWindows ? Cover(rights, rows.Nodes[StepRows.ConditionTo], Weights) : null;
        bool[] infinite = new bool[rows.NodeCount];
        for (int k = 1; k < infinite.Length; k++)
            infinite[k] = helped[k] > 0 && harmed[k] == 0 && (laterInWindow is null || laterInWindow[k] == 0);

        // Under right truncation the data say nothing of mass after the last jump, so none is put there.
        infinite[^1] |= HasWindows;
        return infinite;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] EventWeights()
    {
        double[] eventWeights = new double[rows.Count];
        for (int i = 0; i < eventWeights.Length; i++)
            eventWeights[i] = Events[i] == Observation.Interval ? Weights[i] : 0;
        return eventWeights;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] FindFree(double[] eventWeights)
    {
        int[] helped = Cover(lefts, rights, eventWeights);
        int[]? beforeEntry =
            rows.Condition == StepCondition.Entry ? Cover(starts, rows.Nodes[StepRows.ConditionTo], Weights) : null;
        double[] free = new double[rows.NodeCount];
        for (int k = 1; k < free.Length; k++)
            free[k] = !Infinite[k] && (helped[k] > 0 || beforeEntry?[k] > 0) ? 1 : 0;
        return free;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] FindLatestFirst(double[] eventWeights)
    {
        int[] latestFirst = new int[rows.NodeCount];
        for (int i = 0; i < eventWeights.Length; i++)
        {
            if (eventWeights[i] > 0)
                latestFirst[rights[i]] = Math.Max(latestFirst[rights[i]], lefts[i] + 1);
        }

        return latestFirst;
    }

    /// <summary>For each jump, how many rows of positive weight have it between two of their nodes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] Cover(int[] from, int[] to, double[] weights)
    {
        int[] counts = new int[rows.NodeCount + 1];
        for (int i = 0; i < from.Length; i++)
        {
            int count = weights[i] > 0 && from[i] < to[i] ? 1 : 0;
            counts[from[i] + 1] += count;
            counts[to[i] + 1] -= count;
        }

        for (int k = 1; k < counts.Length; k++)
            counts[k] += counts[k - 1];
        return counts;
    }
}
