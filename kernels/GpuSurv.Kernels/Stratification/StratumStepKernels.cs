namespace GpuSurv.Kernels;

/// <summary>
/// Accepts or rejects the trial of each unsettled stratum, and says which have settled. An item is a fit.
/// </summary>
internal struct JudgeStrataKernel : IKernel
{
    // The first step may move a linear predictor by about this much. The limit keeps a ridge in every step.
    private const double FirstRadius = 8;
    private const double LargestRadius = 1024;

    // A rejected step is tried again at a quarter of its length.
    private const double Shortening = 4;

    // The relative rounding error of a sum of log-likelihoods.
    private const double Rounding = 1e-13;

    // A step that promises this share of the squared tolerance is lost in the rounding of the gradient.
    private const double NegligibleGain = 0.01;

    public required StratumSearch Search;

    /// <summary>Zero for the starting values, which are accepted as they are.</summary>
    public required int Round;

    /// <summary>Loosens the tolerance of the strata that are still unsettled.</summary>
    public required double LeastTolerance;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Search.Terms.Fits.Fits, item);
        double tolerance = team.Get(Search.Tolerances, fit);
        for (int number = team.Member; number < Search.StratumCount; number += team.Members)
        {
            int progress = Round == 0 ? StratumSearch.Accepted : team.Get(Search.Progress[fit], number);
            if (progress > StratumSearch.Settled)
                progress = Judge<T, V>(team, Search.Of<T, V>(team, fit, number), tolerance);
            team.Set(Search.Progress[fit], number, progress);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private readonly int Judge<T, V>(T team, in SearchedStratum stratum, double toleranceOfFit)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        Doubles state = stratum.State;
        double leastTolerance = Scalar.Max(team.Get(state, StratumSearch.LeastTolerance), LeastTolerance);
        double tolerance = Scalar.Max(toleranceOfFit, leastTolerance);

        double loss = stratum.Total<T, V>(team, RowTerms.Loss);
        double size = Math.Abs(loss);
        for (int k = 0; k < stratum.Extras; k++)
            size += Math.Abs(stratum.Total<T, V>(team, RowTerms.FirstExtra + k));
        loss = One.IfLess(size, Penalty.Wall, loss, Penalty.Wall).Value;

        double before = Round == 0 ? Penalty.Wall : team.Get(state, StratumSearch.Loss);
        double weight = team.Get(state, StratumSearch.Weight);
        double radius = team.Get(state, StratumSearch.Radius);
        int progress = StratumSearch.Rejected;
        if (loss <= before + Rounding * (weight + Math.Abs(before)))
        {
            double violation = Accept<T, V>(team, stratum, loss);

            // The first step may have used an old Hessian, whose promise means little.
            double gain = Round <= 1 ? Penalty.Wall : team.Get(state, StratumSearch.PromisedGain);
            progress = violation > tolerance * weight ? StratumSearch.Accepted : StratumSearch.Settled;
            progress = gain > NegligibleGain * tolerance * tolerance * weight ? progress : StratumSearch.Settled;

            // A start with no finite loss is left to the solver, which then takes a shorter step of its own.
            progress = loss < Penalty.Wall ? progress : StratumSearch.Settled;
            radius = Round == 0 ? FirstRadius : Scalar.Min(2 * radius, LargestRadius);
        }
        else
        {
            radius = Scalar.Min(radius, team.Get(state, StratumSearch.StepLength)) / Shortening;
        }

        team.Set(state, StratumSearch.Radius, radius);

        // A stratum that the coefficients have disturbed may no longer be on a ridge, and must follow them closely.
        bool isDisturbed = Round == 0 && progress > StratumSearch.Settled;
        team.Set(state, StratumSearch.LeastTolerance, isDisturbed ? 0 : leastTolerance);
        return progress;
    }

    /// <summary>Moves to the trial, and returns its largest violation of the optimality conditions.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double Accept<T, V>(T team, in SearchedStratum stratum, double loss)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        team.Set(stratum.State, StratumSearch.Loss, loss);
        double violation = 0;
        for (int k = 0; k < stratum.Extras; k++)
        {
            team.Set(stratum.Point, k, team.Get(stratum.Trial, k));
            team.Set(stratum.Gradient, k, stratum.Total<T, V>(team, RowTerms.FirstExtra + k));
            violation = Scalar.Max(violation, Math.Abs(stratum.FreeGradient<T, V>(team, k)));
        }

        return violation;
    }
}

