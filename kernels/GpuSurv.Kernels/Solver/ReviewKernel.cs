namespace GpuSurv.Kernels;

/// <summary>Measures each fit's trial against the optimality conditions of the whole problem.</summary>
internal struct ReviewKernel : IKernel
{
    public required SolverState State;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        Optimality conditions = Optimality.Of<T, V>(team, State, fit, State.Trial[fit], State.TrialGradient[fit]);
        double largest = 0;
        for (int block = team.Member; block < State.Blocks.Count; block += team.Members)
            largest = Scalar.Max(largest, conditions.Violation<T, V>(team, block, share: 1));

        // A maximum can drop a NaN; a sum cannot.
        V total = 0;
        for (int j = team.Member; j < Doubles.Pad(State.ParameterCount); j += team.Lanes)
            total += V.Abs(team.Load(State.TrialGradient[fit], j));
        largest = team.Max(largest);
        largest = One.IfLess(team.SumLanes(total), Penalty.Wall, largest, Penalty.Wall).Value;
        if (team.Member == 0)
            team.Set(State.Status[fit], Status.Violation, largest);
    }
}
