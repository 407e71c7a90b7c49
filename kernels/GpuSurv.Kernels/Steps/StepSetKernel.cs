namespace GpuSurv.Kernels;

/// <summary>
/// Chooses the jumps for one round of a constrained Newton step (after Wang 2008), and prepares their preconditioner.
/// The first round takes the positive jumps and the most promising one in each gap between them. Each later one sends
/// to their bounds those that the last took beyond them.
/// </summary>
[SkipLocalsInit]
internal struct StepSetKernel : IKernel
{
    // A level at which no event's interval ends has no curvature, but is a divisor. So each gets this share of what it
    // would have if the events were spread evenly over the set.
    private const double LeastCurvatureShare = 1e-2;

    public required StepArrays Arrays;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepState state = Arrays.StateOf<T, V>(team, item);
        int round = (int)team.Get(state.Orders, StepOrder.Round);
        double droppedSlope = team.SumLanes(Drop<T, V>(team, state, round));
        Admit<T, V>(team, state, round == 0 ? state.Data.NodeCount : 0);
        team.Sync();
        int size = ListSet<T, V>(team, state);
        if (team.Member == 0)
        {
            team.Set(state.Set, size, state.Data.NodeCount);
            team.Set(state.Status, StepStatus.SetSize, size);
            team.Set(state.Status, StepStatus.DroppedSlope, droppedSlope);
        }

        int preconditioned = size > team.Get(state.Orders, StepOrder.LargestDirect) ? size : 0;
        CurvaturesToEnds<T, V>(team, state, preconditioned > 0 ? state.Data.SegmentCount : 0);
        team.Sync();
        SumLevelCurvatures<T, V>(team, state, preconditioned);
    }

    /// <summary>Returns the loss's slope along the part of the step that lies outside the set.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static V Drop<T, V>(T team, in StepState state, int round)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V slope = 0;
        V cautious = team.Get(state.Orders, StepOrder.Cautious);
        for (int k = team.Member; k < Doubles.Pad(state.Data.NodeCount); k += team.Lanes)
        {
            V jump = team.Load(state.Jumps, k);
            V change = V.IfEqual(round, 0, 0, team.Load(state.Step, k));
            V gradient = team.Load(state.Gradient, k);
            V room = jump * (1 - team.Load(state.Kept, k));
            V mayDrop = V.IfLess(0, jump, 1 - cautious, 1);
            V dropped = V.IfLess(room + change, 0, mayDrop, 0);
            V movable = V.IfLess(0, jump, JumpLimits.Matters(jump, gradient, team.Load(state.Intensity, k)), 0);
            V inSet = V.IfEqual(round, 0, movable, team.Load(state.InSet, k)) * (1 - dropped);
            change = V.IfEqual(dropped, 0, change, -room);
            team.Store(state.Base, k, jump);
            team.Store(state.Search, k, 0);
            team.Store(state.Step, k, change);
            team.Store(state.InSet, k, inSet);
            slope += Elementary.Weigh(change * (1 - inSet), gradient);
        }

        return slope;
    }

    /// <summary>
    /// Marks the zero jump with the largest violation in the gap after node 0 and each positive jump.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Admit<T, V>(T team, in StepState state, int nodes)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles jumps = state.Jumps;
        Doubles gradient = state.Gradient;
        Doubles intensity = state.Intensity;
        Doubles free = state.Free;
        double threshold = team.Get(state.Orders, StepOrder.Threshold);
        for (int k = team.Member; k < nodes; k += team.Members)
        {
            int best = 0;
            int end = k == 0 || team.Get(jumps, k) > 0 ? nodes : 0;
            double largest = threshold;
            for (int next = k + 1; next < end && team.Get(jumps, next) == 0; next++)
            {
                double scale = Scalar.Max(1 / team.Get(intensity, next), team.Get(state.Cumulative, next));
                double violation = -team.Get(gradient, next) * team.Get(free, next) * scale;
                best = violation > largest ? next : best;
                largest = Scalar.Max(violation, largest);
            }

            if (best != 0)
                team.Set(state.InSet, best, 1);
        }
    }

    /// <summary>Lists the marked jumps in order, and returns their number.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static int ListSet<T, V>(T team, in StepState state)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles inSet = state.InSet;
        int first = StepSums.Share<T, V>(team, state.Data.NodeCount, out int end);
        double count = 0;
        for (int k = first; k < end; k++)
            count += team.Get(inSet, k);
        int place = (int)team.SumBefore(count, out double size);
        for (int k = first; k < end; k++)
        {
            if (team.Get(inSet, k) != 0)
                team.Set(state.Set, place++, k);
        }

        return (int)size;
    }

    /// <summary>Puts each event stretch's curvature at its two ends, and zero at the other ends.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void CurvaturesToEnds<T, V>(T team, in StepState state, int segments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        DoubleRows ends = state.Ends;
        Doubles risks = state.Risk;
        Doubles curvatures = state.Curvatures[StepRows.Event];
        Doubles spans = state.Spans[StepRows.Event];
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V risk = team.Load(risks, i);
            V curvature = V.Abs(StepSums.OfRow<T, V>(team, state.Data, curvatures, i)) * risk * risk;
            curvature = V.IfLess(0, team.Load(spans, i), curvature, 0);
            team.Store(ends[StepRows.Start], i, 0);
            team.Store(ends[StepRows.Left], i, curvature);
            team.Store(ends[StepRows.Right], i, curvature);
        }

        // The two ends of the condition lie side by side.
        int conditionEnds = StepSums.Conditioned(state.Data, 2 * segments);
        for (int i = team.Member; i < conditionEnds; i += team.Lanes)
            team.Store(ends[StepRows.ConditionFrom], i, 0);
    }

    /// <summary>Sums the curvatures at the ends that lie from each jump of the set up to the next.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void SumLevelCurvatures<T, V>(T team, in StepState state, int size)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles ends = state.Ends.Start;
        Ints order = state.Data.EndOrder;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(state.Set, j);
            int firstEnd = team.Get(state.Data.EndsFrom, team.Get(state.Set, j + 1));
            int lastEnd = team.Get(state.Data.EndsFrom, k);
            double intensity = 1 / Scalar.Max(1 / team.Get(state.Intensity, k), team.Get(state.Jumps, k));
            double sum = LeastCurvatureShare * intensity * intensity / size;
            for (int e = firstEnd; e < lastEnd; e++)
                sum += team.Get(ends, team.Get(order, e));
            team.Set(state.LevelCurvature, k, sum);
        }
    }
}
