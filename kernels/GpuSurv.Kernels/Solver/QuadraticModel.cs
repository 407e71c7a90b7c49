namespace GpuSurv.Kernels;

/// <summary>
/// One fit's quadratic model on its working set, and coordinate descent on it. Vectors are indexed by place in the set.
/// They are in the precision of the descent, and so is the scalar type <c>S</c> of the methods that take one.
/// </summary>
internal struct QuadraticModel
{
    /// <summary>
    /// Replaces a smaller or negative curvature. The result lies above the model, so a move still lowers it.
    /// </summary>
    public const double LeastCurvature = 1e-14;

    /// <summary>So many of the vectors come first and are in the descent's precision.</summary>
    public const int VectorsOfReals = 13;

    public required DoubleRows Hessian;
    public required DoubleRows Vectors;
    public required int Size;
    public required Penalty Penalty;
    public required double Lambda;

    /// <summary>Non-zero under <see cref="Tangent.Moving"/>.</summary>
    public required int MovingTangent;

    public readonly Reals Value => new(Vectors[0]);

    /// <summary>Of the quadratic alone, at <see cref="Value"/>.</summary>
    public readonly Reals Gradient => new(Vectors[1]);

    /// <summary>The box: the trust region, cut off at the bounds.</summary>
    public readonly Reals Low => new(Vectors[2]);

    public readonly Reals High => new(Vectors[3]);

    /// <summary>The penalty's, by the size of the coefficient.</summary>
    public readonly Reals Slope => new(Vectors[4]);

    /// <summary>The penalty's second derivative.</summary>
    public readonly Reals Ridge => new(Vectors[5]);

    /// <summary>One over the coordinate's curvature, ridge included.</summary>
    public readonly Reals Inverse => new(Vectors[6]);

    /// <summary>As <see cref="Blocks.Factors"/>.</summary>
    public readonly Reals Factor => new(Vectors[7]);

    public readonly Reals BlockSize => new(Vectors[8]);

    /// <summary>A search's direction, or a group's next values.</summary>
    public readonly Reals Direction => new(Vectors[9]);

    /// <summary>The Hessian times a direction.</summary>
    public readonly Reals Image => new(Vectors[10]);

    /// <summary>1 for a coordinate that a search may move, and otherwise 0.</summary>
    public readonly Reals Free => new(Vectors[11]);

    /// <summary>As <see cref="SolverState.LeastSlopes"/>.</summary>
    public readonly Reals LeastSlope => new(Vectors[12]);

    /// <summary><see cref="Gradient"/> at the end of the last descent, for kernels of any precision.</summary>
    public readonly Doubles ExpectedGradient => Vectors[13];

    /// <summary>Holds a <see cref="DescentProgress{S}"/> between launches.</summary>
    public readonly Doubles Progress => Vectors[14];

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
    /// Updates each block among the first coordinates once, and returns the largest move in units of gradient. The
    /// penalty's change leaves out the ridge.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public readonly S Sweep<T, V, S>(T team, int count, ref S penaltyChange)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
        where S : struct, ILanes<S>, IScalar<S>
    {
        Reals values = Value;
        Reals gradient = Gradient;
        Reals inverses = Inverse;
        Reals ridges = Ridge;
        Reals blockSizes = BlockSize;
        Reals lows = Low;
        Reals highs = High;
        S largest = 0;
        S change = 0;
        int padded = Doubles.Pad(Size);
        int groupEnd = 0;
        for (int a = 0; a < count; a++)
        {
            S value = team.Get<S>(values, a);
            S inverse = team.Get<S>(inverses, a);
            S next;
            if (a >= groupEnd && team.Get<S>(blockSizes, a) > 1)
            {
                groupEnd = a + (int)team.Get<S>(blockSizes, a).Value;
                change += GroupMove<T, V, S>.Plan(team, this, a, groupEnd);
            }

            if (a < groupEnd)
            {
                next = team.Get<S>(Direction, a);
            }
            else
            {
                S slope = SlopeAt<T, V, S>(team, a, value);
                S target = value - (team.Get<S>(gradient, a) + team.Get<S>(ridges, a) * value) * inverse;
                S shrunk = Penalty.Shrink(target, Scalar.Min<S>(slope * inverse, S.Wall));
                next = S.ClampFast(shrunk, team.Get<S>(lows, a), team.Get<S>(highs, a));
                change += slope * (S.Abs(next) - S.Abs(value));
            }

            // Every member has read the value and the gradient before any changes them.
            team.Sync();
            if (!S.AreEqual(next, value))
            {
                largest = Scalar.Max(largest, S.Abs(next - value) / inverse);
                if (team.Member == 0)
                    team.Set(values, a, next);
                AddRow<T, V>(team, gradient, Hessian[a], team.Spread(next - value), padded);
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
    public readonly S SlopeAt<T, V, S>(T team, int a, S value)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
        where S : struct, ILanes<S>, IScalar<S> =>
        MovingTangent == 0 ? team.Get<S>(Slope, a) : MovingSlope<T, V, S>(team, a, value);

    [MethodImpl(AggressiveInlining)]
    public static void AddRow<T, V>(T team, Reals target, Doubles row, V multiple, int padded)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int b = team.Member; b < padded; b += team.Lanes)
            team.Store(target, b, V.MultiplyAdd(team.Load(row, b), multiple, team.Load(target, b)));
    }

    /// <summary>
    /// Apart from <see cref="SlopeAt"/>, so that a sweep stays small enough to inline all that it needs.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly S MovingSlope<T, V, S>(T team, int a, S value)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
        where S : struct, ILanes<S>, IScalar<S>
    {
        double factor = team.Get<S>(Factor, a).Value;
        if (factor == 0)
            return team.Get<S>(Slope, a);
        double tangent = Penalty.Slope(Lambda, factor, value.Value, team.Get<S>(LeastSlope, a).Value);
        return Scalar.Min(tangent, S.Wall);
    }
}
