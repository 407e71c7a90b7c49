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

    // Near-violators may outnumber the violators by this many. Among very many blocks most would never enter, and
    // hardly any are taken.
    private const int Foresight = 40;
    private const int ManyBlocks = 10_000;
    private const int MostRounds = 24;

    public required SolverState State;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int size = team.Get(Sets.Sizes, fit);
        int known = size;
        Doubles orders = State.Orders[fit];
        int copied = team.Get(orders, Order.Accept) == 0 ? 0 : Doubles.Pad(State.ParameterCount);
        for (int j = team.Member; j < copied; j += team.Lanes)
        {
            team.Store(State.Point[fit], j, team.Load(State.Trial[fit], j));
            team.Store(State.Gradient[fit], j, team.Load(State.TrialGradient[fit], j));
        }

        team.Sync();
        var conditions = new Optimality
        {
            Blocks = State.Blocks,
            Penalty = State.Penalty,
            Lambda = team.Get(orders, Order.Lambda),
            Point = State.Point[fit],
            Gradient = State.Gradient[fit],
            Anchor = team.Get(orders, Order.Tangent) == Tangent.AtPilot ? State.Pilot[fit] : State.Point[fit],
            LeastSlopes = State.LeastSlopes[fit],
        };
        double largest = 0;
        double outside = 0;
        for (int block = team.Member; block < State.Blocks.Count; block += team.Members)
        {
            double violation = conditions.Violation<T, V>(team, block, 1);
            largest = Scalar.Max(largest, violation);
            outside += violation > 0 && team.Get(State.Included[fit], block) == 0 ? 1.0 : 0.0;
        }

        largest = team.Max(largest);
        int violators = (int)team.Sum(outside);
        int candidates = violators > 0 || known == 0 ? State.Blocks.Count : 0;
        int allowed = Math.Min(
            Math.Max(LeastAllowance, size),
            State.Blocks.Count > ManyBlocks ? violators + 2 : 2 * violators + Foresight
        );
        double threshold = Threshold<T, V>(team, conditions, State.Included[fit], candidates, allowed);
        for (int first = 0; first < candidates; first += team.Members)
        {
            int block = first + team.Member;
            int start = 0;
            int count = 0;
            if (block < candidates && team.Get(State.Included[fit], block) == 0)
            {
                start = team.Get(State.Blocks.Starts, block);
                int j = team.Get(State.Blocks.Members, start);
                if (
                    team.Get(State.Blocks.Factors, j) == 0
                    || team.Get(State.Point[fit], j) != 0
                    || conditions.Violation<T, V>(team, block, NearlyViolated) > threshold
                )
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

        if (team.Member == 0)
        {
            team.Set(Sets.Sizes, fit, size);
            team.Set(Sets.Rough, fit, Math.Max(0, size - (int)team.Get(orders, Order.RoughFrom)));
            team.Set(Sets.Known, fit, team.Get(orders, Order.Refresh) == 0 ? known : 0);
            team.Set(State.Status[fit], Status.SetSize, size);
            team.Set(State.Status[fit], Status.Violation, largest);
        }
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
        for (int round = blocks > allowed ? 0 : MostRounds; round < MostRounds; round++)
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
            bool few = team.Sum(count) <= allowed;
            threshold += few ? 0 : Scalar.Min(largest - threshold, threshold + largest / 64) / 3;
            round = few ? MostRounds : round;
        }

        return threshold;
    }
}
