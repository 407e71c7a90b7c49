namespace GpuSurv.Kernels;

/// <summary>The proximal step of a group penalty (Simon, Friedman, Hastie and Tibshirani 2013).</summary>
internal static class GroupMove
{
    /// <summary>
    /// Writes the group's next values to the model's direction, and returns the penalty's change. The step minimises a
    /// bound on the model whose curvature is Gershgorin's bound for the block, and is then shortened to stay in the
    /// box. Every member of the team computes and writes the same numbers, so none waits for another.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static double Plan<T, V>(T team, in QuadraticModel model, int first, int end)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double slope = model.Lambda * model.Penalty.Lasso;
        double groupSlope = model.Lambda * model.Penalty.Group * Math.Sqrt(end - first);
        double curvature = CurvatureBound<T, V>(team, model, first, end);

        // The group's norm shrinks the soft-thresholded targets together.
        double squares = 0;
        for (int a = first; a < end; a++)
        {
            double scaled = Target<T, V>(team, model, a, curvature, slope) * team.Get(model.Factor, a);
            squares += scaled * scaled;
        }

        double kept = squares == 0 ? 0 : Scalar.Max(0, 1 - groupSlope / curvature / Math.Sqrt(squares));

        // The share of the step that stays in the box.
        double share = 1;
        for (int a = first; a < end; a++)
        {
            double value = team.Get(model.Value, a);
            double next = kept * Target<T, V>(team, model, a, curvature, slope);
            double allowed = Scalar.Clamp(next, team.Get(model.Low, a), team.Get(model.High, a));
            if (allowed != next)
                share = Scalar.Min(share, (allowed - value) / (next - value));
        }

        for (int a = first; a < end; a++)
        {
            double value = team.Get(model.Value, a);
            team.Set(
                model.Direction,
                a,
                value + share * (kept * Target<T, V>(team, model, a, curvature, slope) - value)
            );
        }

        return PenaltyChange<T, V>(team, model, first, end, slope, groupSlope);
    }

    /// <summary>
    /// Gershgorin's bound on the eigenvalues of the group's block, for coefficients times their factors.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static double CurvatureBound<T, V>(T team, in QuadraticModel model, int first, int end)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double bound = QuadraticModel.LeastCurvature;
        for (int a = first; a < end; a++)
        {
            double sum = 0;
            for (int b = first; b < end; b++)
                sum += Math.Abs(team.Get(model.Hessian[a], b)) / team.Get(model.Factor, b);
            bound = Scalar.Max(bound, sum / team.Get(model.Factor, a));
        }

        return bound;
    }

    /// <summary>
    /// The change of the norm is the difference of its squares over the sum of both, which cannot cancel.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static double PenaltyChange<T, V>(
        T team,
        in QuadraticModel model,
        int first,
        int end,
        double slope,
        double groupSlope
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double squaresBefore = 0;
        double squaresAfter = 0;
        double difference = 0;
        double change = 0;
        for (int a = first; a < end; a++)
        {
            double value = team.Get(model.Value, a);
            double next = team.Get(model.Direction, a);
            double factor = team.Get(model.Factor, a);
            squaresBefore += factor * value * factor * value;
            squaresAfter += factor * next * factor * next;
            difference += factor * (next - value) * factor * (next + value);
            change += slope * factor * (Math.Abs(next) - Math.Abs(value));
        }

        double norms = Math.Sqrt(squaresAfter) + Math.Sqrt(squaresBefore);
        return difference == 0 ? change : change + groupSlope * difference / norms;
    }

    /// <summary>A coordinate after a gradient step and soft thresholding.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double Target<T, V>(T team, in QuadraticModel model, int a, double curvature, double slope)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double factor = team.Get(model.Factor, a);
        double stepped = factor * team.Get(model.Value, a) - team.Get(model.Gradient, a) / factor / curvature;
        return Penalty.Shrink(stepped, slope / curvature) / factor;
    }
}
