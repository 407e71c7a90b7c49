namespace GpuSurv.Kernels;

/// <summary>
/// Conjugate gradients on Newton's equations over the set of jumps, until the remainder's squared norm reaches its
/// goal or the curvature is not positive. The preconditioner is the sum of
/// the EM algorithm's scaling, which suits smooth changes and exact times, and the convex minorant algorithm's, which
/// suits moving mass between neighbours.
/// </summary>
[SkipLocalsInit]
internal struct StepIterateKernel : IKernel
{
    // Jumps that the data cannot tell apart make the Hessian singular.
    private const double Ridge = 1e-11;

    // Which of two such jumps carries the mass can hang on a coefficient, and the profile then has a kink. This share
    // of the EM algorithm's curvature keeps a cautious response finite there.
    private const double ResponseRidge = 1e-9;

    // Where the curvature is not positive, the step along the search direction is at most the inverse of this.
    private const double LeastCurvaturePerNorm = 0.1;

    public required StepArrays Arrays;

    /// <summary>
    /// How many products this launch may take. Zero unless <see cref="StepProductKernel.TakesOnePass"/>: inside this
    /// kernel's loop, PoCL 3.1's optimiser gets the general product wrong under right truncation.
    /// </summary>
    public required int MostProducts;

    /// <summary>
    /// Non-zero to begin. The remainder is then minus the gradient, the last product or both, as the orders say.
    /// Otherwise the last product must be that of the search direction.
    /// </summary>
    public required int Begins;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        StepState state = Arrays.StateOf<T, V>(team, item);
        bool isFirst = Begins != 0 && team.Get(state.Orders, StepOrder.Round) <= 0;
        double earlierNorm = team.Get(state.Status, StepStatus.FirstNorm);
        int earlierIterations = Begins != 0 ? 0 : (int)team.Get(state.Status, StepStatus.Iterations) + 1;
        double norm = Iterate<T, V>(team, state, Begins, team.Get(state.Status, StepStatus.Norm), out double curvature);
        double firstNorm = isFirst ? norm : earlierNorm;
        double goal = team.Get(state.Orders, StepOrder.GoalShare) * firstNorm;
        int unfinished = GoesOn(Begins != 0 ? 1.0 : curvature, norm, goal);
        int products = 0;
        while (products < unfinished * MostProducts)
        {
            StepProductKernel.MultiplySearch<T, V>(team, state);
            norm = Iterate<T, V>(team, state, begins: 0, norm, out curvature);
            unfinished = GoesOn(curvature, norm, goal);
            products++;
        }

