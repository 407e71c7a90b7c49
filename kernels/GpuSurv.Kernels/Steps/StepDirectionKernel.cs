namespace GpuSurv.Kernels;

/// <summary>
/// One round of a constrained Newton step (after Wang 2008). The first works on the positive jumps and the most promising
/// one in each gap between them. Each later round sends to zero those that the last made negative, and solves for the rest again.
/// </summary>
internal struct StepDirectionKernel : IKernel
{
    public required StepState State;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item), round = (int)team.Get(State.Orders[fit], StepSignal.Round);
        double cautious = team.Get(State.Orders[fit], StepSignal.Cautious), forcing = team.Get(State.Orders[fit], StepSignal.Forcing);
        double goal = round == 0 ? 0 : forcing * team.Get(State.Status[fit], StepSignal.FirstResidual);
        Doubles jumps = State.Jumps(fit), step = State.Step(fit), gradient = State.Gradient(fit);
        Mark<T, V>(team, fit, round, cautious);
        int size = StepSystem.Gather<T, V>(team, State, fit);
        for (int pass = 0; pass < Math.Min(round, 1); pass++)
            StepSystem.Multiply<T, V>(team, State, fit, step);
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(State.Sets[fit], j);
            team.Set(State.Remainder(fit), k, -team.Get(gradient, k) - (round == 0 ? 0 : StepSums.At<T, V>(team, State, fit, k)));
        }

        double first = StepSystem.Solve<T, V>(team, State, fit, size, goal, round == 0 ? forcing : 0);
        V slope = 0, blocked = 0, overshoot = 1;
        for (int k = team.Member; k < Doubles.Pad(State.Data.NodeCount); k += team.Lanes)
        {
            V jump = team.Load(jumps, k), change = team.Load(step, k);
            slope += Elementary.Weigh(change, team.Load(gradient, k));
            blocked += V.IfLess(jump + change, 0, V.IfLess(0, jump, 1 - cautious, 1), 0);
            overshoot = Elementary.Max(overshoot, V.IfLess(0, jump, -change / jump, 0));
        }

        double descent = team.SumLanes(slope), negative = team.SumLanes(blocked), room = 1 / team.MaxLanes(overshoot);
        if (team.Member == 0)
        {
            team.Set(State.Status[fit], StepSignal.Slope, descent);
            team.Set(State.Status[fit], StepSignal.Blocked, negative);
            team.Set(State.Status[fit], StepSignal.Room, room);
            if (round == 0)
                team.Set(State.Status[fit], StepSignal.FirstResidual, first);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Mark<T, V>(T team, int fit, int round, double cautious)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles jumps = State.Jumps(fit), step = State.Step(fit), marks = State.InSet(fit), gradient = State.Gradient(fit), intensity = State.Intensity(fit), free = State.Free(fit);
        int nodes = State.Data.NodeCount;
        for (int k = team.Member; k < Doubles.Pad(nodes); k += team.Lanes)
        {
            V jump = team.Load(jumps, k), change = round == 0 ? 0 : team.Load(step, k), mark = round == 0 ? V.IfLess(0, jump, 1, 0) : team.Load(marks, k);
            V dropped = V.IfLess(jump + change, 0, V.IfLess(0, jump, 1 - cautious, 1), 0);
            team.Store(State.Base(fit), k, jump);
            team.Store(step, k, V.IfEqual(dropped, 0, change, -jump));
            team.Store(marks, k, mark * (1 - dropped));
        }

        team.Sync();
        double threshold = team.Get(State.Orders[fit], StepSignal.Threshold);
        for (int k = team.Member; k < (round == 0 ? nodes : 0); k += team.Members)
        {
            int best = 0, end = k == 0 || team.Get(jumps, k) > 0 ? nodes : 0;
            double most = threshold;
            for (int next = k + 1; next < end && team.Get(jumps, next) == 0; next++)
            {
                double pull = -team.Get(gradient, next) * team.Get(free, next) / team.Get(intensity, next);

                // Arithmetic and not a choice: ILGPU's OpenCL code can hand a choice the loop variable's next value.
                best += (next - best) * (int)One.IfLess(most, pull, 1, 0).Value;
                most = Scalar.Max(pull, most);
            }

            if (best != 0)
                team.Set(marks, best, 1);
        }
    }
}
