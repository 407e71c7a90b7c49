namespace GpuSurv.Kernels;

/// <summary>
/// One iteration of conjugate gradients on Newton's equations over the set of jumps. The preconditioner is the sum of
/// the EM algorithm's scaling, which suits smooth changes and exact times, and the convex minorant algorithm's, which
/// suits moving mass between neighbours.
/// </summary>
internal struct StepIterateKernel : IKernel
{
    // Jumps that the data cannot tell apart make the Hessian singular.
    private const double Ridge = 1e-11;

    // Which of two such jumps carries the mass can hang on a coefficient, and the profile then has a kink. This share
    // of the EM algorithm's curvature keeps a cautious response finite there.
    private const double ResponseRidge = 1e-9;

    public required StepState State;

    /// <summary>
    /// Non-zero to begin. The remainder is then minus the gradient, the last product or both, as the orders say.
    /// </summary>
    public required int Begins;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(State.Fits.Fits, item);
        int size = (int)team.Get(State.Status[fit], StepSignal.SetSize);
        Doubles remainder = State.Remainder(fit);
        Doubles search = State.Search(fit);
        Doubles scaled = State.Preconditioned(fit);
        Doubles step = State.Step(fit);
        Doubles stiffness = State.Stiffness(fit);
        Doubles jumps = State.Jumps(fit);
        Doubles gradient = State.Gradient(fit);
        Doubles intensity = State.Intensity(fit);
        Ints set = State.Sets[fit];
        double norm = team.Get(State.Status[fit], StepSignal.Norm);
        double cautious = team.Get(State.Orders[fit], StepSignal.Cautious);
        double curvature = 0;
        int round = (int)team.Get(State.Orders[fit], StepSignal.Round);
        int continuing = Begins == 0 ? size : 0;
        for (int j = team.Member; j < size - continuing; j += team.Members)
        {
            int k = team.Get(set, j);
            team.Set(
                remainder,
                k,
                -(round == StepSignal.Response ? 0 : team.Get(gradient, k))
                    - (round == 0 ? 0 : StepSums.At<T, V>(team, State, fit, k))
            );
            team.Set(search, k, 0);
        }

        for (int j = team.Member; j < continuing; j += team.Members)
        {
            int k = team.Get(set, j);
            double ridge = Ridge * team.Get(stiffness, k);
            if (round == StepSignal.Response && cautious != 0)
                ridge += ResponseRidge * team.Get(intensity, k) / team.Get(jumps, k);
            double along = team.Get(search, k);
            double product = StepSums.At<T, V>(team, State, fit, k) + ridge * along;
            team.Set(scaled, k, product);
            curvature += along * product;
        }

        // Where the loss bends down, the search direction still descends, and is followed a bounded way.
        curvature = team.Sum(curvature);
        double length =
            curvature > 0 ? norm / curvature
            : round == StepSignal.Response ? 0
            : norm / Scalar.Max(-curvature, 0.1 * norm);
        for (int j = team.Member; j < continuing; j += team.Members)
        {
            int k = team.Get(set, j);
            team.Set(step, k, team.Get(step, k) + length * team.Get(search, k));
            team.Set(remainder, k, team.Get(remainder, k) - length * team.Get(scaled, k));
        }

        team.Sync();
        double next = 0;
        double slope = 0;
        double overshoot = 1;
        double blocked = 0;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            int earlier = team.Get(set, Math.Max(0, j - 1));
            double here = team.Get(remainder, k);
            double jump = team.Get(jumps, k);
            double change = team.Get(step, k);
            double level = (here - team.Get(remainder, team.Get(set, j + 1))) / team.Get(stiffness, k);
            double value =
                level
                - (team.Get(remainder, earlier) - here) / team.Get(stiffness, earlier)
                + here * jump * Scalar.Max(1 / team.Get(intensity, k), jump);
            team.Set(scaled, k, value);
            next += value * here;
            slope += change * team.Get(gradient, k);
            double room = jump * (1 - team.Get(State.Kept(fit), k));
            if (room + change < 0)
            {
                blocked += jump > 0 ? 1 - cautious : 1;
                overshoot = Scalar.Max(overshoot, jump > 0 ? -change / room : 1);
            }
        }

        next = team.Sum(next);
        slope = team.Sum(slope);
        blocked = team.Sum(blocked);
        overshoot = team.Max(overshoot);
        double memory = Begins == 0 ? next / norm : 0;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            team.Set(search, k, team.Get(scaled, k) + memory * team.Get(search, k));
        }

        if (team.Member == 0)
        {
            team.Set(State.Status[fit], StepSignal.Norm, next);
            team.Set(State.Status[fit], StepSignal.Curvature, curvature);
            team.Set(State.Status[fit], StepSignal.Slope, slope);
            team.Set(State.Status[fit], StepSignal.Blocked, blocked);
            team.Set(State.Status[fit], StepSignal.Room, 1 / overshoot);
        }
    }
}
