namespace GpuSurv.Kernels;

/// <summary>
/// Proposes each fit's next trial: it minimises the quadratic model plus the penalty over the working set, within a
/// box. Coordinate sweeps find the non-zero coefficients; conjugate gradients take over where sweeps are slow. Every
/// move lowers the model and stays in the box, so the Hessian need not be positive definite.
/// </summary>
internal struct DescendKernel : IKernel
{
    private const int MostRounds = 40;
    private const int SweepsPerRound = 6;

    public required SolverState State;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        Doubles orders = State.Orders[fit];
        Doubles status = State.Status[fit];
        QuadraticModel model = QuadraticModel.Of<T, V>(team, State, Sets, fit);
        Fill<T, V>(
            team,
            fit,
            model,
            team.Get(orders, Order.Tangent) == Tangent.AtPilot ? State.Pilot[fit] : State.Point[fit]
        );

        double goal = Scalar.Max(
            team.Get(status, Status.Violation) * team.Get(orders, Order.Forcing),
            team.Get(orders, Order.Enough)
        );
        double penaltyChange = 0;
        double movement = Penalty.Wall;
        for (int pass = 1; pass < MostRounds * SweepsPerRound && movement > goal; pass++)
        {
            movement = model.Sweep<T, V>(team, ref penaltyChange);
            penaltyChange += FaceSearch.Run<T, V>(
                team,
                model,
                goal,
                movement > goal && pass % SweepsPerRound == 0 ? 2 * model.Size : 0
            );
        }

        Report<T, V>(team, fit, model, penaltyChange);
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Fill<T, V>(T team, int fit, in QuadraticModel model, Doubles anchor)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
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
            double groupSlope = blockSize == 1 ? factor * model.Lambda * State.Penalty.Group : 0;
            team.Set(model.Value, a, value);
            team.Set(model.Gradient, a, team.Get(State.Gradient[fit], j));
            team.Set(model.Low, a, Scalar.Max(value - width, team.Get(State.Blocks.Lower, j)));
            team.Set(model.High, a, value + width);
            team.Set(
                model.Slope,
                a,
                State.Penalty.Slope(model.Lambda, factor, team.Get(anchor, j), leastSlope) + groupSlope
            );
            team.Set(model.LeastSlope, a, leastSlope);
            team.Set(model.Ridge, a, ridge);
            team.Set(
                model.Inverse,
                a,
                1 / (Scalar.Max(team.Get(model.Hessian[a], a), QuadraticModel.LeastCurvature) + ridge)
            );
            team.Set(model.Factor, a, factor);
            team.Set(model.BlockSize, a, blockSize);
        }

        team.Sync();
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Report<T, V>(T team, int fit, in QuadraticModel model, double penaltyChange)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double expected = 0;
        double ridge = 0;
        double length = 0;
        double watched = 0;
        for (int a = team.Member; a < model.Size; a += team.Members)
        {
            int j = team.Get(Sets.Parameters[fit], a);
            double value = team.Get(model.Value, a);
            double before = team.Get(State.Point[fit], j);
            double step = value - before;
            double reach = Math.Abs(step) * team.Get(State.Blocks.Sensitivity, j);
            team.Set(State.Trial[fit], j, value);

            // For a quadratic, the change is the step times the mean of the gradients at its ends.
            expected += 0.5 * step * (team.Get(model.Gradient, a) + team.Get(State.Gradient[fit], j));
            ridge += 0.5 * team.Get(model.Ridge, a) * step * (value + before);
            length = Scalar.Max(length, reach);
            watched = Scalar.Max(watched, j < State.Blocks.Watched ? reach : 0);
        }

        expected = team.Sum(expected);
        ridge = team.Sum(ridge);
        length = team.Max(length);
        watched = team.Max(watched);
        if (team.Member == 0)
        {
            team.Set(State.Status[fit], Status.ExpectedLoss, expected);
            team.Set(State.Status[fit], Status.PenaltyChange, penaltyChange + ridge);
            team.Set(State.Status[fit], Status.StepLength, length);
            team.Set(State.Status[fit], Status.WatchedStepLength, watched);
        }
    }
}
