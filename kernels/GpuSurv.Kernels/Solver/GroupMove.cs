namespace GpuSurv.Kernels;

/// <summary>The proximal step of a group penalty (Simon, Friedman, Hastie and Tibshirani 2013).</summary>
internal static class GroupMove<T, V, S>
    where T : struct, ITeam<V>
    where V : struct, ILanes<V>
    where S : struct, ILanes<S>, IScalar<S>
{
    /// <summary>
    /// Writes the group's next values to the model's direction, and returns the penalty's change. The step minimises a
    /// bound on the model whose curvature is Gershgorin's bound for the block, and is then shortened to stay in the
    /// box. Every member of the team computes and writes the same numbers, so none waits for another.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static S Plan(T team, in QuadraticModel model, int first, int end)
    {
        S slope = (S)model.Lambda * model.Penalty.Lasso;
        S groupSlope = (S)model.Lambda * model.Penalty.Group * S.Sqrt(S.Of(end - first));
        S curvature = CurvatureBound(team, model, first, end);

        // The group's norm shrinks the soft-thresholded targets together.
        S squares = 0;
        for (int a = first; a < end; a++)
        {
            S scaled = Target(team, model, a, curvature, slope) * team.Get<S>(model.Factor, a);
            squares += scaled * scaled;
        }

        S kept = S.AreEqual(squares, 0) ? 0 : Scalar.Max<S>(0, 1 - groupSlope / curvature / S.Sqrt(squares));

        // The share of the step that stays in the box.
        S share = 1;
        for (int a = first; a < end; a++)
        {
            S value = team.Get<S>(model.Value, a);
            S next = kept * Target(team, model, a, curvature, slope);
            S allowed = Scalar.Clamp<S>(next, team.Get<S>(model.Low, a), team.Get<S>(model.High, a));
            if (!S.AreEqual(allowed, next))
                share = Scalar.Min<S>(share, (allowed - value) / (next - value));
        }

        for (int a = first; a < end; a++)
        {
            S value = team.Get<S>(model.Value, a);
            S next = value + share * (kept * Target(team, model, a, curvature, slope) - value);
            team.Set(model.Direction, a, next);
        }

        return PenaltyChange(team, model, first, end, slope, groupSlope);
    }

    /// <summary>
    /// Gershgorin's bound on the eigenvalues of the group's block, for coefficients times their factors.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static S CurvatureBound(T team, in QuadraticModel model, int first, int end)
    {
        S bound = QuadraticModel.LeastCurvature;
        for (int a = first; a < end; a++)
        {
            S sum = 0;
            for (int b = first; b < end; b++)
                sum += S.Abs(team.Get(model.Hessian[a], b)) / team.Get<S>(model.Factor, b);
            bound = Scalar.Max<S>(bound, sum / team.Get<S>(model.Factor, a));
        }

        return bound;
    }

    /// <summary>
    /// The change of the norm is the difference of its squares over the sum of both, which cannot cancel.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static S PenaltyChange(T team, in QuadraticModel model, int first, int end, S slope, S groupSlope)
    {
        S squaresBefore = 0;
        S squaresAfter = 0;
        S difference = 0;
        S change = 0;
        for (int a = first; a < end; a++)
        {
            S value = team.Get<S>(model.Value, a);
            S next = team.Get<S>(model.Direction, a);
            S factor = team.Get<S>(model.Factor, a);
            squaresBefore += factor * value * factor * value;
            squaresAfter += factor * next * factor * next;
            difference += factor * (next - value) * factor * (next + value);
            change += slope * factor * (S.Abs(next) - S.Abs(value));
        }

        S norms = S.Sqrt(squaresAfter) + S.Sqrt(squaresBefore);
        return S.AreEqual(difference, 0) ? change : change + groupSlope * difference / norms;
    }

    /// <summary>A coordinate after a gradient step and soft thresholding.</summary>
    [MethodImpl(AggressiveInlining)]
    private static S Target(T team, in QuadraticModel model, int a, S curvature, S slope)
    {
        S factor = team.Get<S>(model.Factor, a);
        S stepped = factor * team.Get<S>(model.Value, a) - team.Get<S>(model.Gradient, a) / factor / curvature;
        return Penalty.Shrink(stepped, slope / curvature) / factor;
    }
}
