namespace GpuSurv.Kernels;

/// <summary>
/// Corrects an old Hessian along the step just accepted, by the BFGS formula H + yy'/y's − (Hs)(Hs)'/s'Hs. A path keeps
/// much the same direction from one λ to the next, so this spares many passes over the data.
/// </summary>
internal struct SecantKernel : IKernel
{
    // The observed and the expected curvature must be positive and within this ratio. Otherwise the step was too long
    // or too short to learn from.
    private const double LeastRatio = 0.5;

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

        // The changes of the gradient over the step s: y as observed, and Hs as the model expected.
        Doubles observed = model.Direction.Room;
        Doubles expected = model.Image.Room;
        double observedCurvature = 0;
        double expectedCurvature = 0;
        for (int a = team.Member; a < size; a += team.Members)
        {
            int j = team.Get(Sets.Parameters[fit], a);
            double step = team.Get(State.Trial[fit], j) - team.Get(State.Point[fit], j);
            double before = team.Get(State.Gradient[fit], j);
            team.Set(observed, a, team.Get(State.TrialGradient[fit], j) - before);
            team.Set(expected, a, team.Get(model.ExpectedGradient, a) - before);
            observedCurvature += step * team.Get(observed, a);
            expectedCurvature += step * team.Get(expected, a);
        }

        observedCurvature = team.Sum(observedCurvature);
        expectedCurvature = team.Sum(expectedCurvature);
        bool isMild =
            observedCurvature > LeastRatio * expectedCurvature && expectedCurvature > LeastRatio * observedCurvature;
        int rows = isMild ? size : 0;
        double perObserved = 1 / observedCurvature;
        double perExpected = -1 / expectedCurvature;
        for (int a = 0; a < rows; a++)
        {
            Doubles row = model.Hessian[a];
            V ofObserved = team.Get(observed, a) * perObserved;
            V ofExpected = team.Get(expected, a) * perExpected;
            for (int b = team.Member; b < Doubles.Pad(size); b += team.Lanes)
            {
                V lessExpected = V.MultiplyAdd(team.Load(expected, b), ofExpected, team.Load(row, b));
                team.Store(row, b, V.MultiplyAdd(team.Load(observed, b), ofObserved, lessExpected));
            }
        }
    }
}
