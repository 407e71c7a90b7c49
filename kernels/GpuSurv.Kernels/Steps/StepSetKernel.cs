namespace GpuSurv.Kernels;

/// <summary>
/// Chooses the jumps for one round of a constrained Newton step (after Wang 2008), and prepares their preconditioner.
/// The first round takes the positive jumps and the most promising one in each gap between them. Each later one sends
/// to their bounds those that the last took beyond them.
/// </summary>
internal struct StepSetKernel : IKernel
{
    public required StepState State;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int round = (int)team.Get(State.Orders[fit], StepSignal.Round);
        double slope = team.SumLanes(Drop<T, V>(team, fit, round));
        Admit<T, V>(team, fit, round == 0 ? State.Data.NodeCount : 0);
        team.Sync();
        Doubles marks = State.InSet(fit);
        Ints set = State.Sets[fit];
        int first = StepSums.Share<T, V>(team, State.Data.NodeCount, out int end);
        double count = 0;
        for (int k = first; k < end; k++)
            count += team.Get(marks, k);
        int place = (int)team.SumBefore(count, out double total);
        int size = (int)total;
        for (int k = first; k < end; k++)
        {
            if (team.Get(marks, k) != 0)
                team.Set(set, place++, k);
        }

        if (team.Member == 0)
        {
            team.Set(set, size, State.Data.NodeCount);
            team.Set(State.Status[fit], StepSignal.SetSize, size);
            team.Set(State.Status[fit], StepSignal.DroppedSlope, slope);
        }

        size = size > team.Get(State.Orders[fit], StepSignal.LargestDirect) ? size : 0;
        Spread<T, V>(team, fit, size > 0 ? State.Data.SegmentCount : 0);
        team.Sync();
        Doubles ends = State.Ends[fit];
        Ints order = State.Data.EndOrder;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            int last = team.Get(State.Data.EndsFrom, k);
            double intensity = 1 / Scalar.Max(1 / team.Get(State.Intensity(fit), k), team.Get(State.Jumps(fit), k));
            double sum = 1e-2 * intensity * intensity / size;
            for (int e = team.Get(State.Data.EndsFrom, team.Get(set, j + 1)); e < last; e++)
                sum += team.Get(ends, team.Get(order, e));
            team.Set(State.Stiffness(fit), k, sum);
        }
    }

    /// <summary>Returns the loss's slope along the part of the step that lies outside the set.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly V Drop<T, V>(T team, int fit, int round)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles step = State.Step(fit);
        Doubles marks = State.InSet(fit);
        V slope = 0;
        V cautious = team.Get(State.Orders[fit], StepSignal.Cautious);
        for (int k = team.Member; k < Doubles.Pad(State.Data.NodeCount); k += team.Lanes)
        {
            V jump = team.Load(State.Jumps(fit), k);
            V change = V.IfEqual(round, 0, 0, team.Load(step, k));
            V gradient = team.Load(State.Gradient(fit), k);
            V room = jump * (1 - team.Load(State.Kept(fit), k));
            V dropped = V.IfLess(room + change, 0, V.IfLess(0, jump, 1 - cautious, 1), 0);
            V movable = V.IfLess(0, jump, StepWall.Matters(jump, gradient, team.Load(State.Intensity(fit), k)), 0);
            V mark = V.IfEqual(round, 0, movable, team.Load(marks, k)) * (1 - dropped);
            change = V.IfEqual(dropped, 0, change, -room);
            team.Store(State.Base(fit), k, jump);
            team.Store(State.Search(fit), k, 0);
            team.Store(step, k, change);
            team.Store(marks, k, mark);
            slope += Elementary.Weigh(change * (1 - mark), gradient);
        }

        return slope;
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Admit<T, V>(T team, int fit, int nodes)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles jumps = State.Jumps(fit);
        Doubles gradient = State.Gradient(fit);
        Doubles intensity = State.Intensity(fit);
        Doubles free = State.Free(fit);
        double threshold = team.Get(State.Orders[fit], StepSignal.Threshold);
        for (int k = team.Member; k < nodes; k += team.Members)
        {
            int best = 0;
            int end = k == 0 || team.Get(jumps, k) > 0 ? nodes : 0;
            double most = threshold;
            for (int next = k + 1; next < end && team.Get(jumps, next) == 0; next++)
            {
                double pull =
                    -team.Get(gradient, next)
                    * team.Get(free, next)
                    * Scalar.Max(1 / team.Get(intensity, next), team.Get(State.Cumulative(fit), next));
                best = pull > most ? next : best;
                most = Scalar.Max(pull, most);
            }

            if (best != 0)
                team.Set(State.InSet(fit), best, 1);
        }
    }

    /// <summary>Puts each event stretch's curvature at its two ends.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Spread<T, V>(T team, int fit, int segments)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        var ends = new DoubleRows(State.Ends[fit], State.Data.SegmentCount);
        Doubles risk = State.Risk(fit);
        Doubles curvatures = State.Curvatures(fit)[StepRows.Event];
        Doubles spans = State.Spans(fit)[StepRows.Event];
        for (int i = team.Member; i < segments; i += team.Lanes)
        {
            V u = team.Load(risk, i);
            V curvature = V.IfLess(
                0,
                team.Load(spans, i),
                V.Abs(StepSums.OfRow<T, V>(team, State, curvatures, i)) * u * u,
                0
            );
            team.Store(ends[StepRows.Start], i, 0);
            team.Store(ends[StepRows.Left], i, curvature);
            team.Store(ends[StepRows.Right], i, curvature);
        }

        for (int i = team.Member; i < (State.Data.Stretches > 2 ? 2 * segments : 0); i += team.Lanes)
            team.Store(ends[StepRows.ConditionFrom], i, 0);
    }
}
