namespace GpuSurv.Kernels;

/// <summary>
/// Corrects an old Hessian along the step just accepted, by the BFGS formula H + yy'/y's − (Hs)(Hs)'/s'Hs. A path keeps
/// much the same direction from one λ to the next, so this spares many passes over the data.
/// </summary>
internal struct SecantKernel : IKernel
{
    public required SolverState State;
    public required WorkingSets Sets;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int size = team.Get(State.Orders[fit], Order.Secant) == 0 ? 0 : team.Get(Sets.Sizes, fit);
        QuadraticModel model = QuadraticModel.Of<T, V>(team, State, Sets, fit);
        Doubles observed = model.Direction;
        Doubles expected = model.Image;
        double observedCurvature = 0;
        double expectedCurvature = 0;
        for (int a = team.Member; a < size; a += team.Members)
        {
            int j = team.Get(Sets.Parameters[fit], a);
            double step = team.Get(State.Trial[fit], j) - team.Get(State.Point[fit], j);
            double before = team.Get(State.Gradient[fit], j);
            team.Set(observed, a, team.Get(State.TrialGradient[fit], j) - before);
            team.Set(expected, a, team.Get(model.Gradient, a) - before);
            observedCurvature += step * team.Get(observed, a);
            expectedCurvature += step * team.Get(expected, a);
        }

        observedCurvature = team.Sum(observedCurvature);
        expectedCurvature = team.Sum(expectedCurvature);
        int rows =
            observedCurvature > 0.5 * expectedCurvature && expectedCurvature > 0.5 * observedCurvature ? size : 0;
        for (int a = 0; a < rows; a++)
        {
            Doubles row = model.Hessian[a];
            V gain = team.Get(observed, a) / observedCurvature;
            V loss = -team.Get(expected, a) / expectedCurvature;
            for (int b = team.Member; b < Doubles.Pad(size); b += team.Lanes)
            {
                team.Store(
                    row,
                    b,
                    V.MultiplyAdd(
                        team.Load(observed, b),
                        gain,
                        V.MultiplyAdd(team.Load(expected, b), loss, team.Load(row, b))
                    )
                );
            }
        }
    }
}