        if (team.Member == 0)
        {
            team.Set(state.Status, StepStatus.Norm, norm);
            team.Set(state.Status, StepStatus.FirstNorm, firstNorm);
            team.Set(state.Status, StepStatus.Iterations, earlierIterations + products);
            team.Set(state.Status, StepStatus.Unfinished, unfinished);
        }
    }

    /// <summary>1 or 0; 0 if a number is NaN.</summary>
    [MethodImpl(AggressiveInlining)]
    private static int GoesOn(double curvature, double norm, double goal) =>
        (int)One.IfLess(0, curvature, One.IfLess(goal, norm, 1, 0), 0).Value;

    /// <summary>Takes one step along the search direction, unless it begins. Returns the new squared norm.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static double Iterate<T, V>(T team, in StepState state, int begins, double lastNorm, out double curvature)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int size = (int)team.Get(state.Status, StepStatus.SetSize);
        int continuing = begins == 0 ? size : 0;
        Begin<T, V>(team, state, size - continuing);
        curvature = team.Sum(TakeProduct<T, V>(team, state, continuing));
        Advance<T, V>(team, state, continuing, lastNorm, curvature);
        team.Sync();
        double norm = team.Sum(Precondition<T, V>(team, state, size, out StepReview review));
        double slope = team.Sum(review.Slope);
        double blocked = team.Sum(review.Blocked);
        double overshoot = team.Max(review.Overshoot);
        TurnSearch<T, V>(team, state, size, memory: begins == 0 ? norm / lastNorm : 0);
        if (team.Member == 0)
        {
            team.Set(state.Status, StepStatus.Slope, slope);
            team.Set(state.Status, StepStatus.Blocked, blocked);
            team.Set(state.Status, StepStatus.FeasibleLength, 1 / overshoot);
        }

        return norm;
    }

    [MethodImpl(AggressiveInlining)]
    private static void Begin<T, V>(T team, in StepState state, int size)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int round = (int)team.Get(state.Orders, StepOrder.Round);
        Ints set = state.Set;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            double gradient = round == StepOrder.ResponseRound ? 0 : team.Get(state.Gradient, k);
            double product = round == 0 ? 0 : StepSums.At<T, V>(team, state, k);
            team.Set(state.Remainder, k, -gradient - product);
            team.Set(state.Search, k, 0);
        }
    }

    /// <summary>
    /// Adds the ridge to the Hessian's product with the search direction, and leaves that in the place of the
    /// preconditioned remainder. Returns this member's part of the curvature along the direction.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static double TakeProduct<T, V>(T team, in StepState state, int size)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int round = (int)team.Get(state.Orders, StepOrder.Round);
        double cautious = team.Get(state.Orders, StepOrder.Cautious);
        Ints set = state.Set;
        Ints endsFrom = state.Data.EndsFrom;
        Doubles riskSums = state.RiskSums;
        Doubles levelCurvature = state.LevelCurvature;
        Doubles search = state.Search;
        Doubles products = state.Preconditioned;
        double curvature = 0;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            double ridge = Ridge * team.Get(levelCurvature, k);
            if (round == StepOrder.ResponseRound && cautious != 0)
                ridge += ResponseRidge * team.Get(state.Intensity, k) / team.Get(state.Jumps, k);
            double along = team.Get(search, k);
            double product = team.Get(riskSums, team.Get(endsFrom, k)) + ridge * along;
            team.Set(products, k, product);
            curvature += along * product;
        }

        return curvature;
    }

    /// <summary>Moves the step and the remainder along the search direction.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Advance<T, V>(T team, in StepState state, int size, double norm, double curvature)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        // Where the loss is concave, the search direction still descends, and is followed a bounded way. A response
        // must solve its equations, and so stays where it is.
        int round = (int)team.Get(state.Orders, StepOrder.Round);
        double boundedLength = norm / Scalar.Max(-curvature, LeastCurvaturePerNorm * norm);
        double lengthIfConcave = round == StepOrder.ResponseRound ? 0 : boundedLength;
        double length = curvature > 0 ? norm / curvature : lengthIfConcave;
        Ints set = state.Set;
        Doubles step = state.Step;
        Doubles search = state.Search;
        Doubles remainder = state.Remainder;
        Doubles products = state.Preconditioned;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            team.Set(step, k, team.Get(step, k) + length * team.Get(search, k));
            team.Set(remainder, k, team.Get(remainder, k) - length * team.Get(products, k));
        }
    }

    /// <summary>
    /// Returns this member's part of the remainder's squared norm. The review of the step shares the loop, where it is
    /// hidden behind the divisions.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static double Precondition<T, V>(T team, in StepState state, int size, out StepReview review)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Ints set = state.Set;
        Doubles remainder = state.Remainder;
        Doubles levelCurvature = state.LevelCurvature;
        Doubles jumps = state.Jumps;
        Doubles intensity = state.Intensity;
        Doubles preconditioned = state.Preconditioned;
        Doubles step = state.Step;
        Doubles gradient = state.Gradient;
        Doubles kept = state.Kept;
        double cautious = team.Get(state.Orders, StepOrder.Cautious);
        double norm = 0;
        review = new StepReview { Overshoot = 1 };
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            int earlier = team.Get(set, Math.Max(0, j - 1));
            int later = team.Get(set, j + 1);
            double here = team.Get(remainder, k);
            double jump = team.Get(jumps, k);

            // The convex minorant algorithm moves each level of Λ by its own Newton step, and a jump by their
            // difference.
            double levelAfter = (here - team.Get(remainder, later)) / team.Get(levelCurvature, k);
            double levelBefore = (team.Get(remainder, earlier) - here) / team.Get(levelCurvature, earlier);
            double emStep = here * jump * Scalar.Max(1 / team.Get(intensity, k), jump);
            double value = levelAfter - levelBefore + emStep;
            team.Set(preconditioned, k, value);
            norm += value * here;
            review.Add(jump, team.Get(step, k), team.Get(gradient, k), team.Get(kept, k), cautious);
        }

        return norm;
    }

    /// <summary>The next direction is the preconditioned remainder, plus a multiple of the last.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void TurnSearch<T, V>(T team, in StepState state, int size, double memory)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Ints set = state.Set;
        Doubles search = state.Search;
        Doubles preconditioned = state.Preconditioned;
        for (int j = team.Member; j < size; j += team.Members)
        {
            int k = team.Get(set, j);
            team.Set(search, k, team.Get(preconditioned, k) + memory * team.Get(search, k));
        }
    }

    /// <summary>
    /// One member's part of the loss's slope along the step, and of how the step stands to the bounds.
    /// </summary>
    private struct StepReview
    {
        public double Slope;
        public double Blocked;

        /// <summary>The largest ratio of a jump's fall to the room that it has; at least 1.</summary>
        public double Overshoot;

        [MethodImpl(AggressiveInlining)]
        public void Add(double jump, double change, double gradient, double kept, double cautious)
        {
            Slope += change * gradient;
            double room = jump * (1 - kept);
            if (room + change < 0)
            {
                Blocked += jump > 0 ? 1 - cautious : 1;
                Overshoot = Scalar.Max(Overshoot, jump > 0 ? -change / room : 1);
            }
        }
    }
}
