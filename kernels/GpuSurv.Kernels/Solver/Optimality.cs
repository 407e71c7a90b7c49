namespace GpuSurv.Kernels;

/// <summary>The optimality conditions of one fit at one point, block by block.</summary>
internal struct Optimality
{
    public required Blocks Blocks;
    public required Penalty Penalty;
    public required double Lambda;
    public required Doubles Point;
    public required Doubles Gradient;

    /// <summary>Where the penalty's tangent is taken.</summary>
    public required Doubles Anchor;
    public required Doubles LeastSlopes;

    /// <summary>How far a block is from optimal, were the penalty a given share of what it is.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double Violation<T, V>(T team, int block, double share)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int first = team.Get(Blocks.Starts, block);
        int end = team.Get(Blocks.Starts, block + 1);
        if (end - first > 1)
            return GroupViolation<T, V>(team, first, end, share * Lambda);
        int j = team.Get(Blocks.Members, first);
        double factor = team.Get(Blocks.Factors, j);
        double value = team.Get(Point, j);
        double slope =
            Penalty.Slope(Lambda, factor, team.Get(Anchor, j), team.Get(LeastSlopes, j))
            + factor * Lambda * Penalty.Group;
        double smooth = team.Get(Gradient, j) + Lambda * Penalty.Ridge * factor * factor * value;
        return Penalty.Violation(value, smooth, share * slope, team.Get(Blocks.Lower, j));
    }

    private readonly double GroupViolation<T, V>(T team, int first, int end, double lambda)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double slope = lambda * Penalty.Lasso;
        double groupSlope = lambda * Penalty.Group * Math.Sqrt(end - first);
        double squares = 0;
        double pull = 0;
        double smallest = Penalty.Wall;
        double largest = 0;
        for (int member = first; member < end; member++)
        {
            int j = team.Get(Blocks.Members, member);
            double factor = team.Get(Blocks.Factors, j);
            double scaled = factor * team.Get(Point, j);
            double excess = Penalty.Shrink(team.Get(Gradient, j) / factor, slope);
            squares += scaled * scaled;
            pull += excess * excess;
            smallest = Scalar.Min(smallest, factor);
        }

        if (squares == 0)
            return smallest * Scalar.Max(0, Math.Sqrt(pull) - groupSlope);
        for (int member = first; member < end; member++)
        {
            int j = team.Get(Blocks.Members, member);
            double factor = team.Get(Blocks.Factors, j);
            double value = team.Get(Point, j);
            double smooth = team.Get(Gradient, j) + groupSlope * factor * factor * value / Math.Sqrt(squares);
            largest = Scalar.Max(largest, Penalty.Violation(value, smooth, factor * slope, -Penalty.Wall));
        }

        return largest;
    }
}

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
        var conditions = new Optimality
        {
            Blocks = State.Blocks,
            Penalty = State.Penalty,
            Lambda = team.Get(State.Orders[fit], Order.Lambda),
            Point = State.Trial[fit],
            Gradient = State.TrialGradient[fit],
            Anchor =
                team.Get(State.Orders[fit], Order.Tangent) == Tangent.AtPilot ? State.Pilot[fit] : State.Trial[fit],
            LeastSlopes = State.LeastSlopes[fit],
        };
        double largest = 0;
        for (int block = team.Member; block < State.Blocks.Count; block += team.Members)
            largest = Scalar.Max(largest, conditions.Violation<T, V>(team, block, 1));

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
