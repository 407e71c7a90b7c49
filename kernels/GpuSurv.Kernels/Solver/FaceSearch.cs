namespace GpuSurv.Kernels;

/// <summary>
/// Conjugate gradients, preconditioned by the diagonal, on the coordinates that are inside the box and away from the
/// penalty's kink. There the penalty is linear. The search ends when a coordinate reaches zero or the box.
/// </summary>
internal static class FaceSearch
{
    // The search ends inside the goal by this margin, so that the sweep after it finds little to do.
    private const double ShareOfGoal = 0.5;

    // A move that covers this share of the way to a limit has reached it, but for rounding.
    private const double AllTheWay = 1 - 1e-12;

    /// <summary>Returns the penalty's change, without the ridge.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static double Run<T, V>(T team, in QuadraticModel model, double goal, int steps)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        ChooseFace<T, V>(team, model, steps > 0 ? model.Size : 0);
        double change = 0;
        double previousNorm = Penalty.Wall;
        for (int step = 0; step < steps; step++)
        {
            team.Sync();
            double norm = ResidualNorm<T, V>(team, model, out double largestResidual);
            bool isSolved = largestResidual <= ShareOfGoal * goal;
            TurnDirection<T, V>(team, model, norm / previousNorm);
            MultiplyDirection<T, V>(team, model, isSolved ? 0 : model.Size);

            // Lengths are kept as reciprocals, which stay finite where the curvature vanishes.
            double curvature = MeasureDirection<T, V>(team, model, out double perLimit, out double penaltySlope);
            double perBestLength = curvature / Scalar.Max(norm, 1 / Penalty.Wall);
            double length = isSolved || perLimit == 0 ? 0 : 1 / Scalar.Max(perBestLength, perLimit);
            change += length * penaltySlope;
            Move<T, V>(team, model, length);

            previousNorm = norm;
            if (isSolved || perLimit >= perBestLength)
                steps = 0;
        }

        team.Sync();
        return change;
    }

    /// <summary>Marks which of the first coordinates are free, and fixes their slopes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void ChooseFace<T, V>(T team, in QuadraticModel model, int count)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int a = team.Member; a < count; a += team.Members)
        {
            double value = team.Get(model.Value, a);
            double slope = model.SlopeAt<T, V>(team, a, value);
            team.Set(model.Slope, a, slope);
            bool isFree =
                value > team.Get(model.Low, a)
                && value < team.Get(model.High, a)
                && team.Get(model.BlockSize, a) == 1
                && (value != 0 || slope == 0);
            team.Set(model.Free, a, isFree ? 1.0 : 0.0);
            team.Set(model.Direction, a, 0);
        }
    }

    /// <summary>The squared norm of the residual in the preconditioner's metric, and its largest element.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static double ResidualNorm<T, V>(T team, in QuadraticModel model, out double largestResidual)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int padded = Doubles.Pad(model.Size);
        V squares = 0;
        V largest = 0;
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V residual = Residual<T, V>(team, model, a);
            squares += residual * residual * team.Load(model.Inverse, a);
            largest = Elementary.Max(largest, V.Abs(residual));
        }

        double norm = team.SumLanes(squares);
        largestResidual = team.MaxLanes(largest);
        return norm;
    }

    /// <summary>The next conjugate direction keeps a share of the last.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void TurnDirection<T, V>(T team, in QuadraticModel model, double share)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V uphill = Residual<T, V>(team, model, a) * team.Load(model.Inverse, a);
            team.Store(model.Direction, a, team.Load(model.Direction, a) * share - uphill);
            team.Store(model.Image, a, 0);
        }

        team.Sync();
    }

    /// <summary>Adds to the image the Hessian's first rows, each times its part of the direction.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void MultiplyDirection<T, V>(T team, in QuadraticModel model, int rows)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = 0; a < rows; a++)
        {
            double part = team.Get(model.Direction, a);
            if (part != 0)
                QuadraticModel.AddRow<T, V>(team, model.Image, model.Hessian[a], part, padded);
        }
    }

    /// <summary>
    /// Along the direction: the model's curvature, one over the length at which a coordinate first meets its limit, and
    /// the penalty's slope.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static double MeasureDirection<T, V>(
        T team,
        in QuadraticModel model,
        out double perLimit,
        out double penaltySlope
    )
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int padded = Doubles.Pad(model.Size);
        V curvatures = 0;
        V perLimits = 0;
        V slopes = 0;
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V direction = team.Load(model.Direction, a);
            V room = Limit<T, V>(team, model, a) - team.Load(model.Value, a);
            curvatures += direction * V.MultiplyAdd(team.Load(model.Ridge, a), direction, team.Load(model.Image, a));
            perLimits = Elementary.Max(perLimits, V.IfEqual(direction, 0, 0, V.Abs(direction / room)));
            slopes += direction * SignedSlope<T, V>(team, model, a);
        }

        double curvature = team.SumLanes(curvatures);
        perLimit = team.MaxLanes(perLimits);
        penaltySlope = team.SumLanes(slopes);
        return curvature;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Move<T, V>(T team, in QuadraticModel model, double length)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V direction = team.Load(model.Direction, a);
            V limit = Limit<T, V>(team, model, a);
            V value = team.Load(model.Value, a);
            V moved = V.MultiplyAdd(direction, length, value);
            V gradient = V.MultiplyAdd(team.Load(model.Image, a), length, team.Load(model.Gradient, a));
            team.Store(
                model.Value,
                a,
                V.IfLess(V.Abs(limit - value) * AllTheWay, V.Abs(direction * length), limit, moved)
            );
            team.Store(model.Gradient, a, gradient);
        }
    }

    /// <summary>The gradient of the model and the penalty by a free coordinate; zero for any other.</summary>
    [MethodImpl(AggressiveInlining)]
    private static V Residual<T, V>(T team, in QuadraticModel model, int a)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V smooth = V.MultiplyAdd(team.Load(model.Ridge, a), team.Load(model.Value, a), team.Load(model.Gradient, a));
        return team.Load(model.Free, a) * (smooth + SignedSlope<T, V>(team, model, a));
    }

    [MethodImpl(AggressiveInlining)]
    private static V SignedSlope<T, V>(T team, in QuadraticModel model, int a)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V slope = team.Load(model.Slope, a);
        return V.IfLess(team.Load(model.Value, a), 0, -slope, slope);
    }

    /// <summary>
    /// The first thing that a coordinate meets along the direction: the box, or zero where the penalty has a kink.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static V Limit<T, V>(T team, in QuadraticModel model, int a)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        V value = team.Load(model.Value, a);
        V edge = V.IfLess(team.Load(model.Direction, a), 0, team.Load(model.Low, a), team.Load(model.High, a));
        return V.IfEqual(team.Load(model.Slope, a), 0, edge, V.IfLess(edge * value, 0, 0, edge));
    }
}