/// <summary>
/// Proposes the next trial of each unsettled stratum: a Newton step with a ridge of |gradient|/radius, cut off at the
/// bounds. The ridge keeps the step within about the radius where the Hessian is singular, as in a stratum with few
/// rows, and it vanishes with the gradient, so convergence stays quadratic (Li, Fukushima, Qi and Yamashita 2004).
/// An item is a fit.
/// </summary>
internal struct StepStrataKernel : IKernel
{
    // Where the Hessian is indefinite the ridge grows by this factor until the sum is definite. The limit on the tries
    // ends the loop for a Hessian that is not finite.
    private const double RidgeGrowth = 4;
    private const int MostTries = 40;

    // A step in an extra's exponential could take that below zero, so it leaves at least this share.
    private const double LeastShare = 0.01;

    public required StratumSearch Search;

    /// <summary>
    /// Non-zero if the chunks have just written their Hessians. If not, each stratum's last one serves.
    /// </summary>
    public required int HasNewHessians;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Search.Terms.Fits.Fits, item);
        for (int number = team.Member; number < Search.StratumCount; number += team.Members)
        {
            int progress = team.Get(Search.Progress[fit], number);
            SearchedStratum stratum = Search.Of<T, V>(team, fit, number);
            if (progress == StratumSearch.Accepted && HasNewHessians > 0)
                stratum.ReadHessian<T, V>(team);
            if (progress > StratumSearch.Settled && team.Get(stratum.State, StratumSearch.HasHessian) > 0)
            {
                FactoriseWithRidge<T, V>(team, stratum);
                Propose<T, V>(team, stratum);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void FactoriseWithRidge<T, V>(T team, in SearchedStratum stratum)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        double steepest = 0;
        for (int k = 0; k < stratum.Extras; k++)
        {
            double slope = Math.Abs(stratum.FreeGradient<T, V>(team, k)) / team.Get(stratum.Sensitivity, k);
            steepest = Scalar.Max(steepest, slope);
        }

        double ridge = steepest / team.Get(stratum.State, StratumSearch.Radius);
        int failedRows = 1;
        for (int tries = 0; tries < MostTries && failedRows > 0; tries++)
        {
            failedRows = Factorise<T, V>(team, stratum, ridge);
            ridge *= RidgeGrowth;
        }
    }

    /// <summary>Leaves out the extras that are pressed against a bound. Returns how many other rows failed.</summary>
    [MethodImpl(AggressiveInlining)]
    private static int Factorise<T, V>(T team, in SearchedStratum stratum, double ridge)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int failedRows = 0;
        for (int k = 0; k < stratum.Extras; k++)
        {
            double sensitivity = team.Get(stratum.Sensitivity, k);
            double ownRidge = ridge * sensitivity * sensitivity;

            // With φ = e^θ, the second derivative by φ is that by θ less the first, over φ².
            double changeOfScale = stratum.StepsInExponential<T, V>(team, k) ? -team.Get(stratum.Gradient, k) : 0;

            // A definite Hessian gives a pivot of at least the ridge; one much nearer zero would give a wild step.
            double freePivot = ownRidge / 2;
            double leastPivot =
                stratum.FreeGradient<T, V>(team, k) == team.Get(stratum.Gradient, k) ? freePivot : Penalty.Wall;
            double pivot = SmallCholesky.AddRow<T, V>(
                team,
                stratum.Factor,
                k,
                stratum.Hessian[k],
                ownRidge + changeOfScale,
                leastPivot
            );
            if (leastPivot < Penalty.Wall && pivot <= leastPivot)
                failedRows++;
        }

        return failedRows;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Propose<T, V>(T team, in SearchedStratum stratum)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        for (int k = 0; k < stratum.Extras; k++)
            team.Set(stratum.Step, k, -team.Get(stratum.Gradient, k));
        SmallCholesky.SolveLower<T, V>(team, stratum.Factor, stratum.Extras, stratum.Step);
        SmallCholesky.SolveUpper<T, V>(team, stratum.Factor, stratum.Extras, stratum.Step);

        double gain = 0;
        double length = 0;
        for (int k = 0; k < stratum.Extras; k++)
        {
            double step = team.Get(stratum.Step, k);
            double viaExponential = Elementary.Log1p<One>(Scalar.Max(step, LeastShare - 1)).Value;
            double trial =
                team.Get(stratum.Point, k) + (stratum.StepsInExponential<T, V>(team, k) ? viaExponential : step);
            team.Set(stratum.Trial, k, Scalar.Clamp(trial, team.Get(stratum.Lower, k), team.Get(stratum.Upper, k)));
            gain -= step * team.Get(stratum.Gradient, k);
            length = Scalar.Max(length, Math.Abs(step) * team.Get(stratum.Sensitivity, k));
        }

        team.Set(stratum.State, StratumSearch.PromisedGain, gain);
        team.Set(stratum.State, StratumSearch.StepLength, length);
    }
}
