namespace GpuSurv.Kernels;

/// <summary>
/// Conjugate gradients, preconditioned by the diagonal, on the coordinates that are inside the box and away from the
/// penalty's kink. There the penalty is linear. The search ends when a coordinate reaches zero or the box.
/// </summary>
internal static class FaceSearch<T, V, S>
    where T : struct, ITeam<V>
    where V : struct, ILanes<V>
    where S : struct, ILanes<S>, IScalar<S>
{
    // The search ends inside the goal by this margin, so that the sweep after it finds little to do.
    private const double ShareOfGoal = 0.5;

    // A move that covers this share of the way to a limit has reached it, but for rounding.
    private const double AllTheWay = 1 - 1e-12;

    /// <summary>Starts a search if one is wanted: marks the free coordinates, and fixes their slopes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static void Begin(T team, in QuadraticModel model, bool isWanted, ref DescentProgress<S> progress)
    {
        int count = isWanted ? model.Size : 0;
        for (int a = team.Member; a < count; a += team.Members)
        {
            S value = team.Get<S>(model.Value, a);
            S slope = model.SlopeAt<T, V, S>(team, a, value);
            team.Set(model.Slope, a, slope);
            bool isFree =
                value > team.Get<S>(model.Low, a)
                && value < team.Get<S>(model.High, a)
                && S.AreEqual(team.Get<S>(model.BlockSize, a), 1)
                && (!S.AreEqual(value, 0) || S.AreEqual(slope, 0));
            team.Set(model.Free, a, S.Of(isFree ? 1f : 0f));
            team.Set<S>(model.Direction, a, 0);
        }

        if (isWanted)
        {
            progress.SearchSteps = Descent.SearchStepsPerCoordinate * model.Size;
            progress.SearchNorm = S.Wall;
        }
    }

    /// <summary>Takes the steps that the search has left, if any, as far as the launch has passes for them.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Continue(T team, in QuadraticModel model, S goal, ref DescentProgress<S> progress)
    {
        while (Math.Min(progress.SearchSteps, progress.Passes) > 0)
        {
            team.Sync();
            S norm = ResidualNorm(team, model, out S largestResidual);
            bool isSolved = !(largestResidual > ShareOfGoal * goal);
            TurnDirection(team, model, team.Spread(norm / progress.SearchNorm));
            MultiplyDirection(team, model, isSolved ? 0 : model.Size);

            // Lengths are kept as reciprocals, which stay finite where the curvature vanishes.
            S curvature = MeasureDirection(team, model, out S perLimit, out S penaltySlope);
            S perBestLength = curvature / Scalar.Max<S>(norm, 1 / S.Wall);
            S length = isSolved || S.AreEqual(perLimit, 0) ? 0 : 1 / Scalar.Max(perBestLength, perLimit);
            progress.PenaltyChange += length * penaltySlope;
            Move(team, model, team.Spread(length));

            progress.SearchNorm = norm;
            progress.SearchSteps = !isSolved && perLimit < perBestLength ? progress.SearchSteps - 1 : 0;
            progress.Passes--;
        }

        team.Sync();
    }

    /// <summary>The squared norm of the residual in the preconditioner's metric, and its largest element.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static S ResidualNorm(T team, in QuadraticModel model, out S largestResidual)
    {
        int padded = Doubles.Pad(model.Size);
        V squares = 0;
        V largest = 0;
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V residual = Residual(team, model, a);
            squares += residual * residual * team.Load(model.Inverse, a);
            largest = Elementary.Max(largest, V.Abs(residual));
        }

        S norm = team.SumLanes<S>(squares);
        largestResidual = team.MaxLanes<S>(largest);
        return norm;
    }

    /// <summary>The next conjugate direction keeps a share of the last.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void TurnDirection(T team, in QuadraticModel model, V share)
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V uphill = Residual(team, model, a) * team.Load(model.Inverse, a);
            team.Store(model.Direction, a, team.Load(model.Direction, a) * share - uphill);
            team.Store(model.Image, a, 0);
        }

        team.Sync();
    }

    /// <summary>Adds to the image the Hessian's first rows, each times its part of the direction.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void MultiplyDirection(T team, in QuadraticModel model, int rows)
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = 0; a < rows; a++)
        {
            S part = team.Get<S>(model.Direction, a);
            if (!S.AreEqual(part, 0))
                QuadraticModel.AddRow<T, V>(team, model.Image, model.Hessian[a], team.Spread(part), padded);
        }
    }

    /// <summary>
    /// Along the direction: the model's curvature, one over the length at which a coordinate first meets its limit, and
    /// the penalty's slope.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static S MeasureDirection(T team, in QuadraticModel model, out S perLimit, out S penaltySlope)
    {
        int padded = Doubles.Pad(model.Size);
        V curvatures = 0;
        V perLimits = 0;
        V slopes = 0;
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V direction = team.Load(model.Direction, a);
            V room = Limit(team, model, a) - team.Load(model.Value, a);
            curvatures += direction * V.MultiplyAdd(team.Load(model.Ridge, a), direction, team.Load(model.Image, a));
            perLimits = Elementary.Max(perLimits, V.IfEqual(direction, 0, 0, V.Abs(direction / room)));
            slopes += direction * SignedSlope(team, model, a);
        }

        S curvature = team.SumLanes<S>(curvatures);
        perLimit = team.MaxLanes<S>(perLimits);
        penaltySlope = team.SumLanes<S>(slopes);
        return curvature;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Move(T team, in QuadraticModel model, V length)
    {
        int padded = Doubles.Pad(model.Size);
        for (int a = team.Member; a < padded; a += team.Lanes)
        {
            V direction = team.Load(model.Direction, a);
            V limit = Limit(team, model, a);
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
    private static V Residual(T team, in QuadraticModel model, int a)
    {
        V smooth = V.MultiplyAdd(team.Load(model.Ridge, a), team.Load(model.Value, a), team.Load(model.Gradient, a));
        return team.Load(model.Free, a) * (smooth + SignedSlope(team, model, a));
    }

    [MethodImpl(AggressiveInlining)]
    private static V SignedSlope(T team, in QuadraticModel model, int a)
    {
        V slope = team.Load(model.Slope, a);
        return V.IfLess(team.Load(model.Value, a), 0, -slope, slope);
    }

    /// <summary>
    /// The first thing that a coordinate meets along the direction: the box, or zero where the penalty has a kink.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static V Limit(T team, in QuadraticModel model, int a)
    {
        V value = team.Load(model.Value, a);
        V edge = V.IfLess(team.Load(model.Direction, a), 0, team.Load(model.Low, a), team.Load(model.High, a));
        return V.IfEqual(team.Load(model.Slope, a), 0, edge, V.IfLess(edge * value, 0, 0, edge));
    }
}
