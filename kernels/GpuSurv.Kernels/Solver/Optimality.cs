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

    /// <summary>At a fit's point or its trial, given the gradient there.</summary>
    [MethodImpl(AggressiveInlining)]
    public static Optimality Of<T, V>(T team, in SolverState state, int fit, Doubles point, Doubles gradient)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        new()
        {
            Blocks = state.Blocks,
            Penalty = state.Penalty,
            Lambda = team.Get(state.Orders[fit], Order.Lambda),
            Point = point,
            Gradient = gradient,
            Anchor = state.TangentPoint<T, V>(team, fit, point),
            LeastSlopes = state.LeastSlopes[fit],
        };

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
        double smoothGradient = team.Get(Gradient, j) + Lambda * Penalty.Ridge * factor * factor * value;
        return Penalty.Violation(value, smoothGradient, share * slope, team.Get(Blocks.Lower, j));
    }

    /// <summary>
    /// A group at zero is optimal while the norm of its soft-thresholded gradient is at most the group's slope. Away
    /// from zero the norm is smoothGradient, and each member has a condition of its own.
    /// </summary>
    private readonly double GroupViolation<T, V>(T team, int first, int end, double lambda)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double slope = lambda * Penalty.Lasso;
        double groupSlope = lambda * Penalty.Group * Math.Sqrt(end - first);
        double squares = 0;
        double excessSquares = 0;
        double leastFactor = Penalty.Wall;
        double largest = 0;
        for (int member = first; member < end; member++)
        {
            int j = team.Get(Blocks.Members, member);
            double factor = team.Get(Blocks.Factors, j);
            double scaled = factor * team.Get(Point, j);
            double excess = Penalty.Shrink(team.Get(Gradient, j) / factor, slope);
            squares += scaled * scaled;
            excessSquares += excess * excess;
            leastFactor = Scalar.Min(leastFactor, factor);
        }

        if (squares == 0)
            return leastFactor * Scalar.Max(0, Math.Sqrt(excessSquares) - groupSlope);
        for (int member = first; member < end; member++)
        {
            int j = team.Get(Blocks.Members, member);
            double factor = team.Get(Blocks.Factors, j);
            double value = team.Get(Point, j);
            double smoothGradient = team.Get(Gradient, j) + groupSlope * factor * factor * value / Math.Sqrt(squares);
            largest = Scalar.Max(largest, Penalty.Violation(value, smoothGradient, factor * slope, -Penalty.Wall));
        }

        return largest;
    }
}
