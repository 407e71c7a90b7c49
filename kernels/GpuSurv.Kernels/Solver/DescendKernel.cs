namespace GpuSurv.Kernels;

/// <summary>
/// Proposes each fit's next trial: it minimises the quadratic model plus the penalty over the working set, within a
/// box. Coordinate sweeps find the non-zero coefficients; conjugate gradients take over where sweeps are slow. Every
/// move lowers the model and stays in the box, so the Hessian need not be positive definite.
/// </summary>
internal struct DescendKernel : IKernel
{
    // An ill-conditioned model is left unsolved after this many sweeps, since any descent makes a valid step.
    private const int MostSweeps = 240;

    // Sweeps that have not finished after this many are slow, and the non-zero coefficients have mostly settled.
    private const int SweepsPerSearch = 6;

    // Conjugate gradients need a step for each coordinate in exact arithmetic, and more with rounding.
    private const int SearchStepsPerCoordinate = 2;

    public required SolverState State;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        Doubles orders = State.Orders[fit];
        QuadraticModel model = QuadraticModel.Of<T, V>(team, State, Sets, fit);
        StartModel<T, V>(team, fit, model);

        double forcedGoal = team.Get(State.Status[fit], Status.Violation) * team.Get(orders, Order.Forcing);
        double goal = Scalar.Max(forcedGoal, team.Get(orders, Order.LeastGoal));
        double penaltyChange = 0;
        double movement = Penalty.Wall;
        for (int sweep = 1; sweep < MostSweeps && movement > goal; sweep++)
        {
            movement = model.Sweep<T, V>(team, ref penaltyChange);

            // A search of no steps, and not a branch round it, keeps the barriers simple for a device's compiler.
            bool isSlow = movement > goal && sweep % SweepsPerSearch == 0;
            int searchSteps = isSlow ? SearchStepsPerCoordinate * model.Size : 0;
            penaltyChange += FaceSearch.Run<T, V>(team, model, goal, searchSteps);
        }

        Report<T, V>(team, fit, model, penaltyChange);
    }

    /// <summary>Starts the trial and the model at the fit's point.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void StartModel<T, V>(T team, int fit, in QuadraticModel model)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles anchor = State.TangentPoint<T, V>(team, fit, State.Point[fit]);
        double radius = team.Get(State.Orders[fit], Order.Radius);
        for (int j = team.Member; j < Doubles.Pad(State.ParameterCount); j += team.Lanes)
            team.Store(State.Trial[fit], j, team.Load(State.Point[fit], j));
        for (int a = team.Member; a < model.Size; a += team.Members)
        {
            int j = team.Get(Sets.Parameters[fit], a);
            int blockSize = team.Get(State.Blocks.Sizes, j);
            double value = team.Get(State.Point[fit], j);
            double factor = team.Get(State.Blocks.Factors, j);
            double width = radius / team.Get(State.Blocks.Sensitivity, j);
            double ridge = model.Lambda * State.Penalty.Ridge * factor * factor;
            double leastSlope = team.Get(State.LeastSlopes[fit], j);

            // The norm of a group of one is an absolute value, and so adds to the slope.
            double groupSlope = blockSize == 1 ? factor * model.Lambda * State.Penalty.Group : 0;
            double slope = State.Penalty.Slope(model.Lambda, factor, team.Get(anchor, j), leastSlope);
            double curvature = Scalar.Max(team.Get(model.Hessian[a], a), QuadraticModel.LeastCurvature);
            team.Set(model.Value, a, value);
            team.Set(model.Gradient, a, team.Get(State.Gradient[fit], j));
            team.Set(model.Low, a, Scalar.Max(value - width, team.Get(State.Blocks.Lower, j)));
            team.Set(model.High, a, value + width);
            team.Set(model.Slope, a, slope + groupSlope);
            team.Set(model.LeastSlope, a, leastSlope);
            team.Set(model.Ridge, a, ridge);
            team.Set(model.Inverse, a, 1 / (curvature + ridge));
            team.Set(model.Factor, a, factor);
            team.Set(model.BlockSize, a, blockSize);
        }

        team.Sync();
    }

    /// <summary>
    /// Writes the model's minimum to the trial, and what the host needs to judge that step to the status.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Report<T, V>(T team, int fit, in QuadraticModel model, double penaltyChange)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double expected = 0;
        double ridge = 0;
        double length = 0;
        double watchedLength = 0;
        for (int a = team.Member; a < model.Size; a += team.Members)
        {
            int j = team.Get(Sets.Parameters[fit], a);
            double value = team.Get(model.Value, a);
            double before = team.Get(State.Point[fit], j);
            double step = value - before;
            double move = Math.Abs(step) * team.Get(State.Blocks.Sensitivity, j);
            team.Set(State.Trial[fit], j, value);

            // For a quadratic, the change is the step times the mean of the gradients at its ends.
            expected += 0.5 * step * (team.Get(model.Gradient, a) + team.Get(State.Gradient[fit], j));
            ridge += 0.5 * team.Get(model.Ridge, a) * step * (value + before);
            length = Scalar.Max(length, move);
            watchedLength = Scalar.Max(watchedLength, j < State.Blocks.Watched ? move : 0);
        }

        expected = team.Sum(expected);
        ridge = team.Sum(ridge);
        length = team.Max(length);
        watchedLength = team.Max(watchedLength);
        if (team.Member == 0)
        {
            team.Set(State.Status[fit], Status.ExpectedLoss, expected);
            team.Set(State.Status[fit], Status.PenaltyChange, penaltyChange + ridge);
            team.Set(State.Status[fit], Status.StepLength, length);
            team.Set(State.Status[fit], Status.WatchedStepLength, watchedLength);
        }
    }
}
