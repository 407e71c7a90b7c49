namespace GpuSurv.Kernels;

/// <summary>
/// Proposes each fit's next trial: it minimises the quadratic model plus the penalty over the working set, within a
/// box. Coordinate sweeps find the non-zero coefficients; conjugate gradients take over where sweeps are slow. Every
/// move lowers the model and stays in the box, so the Hessian need not be positive definite.
/// </summary>
internal struct DescendKernel : IFloatKernel
{
    public required SolverState State;
    public required WorkingSets Sets;

    /// <summary>
    /// The most passes of this launch. <see cref="Status.SweepsLeft"/> tells whether it needs another.
    /// </summary>
    public required int Passes;

    /// <summary>Non-zero to go on where the last launch stopped.</summary>
    public required int Resumes;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        if (team.Precision == Precision.Floats)
            Descend<T, V, OneFloat>(team, fit);
        else
            Descend<T, V, One>(team, fit);
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly void Descend<T, V, S>(T team, int fit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
        where S : struct, ILanes<S>, IScalar<S>
    {
        Doubles orders = State.Orders[fit];
        QuadraticModel model = QuadraticModel.Of<T, V>(team, State, Sets, fit);

        // A box of no width asks for the point itself, whatever the Hessian holds.
        int mostSweeps = team.Get(orders, Order.Radius) == 0 ? 0 : Descent.MostSweeps;
        var progress = new DescentProgress<S> { SweepsLeft = mostSweeps, Passes = Passes };
        if (Resumes == 0)
            StartModel<T, V>(team, fit, model, S.Wall);
        else
            progress.Restore<T, V>(team, model.Progress);
        team.Sync();

        double forcedGoal = team.Get(State.Status[fit], Status.Violation) * team.Get(orders, Order.Forcing);
        S goal = Scalar.Max(forcedGoal, team.Get(orders, Order.LeastGoal));
        while (Math.Min(progress.SweepsLeft, progress.Passes) > 0)
        {
            // A sweep of no coordinates or a search of no steps, and not a branch round it, keeps the barriers simple
            // for a device's compiler.
            bool sweeps = progress.SearchSteps == 0;
            S movement = model.Sweep<T, V, S>(team, sweeps ? model.Size : 0, ref progress.PenaltyChange);
            if (sweeps)
            {
                progress.SweepsLeft = movement > goal ? progress.SweepsLeft - 1 : 0;
                progress.Passes--;
            }

            int sweepsDone = Descent.MostSweeps - progress.SweepsLeft;
            bool isSlow = sweeps && progress.SweepsLeft > 0 && sweepsDone % Descent.SweepsPerSearch == 0;
            FaceSearch<T, V, S>.Begin(team, model, isSlow, ref progress);
            FaceSearch<T, V, S>.Continue(team, model, goal, ref progress);
        }

        Report<T, V, S>(team, fit, model, progress.PenaltyChange.Value);
        if (team.Member == 0)
        {
            progress.Save<T, V>(team, model.Progress);
            team.Set(State.Status[fit], Status.SweepsLeft, progress.SweepsLeft);
        }
    }

    /// <summary>Starts the trial and the model at the fit's point.</summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void StartModel<T, V>(T team, int fit, in QuadraticModel model, double wall)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles anchor = State.TangentPoint<T, V>(team, fit, State.Point[fit]);
        double radius = team.Get(State.Orders[fit], Order.Radius);
        for (int j = team.Member; j < Doubles.Pad(State.ParameterCount); j += team.Lanes)
        {
            // Lanes of floats would round the parameters that are held outside the working set.
            if (team.Precision == Precision.Floats)
                team.Set(State.Trial[fit], j, team.Get(State.Point[fit], j));
            else
                team.Store(State.Trial[fit], j, team.Load(State.Point[fit], j));
        }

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
            team.Set<One>(model.Value, a, value);
            team.Set<One>(model.Gradient, a, team.Get(State.Gradient[fit], j));
            team.Set<One>(model.Low, a, Scalar.Max(value - width, team.Get(State.Blocks.Lower, j)));
            team.Set<One>(model.High, a, value + width);
            team.Set<One>(model.Slope, a, Scalar.Min(slope + groupSlope, wall));
            team.Set<One>(model.LeastSlope, a, leastSlope);
            team.Set<One>(model.Ridge, a, ridge);
            team.Set<One>(model.Inverse, a, 1 / (curvature + ridge));
            team.Set<One>(model.Factor, a, factor);
            team.Set<One>(model.BlockSize, a, blockSize);
        }

        // Loops over lanes read the padding, which a descent in the other precision may have filled.
        for (int a = model.Size + team.Member; a < Doubles.Pad(model.Size); a += team.Members)
        {
            for (int vector = 0; vector < QuadraticModel.VectorsOfReals; vector++)
                team.Set<One>(new Reals(model.Vectors[vector]), a, 0);
        }
    }

    /// <summary>
    /// Writes the model's minimum to the trial, and what the host needs to judge that step to the status.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private readonly void Report<T, V, S>(T team, int fit, in QuadraticModel model, double penaltyChange)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
        where S : struct, ILanes<S>, IScalar<S>
    {
        double expected = 0;
        double ridge = 0;
        double length = 0;
        double watchedLength = 0;
        for (int a = team.Member; a < model.Size; a += team.Members)
        {
            int j = team.Get(Sets.Parameters[fit], a);
            double before = team.Get(State.Point[fit], j);
            S found = team.Get<S>(model.Value, a);

            // Rounding to floats must not move a parameter that is held, or take one past its bound.
            double value = S.AreEqual(found, before)
                ? before
                : Scalar.Max(team.Get(State.Blocks.Lower, j), found.Value);
            double gradient = team.Get<One>(model.Gradient, a).Value;
            double step = value - before;
            double move = Math.Abs(step) * team.Get(State.Blocks.Sensitivity, j);
            team.Set(State.Trial[fit], j, value);
            team.Set(model.ExpectedGradient, a, gradient);

            // For a quadratic, the change is the step times the mean of the gradients at its ends.
            expected += 0.5 * step * (gradient + team.Get(State.Gradient[fit], j));
            ridge += 0.5 * team.Get<One>(model.Ridge, a).Value * step * (value + before);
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
