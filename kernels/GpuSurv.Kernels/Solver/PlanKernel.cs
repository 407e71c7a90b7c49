namespace GpuSurv.Kernels;

/// <summary>
/// Moves each fit to its trial if the host accepted it, and adds to its working set the blocks that want to move.
/// </summary>
internal struct PlanKernel : IKernel
{
    // Each extension of a Hessian costs a pass over the working columns, so blocks that are about to enter come in too.
    private const double NearlyViolated = 0.75;

    // A set grows by at most this many blocks in a step, or doubles: far from the optimum most violations are passing
    // ones.
    private const int LeastAllowance = 96;

    // For each violator one block that is near a violation may come in too, and this many more. Among very many blocks
    // most of those would never enter, so hardly any are taken.
    private const int SpareBlocks = 40;
    private const int SpareBlocksAmongMany = 2;
    private const int ManyBlocks = 10_000;

    // Each round raises the threshold by a third of its distance from the largest violation, or of itself and a small
    // part of that, whichever is less. This many rounds bring it within one percent of the largest.
    private const double FirstRiseDivisor = 64;
    private const double RiseDivisor = 3;
    private const int MostRounds = 24;

    public required SolverState State;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int oldSize = team.Get(Sets.Sizes, fit);
        Doubles orders = State.Orders[fit];
        MoveIfAccepted<T, V>(team, fit);

        Optimality conditions = Optimality.Of<T, V>(team, State, fit, State.Point[fit], State.Gradient[fit]);
        int violators = CountViolators<T, V>(team, fit, conditions, out double largestViolation);
        int candidates = violators > 0 || oldSize == 0 ? State.Blocks.Count : 0;
        int wanted = State.Blocks.Count > ManyBlocks ? violators + SpareBlocksAmongMany : 2 * violators + SpareBlocks;
        int allowed = Math.Min(Math.Max(LeastAllowance, oldSize), wanted);
        double threshold = Threshold<T, V>(team, conditions, State.Included[fit], candidates, allowed);
        int size = Admit<T, V>(team, fit, conditions, candidates, threshold, oldSize);
        if (team.Member == 0)
        {
            team.Set(Sets.Sizes, fit, size);
            team.Set(Sets.Rough, fit, Math.Max(0, size - (int)team.Get(orders, Order.RoughFrom)));
            team.Set(Sets.Known, fit, team.Get(orders, Order.Refresh) == 0 ? oldSize : 0);
            team.Set(State.Status[fit], Status.SetSize, size);
            team.Set(State.Status[fit], Status.Violation, largestViolation);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private readonly void MoveIfAccepted<T, V>(T team, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int copied = team.Get(State.Orders[fit], Order.Accept) == 0 ? 0 : Doubles.Pad(State.ParameterCount);
        for (int j = team.Member; j < copied; j += team.Lanes)
        {
            team.Store(State.Point[fit], j, team.Load(State.Trial[fit], j));
            team.Store(State.Gradient[fit], j, team.Load(State.TrialGradient[fit], j));
        }

        team.Sync();
    }

    /// <summary>
    /// The blocks outside the working set that violate their conditions, and the largest violation of all.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly int CountViolators<T, V>(T team, int fit, in Optimality conditions, out double largestViolation)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double largest = 0;
        double outside = 0;
        for (int block = team.Member; block < State.Blocks.Count; block += team.Members)
        {
            double violation = conditions.Violation<T, V>(team, block, share: 1);
            largest = Scalar.Max(largest, violation);
            outside += violation > 0 && team.Get(State.Included[fit], block) == 0 ? 1.0 : 0.0;
        }

        largestViolation = team.Max(largest);
        return (int)team.Sum(outside);
    }

    /// <summary>
    /// Appends, in their order, the blocks that are free, non-zero or nearer a violation than a threshold. Returns the
    /// set's new size.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly int Admit<T, V>(
        T team,
        int fit,
        in Optimality conditions,
        int candidates,
        double threshold,
        int size
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int first = 0; first < candidates; first += team.Members)
        {
            int block = first + team.Member;
            int start = 0;
            int count = 0;
            if (block < candidates && team.Get(State.Included[fit], block) == 0)
            {
                start = team.Get(State.Blocks.Starts, block);
                int j = team.Get(State.Blocks.Members, start);
                bool isInModel = team.Get(State.Blocks.Factors, j) == 0 || team.Get(State.Point[fit], j) != 0;
                if (isInModel || conditions.Violation<T, V>(team, block, NearlyViolated) > threshold)
                {
                    count = team.Get(State.Blocks.Starts, block + 1) - start;
                    team.Set(State.Included[fit], block, 1);
                }
            }

            int place = size + (int)team.SumBefore(count, out double added);
            for (int member = 0; member < count; member++)
                team.Set(Sets.Parameters[fit], place + member, team.Get(State.Blocks.Members, start + member));
            size += (int)added;
        }

        return size;
    }

    /// <summary>
    /// A near-violation that no more than the allowed number of blocks outside the set exceed, ties apart.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static double Threshold<T, V>(T team, in Optimality conditions, Ints included, int blocks, int allowed)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double threshold = 0;
        int rounds = blocks > allowed ? MostRounds : 0;
        for (int round = 0; round < rounds; round++)
        {
            double count = 0;
            double largest = 0;
            for (int block = team.Member; block < blocks; block += team.Members)
            {
                double violation =
                    team.Get(included, block) == 0 ? conditions.Violation<T, V>(team, block, NearlyViolated) : 0;
                count += violation > threshold ? 1.0 : 0.0;
                largest = Scalar.Max(largest, violation);
            }

            largest = team.Max(largest);
            bool areFew = team.Sum(count) <= allowed;
            double rise = Scalar.Min(largest - threshold, threshold + largest / FirstRiseDivisor) / RiseDivisor;
            threshold += areFew ? 0 : rise;
            rounds = areFew ? 0 : rounds;
        }

        return threshold;
    }
}
