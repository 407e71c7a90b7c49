namespace GpuSurv.Kernels;

/// <summary>
/// One fit's quadratic model on its working set, and coordinate descent on it. Vectors are indexed by place in the set.
/// </summary>
internal struct QuadraticModel
{
    /// <summary>
    /// Replaces a smaller or negative curvature. The result lies above the model, so a move still lowers it.
    /// </summary>
    public const double LeastCurvature = 1e-14;

    public required DoubleRows Hessian;
    public required DoubleRows Vectors;
    public required int Size;
    public required Penalty Penalty;
    public required double Lambda;

    /// <summary>Non-zero under <see cref="Tangent.Moving"/>.</summary>
    public required int MovingTangent;

    public readonly Doubles Value => Vectors[0];

    /// <summary>Of the quadratic alone, at <see cref="Value"/>.</summary>
    public readonly Doubles Gradient => Vectors[1];

    /// <summary>The box: the trust region, cut off at the bounds.</summary>
    public readonly Doubles Low => Vectors[2];

    public readonly Doubles High => Vectors[3];

    /// <summary>The penalty's, by the size of the coefficient.</summary>
    public readonly Doubles Slope => Vectors[4];

    /// <summary>The penalty's second derivative.</summary>
    public readonly Doubles Ridge => Vectors[5];

    /// <summary>One over the coordinate's curvature, ridge included.</summary>
    public readonly Doubles Inverse => Vectors[6];

    /// <summary>As <see cref="Blocks.Factors"/>.</summary>
    public readonly Doubles Factor => Vectors[7];

    public readonly Doubles BlockSize => Vectors[8];

    /// <summary>A search's direction, or a group's next values.</summary>
    public readonly Doubles Direction => Vectors[9];

    /// <summary>The Hessian times a direction.</summary>
    public readonly Doubles Image => Vectors[10];

    /// <summary>1 for a coordinate that a search may move, and otherwise 0.</summary>
    public readonly Doubles Free => Vectors[11];

    /// <summary>As <see cref="SolverState.LeastSlopes"/>.</summary>
    public readonly Doubles LeastSlope => Vectors[12];

    [MethodImpl(AggressiveInlining)]
    public static QuadraticModel Of<T, V>(T team, in SolverState state, in WorkingSets sets, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> =>
        new()
        {
            Hessian = sets.Hessian(fit),
            Vectors = sets.Hessian(fit).From(sets.RowsPerFit - SolverState.Vectors),
            Size = team.Get(sets.Sizes, fit),
            Penalty = state.Penalty,
            Lambda = team.Get(state.Orders[fit], Order.Lambda),
            MovingTangent = team.Get(state.Orders[fit], Order.Tangent) == Tangent.Moving ? 1 : 0,
        };

    /// <summary>
    /// Updates each block once, and returns the largest move in units of gradient. The penalty's change leaves out the
    /// ridge.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly double Sweep<T, V>(T team, ref double penaltyChange)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles values = Value;
        Doubles gradient = Gradient;
        Doubles inverses = Inverse;
        Doubles ridges = Ridge;
        Doubles blockSizes = BlockSize;
        double largest = 0;
        double change = 0;
        int padded = Doubles.Pad(Size);
        int groupEnd = 0;
        for (int a = 0; a < Size; a++)
        {
            double value = team.Get(values, a);
            double inverse = team.Get(inverses, a);
            double next;
            if (a >= groupEnd && team.Get(blockSizes, a) > 1)
            {
                groupEnd = a + (int)team.Get(blockSizes, a);
                change += GroupMove.Plan<T, V>(team, this, a, groupEnd);
            }

            if (a < groupEnd)
            {
                next = team.Get(Direction, a);
            }
            else
            {
                double slope = SlopeAt<T, V>(team, a, value);
                double target = value - (team.Get(gradient, a) + team.Get(ridges, a) * value) * inverse;
                double shrunk = Penalty.Shrink(target, Scalar.Min(slope * inverse, Penalty.Wall));
                next = Scalar.Clamp(shrunk, team.Get(Low, a), team.Get(High, a));
                change += slope * (Math.Abs(next) - Math.Abs(value));
            }

            // Every member has read the value and the gradient before any changes them.
            team.Sync();
            if (next != value)
            {
                largest = Scalar.Max(largest, Math.Abs(next - value) / inverse);
                if (team.Member == 0)
                    team.Set(values, a, next);
                AddRow<T, V>(team, gradient, Hessian[a], next - value, padded);
            }

            team.Sync();
        }

        penaltyChange += change;
        return largest;
    }

    /// <summary>
    /// A coordinate's slope: that of the tangent at its value if the tangent moves, else as it was set.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public readonly double SlopeAt<T, V>(T team, int a, double value)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double slope = team.Get(Slope, a);
        if (MovingTangent != 0 && team.Get(Factor, a) != 0)
            slope = Penalty.Slope(Lambda, team.Get(Factor, a), value, team.Get(LeastSlope, a));
        return slope;
    }

    [MethodImpl(AggressiveInlining)]
    public static void AddRow<T, V>(T team, Doubles target, Doubles row, V multiple, int padded)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int b = team.Member; b < padded; b += team.Lanes)
            team.Store(target, b, V.MultiplyAdd(team.Load(row, b), multiple, team.Load(target, b)));
    }
}
