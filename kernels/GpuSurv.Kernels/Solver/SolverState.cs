namespace GpuSurv.Kernels;

/// <summary>
/// The parameters of a model in the blocks that the penalty treats as one. The free blocks come first.
/// </summary>
internal struct Blocks
{
    /// <summary>The parameters, block after block. A parameter that is held at its start is in none.</summary>
    public required Ints Members;

    /// <summary>Where each block starts among the members, and where the last one ends.</summary>
    public required Ints Starts;
    public required int Count;

    /// <summary>By parameter: the penalty acts on factor·b. Zero for a free parameter.</summary>
    public required Doubles Factors;

    /// <summary>By parameter: a bound that it may reach.</summary>
    public required Doubles Lower;

    /// <summary>
    /// By parameter: the most that one unit moves any linear predictor. Steps are measured in these terms.
    /// </summary>
    public required Doubles Sensitivity;

    /// <summary>By parameter: the size of its block.</summary>
    public required Ints Sizes;

    /// <summary>The parameters before this one are watched: a fit fails if one of them runs off to infinity.</summary>
    public required int Watched;
}

/// <summary>The places in a fit's row of orders, which the host writes before each step.</summary>
internal static class Order
{
    public const int Lambda = 0;

    /// <summary>Non-zero if the trial becomes the fit's point.</summary>
    public const int Accept = 1;

    /// <summary>One of the <see cref="Tangent"/> values.</summary>
    public const int Tangent = 2;

    /// <summary>The half-width of the box that the step must stay in.</summary>
    public const int Radius = 3;

    /// <summary>The step must bring the quadratic model's violation down to this share of the fit's.</summary>
    public const int Forcing = 4;

    /// <summary>Non-zero if the Hessian is to be computed afresh.</summary>
    public const int Refresh = 5;

    /// <summary>A violation that is small enough, whatever the forcing asks.</summary>
    public const int LeastGoal = 6;

    /// <summary>Non-zero if the Hessian is to be corrected along the last step.</summary>
    public const int Secant = 7;

    /// <summary>The size of working set from which the Hessian may be computed in floats.</summary>
    public const int RoughFrom = 8;

    /// <summary>The length of a row, padded.</summary>
    public const int Count = 16;
}

/// <summary>Where a concave penalty is replaced by its tangent.</summary>
internal static class Tangent
{
    public const int AtPilot = 0;
    public const int AtPoint = 1;

    /// <summary>
    /// At each coefficient's latest value, even within a step. It hurries a slow approach to the fixed point.
    /// </summary>
    public const int Moving = 2;
}

/// <summary>The places in a fit's row of status, which is all that the host reads back during a solve.</summary>
internal static class Status
{
    /// <summary>Minus the weighted mean log-likelihood at the trial.</summary>
    public const int Loss = 0;

    /// <summary>The held-out log-likelihood at the trial.</summary>
    public const int HeldOut = 1;

    /// <summary>The largest violation of the optimality conditions.</summary>
    public const int Violation = 2;

    /// <summary>The change in loss that the quadratic model expects of the step.</summary>
    public const int ExpectedLoss = 3;

    /// <summary>The change in the penalty, or a bound on it from above.</summary>
    public const int PenaltyChange = 4;

    /// <summary>The most that the step in one parameter moves a linear predictor.</summary>
    public const int StepLength = 5;

    /// <summary>The same among the parameters before <see cref="Blocks.Watched"/>.</summary>
    public const int WatchedStepLength = 6;
    public const int SetSize = 7;

    /// <summary>Non-zero if the descent needs another launch.</summary>
    public const int SweepsLeft = 8;

    /// <summary>The length of a row, padded.</summary>
    public const int Count = 16;
}

/// <summary>What the solver keeps on the back end, with a row for each fit.</summary>
internal struct SolverState
{
    /// <summary>The vectors that follow a fit's Hessian in <see cref="WorkingSets.Rows"/>.</summary>
    public const int Vectors = QuadraticModel.VectorsOfReals + 2;

    public required Blocks Blocks;
    public required Penalty Penalty;
    public required int ParameterCount;

    /// <summary>The parameters last accepted, and the loss's gradient there.</summary>
    public required DoubleRows Point;
    public required DoubleRows Gradient;

    /// <summary>Where the objective is evaluated next, and its answer.</summary>
    public required DoubleRows Trial;
    public required DoubleRows TrialGradient;

    /// <summary>For <see cref="Tangent.AtPilot"/>.</summary>
    public required DoubleRows Pilot;

    /// <summary>
    /// By parameter: the slope that a penalty keeps where it would level off. Zero for all but those that would run
    /// away.
    /// </summary>
    public required DoubleRows LeastSlopes;

    /// <summary>By block: non-zero if it is in the working set.</summary>
    public required IntRows Included;
    public required DoubleRows Orders;
    public required DoubleRows Status;
    public required FitList Fits;

    /// <summary>Where a fit takes the penalty's tangent: at its pilot if so ordered, else at the given point.</summary>
    [MethodImpl(AggressiveInlining)]
    public readonly Doubles TangentPoint<T, V>(T team, int fit, Doubles point)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V> => team.Get(Orders[fit], Order.Tangent) == Tangent.AtPilot ? Pilot[fit] : point;
}
