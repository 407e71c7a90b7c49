using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// What one fit's weights settle before any iteration. A jump that helps no row is zero. One that helps some and harms
/// none is infinite, and the rows whose intervals hold it then say only that they survived to their left ends.
/// </summary>
internal sealed class StepSupport
{
    private readonly StepProblem problem;
    private readonly int[] starts;
    private readonly int[] lefts;
    private readonly int[] rights;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public StepSupport(StepProblem problem, double[] weights)
    {
        this.problem = problem;
        Weights = weights;
        starts = problem.Nodes[StepRows.Start];
        lefts = problem.Nodes[StepRows.Left];
        rights = problem.Nodes[StepRows.Right];
        int[] harmed = Cover(starts, lefts, weights);
        int[] helped = Cover(lefts, rights, weights);
        int[] infiniteUpTo = new int[problem.NodeCount];
        int[]? inWindow = problem.HasWindows ? Cover(rights, problem.Nodes[StepRows.ConditionTo], weights) : null;
        Infinite = new bool[problem.NodeCount];
        for (int k = 1; k < Infinite.Length; k++)
        {
            // Under right truncation the data say nothing of mass after the last jump, so none is put there.
            Infinite[k] =
                (helped[k] > 0 && harmed[k] == 0 && (inWindow is null || inWindow[k] == 0))
                || (inWindow is not null && k == Infinite.Length - 1);
            infiniteUpTo[k] = infiniteUpTo[k - 1] + (Infinite[k] ? 1 : 0);
        }

        Events = Observed(lefts, rights, infiniteUpTo);
        Windows = problem.HasWindows
            ? Observed(problem.Nodes[StepRows.ConditionFrom], problem.Nodes[StepRows.ConditionTo], infiniteUpTo)
            : [];
        double[] eventWeights = new double[problem.Count];
        for (int i = 0; i < eventWeights.Length; i++)
            eventWeights[i] = Events[i] == Observation.Interval ? weights[i] : 0;
        helped = Cover(lefts, rights, eventWeights);
        int[]? beforeEntry =
            problem.Nodes.Length > 3 && !problem.HasWindows
                ? Cover(starts, problem.Nodes[StepRows.ConditionTo], weights)
                : null;
        Free = new double[problem.NodeCount];
        for (int k = 1; k < Free.Length; k++)
            Free[k] = !Infinite[k] && (helped[k] > 0 || beforeEntry?[k] > 0) ? 1 : 0;
        LatestFirst = new int[problem.NodeCount];
        for (int i = 0; i < eventWeights.Length; i++)
        {
            if (eventWeights[i] > 0)
                LatestFirst[rights[i]] = Math.Max(LatestFirst[rights[i]], lefts[i] + 1);
        }

        Kept = new double[problem.NodeCount];
        for (int k = 1; k < Kept.Length; k++)
            Kept[k] = LatestFirst[k] == k ? StepWall.KeptShare : 0;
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

    /// <summary>As <see cref="StepState.Observed"/>.</summary>
    public double[] Events { get; }

    public double[] Windows { get; }

    /// <summary>A start from the fit to more rows, among which are all of these.</summary>
    public double[] Start(double[] jumps)
    {
        double[] start = new double[Free.Length];
        for (int k = 0; k < start.Length; k++)
            start[k] = Free[k] == 0 ? 0 : jumps[k];
        return start;
    }

    /// <summary>
    /// The Nelson-Aalen estimate, with the events put on the fewest jumps that reach every interval; or on all jumps,
    /// since EM cannot add any.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Start(bool everywhere)
    {
        int nodes = Free.Length;
        int[] rank = new int[nodes];
        List<int> chosen = [0];
        for (int k = 1; k < nodes; k++)
        {
            if (LatestFirst[k] > chosen[^1] || (everywhere && Free[k] != 0))
                chosen.Add(k);
            rank[k] = chosen.Count - 1;
        }

        // Both are differences from one chosen jump to the next. A row's event is spread evenly over its jumps.
        double[] events = new double[chosen.Count + 1];
        double[] atRisk = new double[chosen.Count + 1];
        double[] jumps = new double[nodes];
        double least = 1;
        for (int i = 0; i < problem.Count; i++)
        {
            int first = rank[lefts[i]];
            int last = Events[i] == Observation.Interval ? rank[rights[i]] : first;
            double share = last > first ? Weights[i] / (last - first) : 0;
            least = share > 0 ? Math.Min(least, share) : least;
            events[first + 1] += share;
            events[last + 1] -= share;
            atRisk[rank[starts[i]] + 1] += Weights[i];
            atRisk[first + 1] -= Weights[i] / 2;
            atRisk[last + 1] -= Weights[i] / 2;
        }

        double hazard = 0;
        for (int j = 1, stratum = 0; j < chosen.Count; j++)
        {
            for (; chosen[j] > problem.Offsets[stratum + 1]; stratum++)
                hazard = 0;
            events[j] = events[j] + events[j - 1];
            atRisk[j] = atRisk[j] + atRisk[j - 1];
            double count = Math.Max(events[j], least);
            double step = count / Math.Max(atRisk[j], count);
            jumps[chosen[j]] = problem.Transform.IsIdentity
                ? step
                : problem.Transform.Inverse(hazard + step) - problem.Transform.Inverse(hazard);
            hazard = Math.Min(hazard + step, 5);
        }

        return jumps;
    }

    /// <summary>For each jump, how many rows of positive weight have it between two of their nodes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] Cover(int[] from, int[] to, double[] weights)
    {
        int[] counts = new int[problem.NodeCount + 1];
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Observed(int[] from, int[] to, int[] infiniteUpTo)
    {
        double[] observed = new double[from.Length];
        for (int i = 0; i < observed.Length; i++)
        {
            observed[i] =
                from[i] < to[i] && infiniteUpTo[from[i]] == infiniteUpTo[to[i]]
                    ? Observation.Interval
                    : Observation.Censored;
        }
        return observed;
    }
}
