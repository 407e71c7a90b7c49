using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// The decisions for one fit of a batch: whether to take a step, how closely to solve the quadratic model, when to
/// recompute the Hessian and when to stop. It sees only the fit's status, so a result never depends on the rest of the
/// batch.
/// </summary>
/// <param name="plan">The fit.</param>
/// <param name="isSurrogate">Whether its steps make up the M-steps of an EM algorithm.</param>
/// <param name="mostSteps">At one λ.</param>
/// <param name="parameterCount">Tells what a gradient costs.</param>
/// <param name="allowsFloats">Whether each λ begins in floats.</param>
internal sealed class FitControl(FitPlan plan, bool isSurrogate, int mostSteps, int parameterCount, bool allowsFloats)
{
    /// <summary>
    /// A step that moves some linear predictor by more than this is not a last step, however small the gradient.
    /// </summary>
    public const double LongStep = 0.01;

    // So many long steps with next to no gradient follow an asymptote; near a maximum Newton's steps shrink at once.
    private const int StepsToProveRunaway = 5;

    // A step must gain this share of what the model expects (Armijo's rule).
    private const double SufficientGain = 1e-4;

    // The relative rounding error of the loss. A gain of fewer such errors than the second says nothing of the model.
    private const double Rounding = 1e-13;
    private const double ClearOfRounding = 10;
    private const double RoundingInFloats = 1e-6;

    // The fit with the tangent at the pilot only chooses the local optimum, so it need not be precise.
    private const double PilotTolerance = 1e-4;

    // Reweighting usually settles within this many steps. After that the tangent moves within a step too.
    private const int StepsBeforeMovingTangent = 8;

    // An M-step ends at this share of the violation that its E-step left, or after so many steps.
    private const double MStepShare = 0.01;
    private const int MostMStepSteps = 20;

    // A new λ has no violation to go by, so its first M-step ends at this many times the plan's tolerance.
    private const double FirstMStepFactor = 10;

    // Up to this size, work on a working set is cheap beside a pass over the data.
    private const int SmallSet = 40;

    // Newton's method needs about this many steps. Long steps after that may be following a nearly flat direction.
    private const int UsualSteps = 5;

    // A fit that takes more steps than this may be ill-conditioned, and gets Hessians in doubles.
    private const int MostRoughSteps = 12;

    // The share of the violation that a step's model may keep. Only a nearly exact solve sees a flat direction.
    private const double ForcingWhenFlat = 1e-4;
    private const double ForcingOfSmallSet = 1e-3;
    private const double ForcingOfLargeSet = 0.03;

    // A model need not be solved beyond this share of the plan's tolerance, unless it must be solved to the last digit.
    private const double ShareOfTolerance = 0.2;
    private const double LastDigit = 1e-17;

    // Even with a new Hessian a λ takes this many steps. Any more are put down to the Hessian's age.
    private const int StepsWithNewHessian = 2;

    // A Hessian that misjudges a step's gain by more than this share is replaced at once.
    private const double LargestMisjudgement = 0.2;

    // For each row: the time of a Hessian and of a gradient, as a fixed part and a part that grows with the columns.
    private const double HessianOverhead = 300;
    private const double HessianPerCell = 0.2;
    private const double GradientOverhead = 500;
    private const double GradientPerParameter = 3;

    // A Hessian that costs next to nothing is computed at every step.
    private const double NegligibleCost = 0.05;

    private readonly TrustRegion region = new();
    private readonly PrecisionControl precision = new(allowsFloats, plan.Tolerance);
    private double loss;
    private double lastStepLength;
    private int setSize;
    private int reweightings;
    private int longSteps;
    private bool isAtPilot = plan.Pilot is not null;

    // Whether the next trial is the point itself, and whether the last one was accepted and was another point.
    private bool staysPut = true;
    private bool wasAccepted;
    private bool hasMoved;

    // Whether floats made the trial that is to be judged, and so perhaps the loss that it is compared with.
    private bool isTrialFromFloats;

    private bool isHessianDue = true;
    private bool isHessianNew;
    private int stepsLostToOldHessian;

    private bool isEStepDue = true;
    private double mStepTolerance;
    private int mStepSteps;

    /// <summary>The position of the present λ in the plan.</summary>
    public int Position { get; private set; }

    public bool Finished { get; private set; }

    /// <summary>At the present λ: Newton steps, or EM steps.</summary>
    public int Steps { get; private set; }

    public bool BeganInFloats { get; } = allowsFloats;

    public Precision Precision => precision.Precision;

    /// <summary>Whether the next evaluation must begin with an E-step.</summary>
    public bool WantsAnchor => isSurrogate && isEStepDue;

    public bool WantsRefresh => isHessianDue && !staysPut;

    public bool WantsSecant =>
        wasAccepted && hasMoved && !isHessianDue && !isSurrogate && setSize > SmallSet && Steps <= MostRoughSteps;

    private Ending? EndingIfOutOfSteps => Steps >= mostSteps ? Ending.OutOfSteps : null;

    private bool IsAtPreliminaryPilot => isAtPilot && !plan.OneStep;

    /// <summary>
    /// Takes in an evaluation of the trial in floats. If <see cref="Precision"/> is then doubles, the trial must be
    /// evaluated again before it is judged. So no λ ends on the word of floats, whether it converges or fails.
    /// </summary>
    public void ReviewFloats(ReadOnlySpan<double> status)
    {
        isTrialFromFloats = true;
        precision.Review(status, couldConverge: !IsAtPreliminaryPilot);
        int steps = Steps + 1;
        bool mayBeFlat = steps > UsualSteps && status[Status.WatchedStepLength] > LongStep;
        if (mayBeFlat || steps >= Math.Min(MostRoughSteps, mostSteps))
            precision.PassToDoubles();
    }

    /// <summary>Takes in the evaluation of the trial. Returns how the present λ ended, or null if it goes on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Ending? Judge(ReadOnlySpan<double> status)
    {
        bool isWithinMStep = isSurrogate && !isEStepDue;
        bool isFinite = double.IsFinite(status[Status.Loss]) && status[Status.Violation] < Penalty.Wall;
        if (staysPut && !isFinite)
            return Steps > 0 ? Ending.Stalled : Ending.NotFinite;

        isEStepDue = false;
        hasMoved = !staysPut;
        staysPut = false;
        wasAccepted = !hasMoved || JudgeStep(status, isFinite);
        isTrialFromFloats = false;
        if (!wasAccepted)
            return region.HasCollapsed ? Ending.Stalled : EndingIfOutOfSteps;

        loss = status[Status.Loss];
        if (!isWithinMStep)
            return JudgePoint(status[Status.Violation]);
        ContinueMStep(status[Status.Violation]);
        return null;
    }

    /// <summary>Goes on to the next λ, whose first step needs no new evaluation, or finishes.</summary>
    public void Advance(bool last)
    {
        Finished = last || Position + 1 == plan.Lambdas.Count;
        if (Finished)
        {
            // These orders give the Hessian at the last trial, should the plan want it.
            wasAccepted = true;
            isHessianDue = true;
            staysPut = false;
            return;
        }

        Position++;
        Steps = 0;
        reweightings = 0;
        longSteps = 0;
        lastStepLength = 0;
        isAtPilot = plan.Pilot is not null;
        region.Reopen();
        precision.BeginLambda();
        mStepTolerance = FirstMStepFactor * plan.Tolerance;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteOrders(Span<double> orders)
    {
        bool mayBeFlat = lastStepLength > LongStep && (Steps > UsualSteps || longSteps > 0);
        bool needsDoubles = mayBeFlat || Finished || Steps >= MostRoughSteps;
        double usualForcing = setSize <= SmallSet ? ForcingOfSmallSet : ForcingOfLargeSet;
        orders[Order.Lambda] = plan.Lambdas[Position];
        orders[Order.Accept] = wasAccepted ? 1 : 0;
        orders[Order.Tangent] = PlaceOfTangent();
        orders[Order.Radius] = staysPut ? 0 : region.Radius;
        orders[Order.Forcing] = mayBeFlat ? ForcingWhenFlat : usualForcing;
        orders[Order.Secant] = WantsSecant ? 1 : 0;
        orders[Order.RoughFrom] = needsDoubles ? int.MaxValue : SmallSet / 2;
        orders[Order.LeastGoal] = mayBeFlat || isSurrogate ? LastDigit : ShareOfTolerance * plan.Tolerance;
        orders[Order.Refresh] = WantsRefresh ? 1 : 0;
    }

    /// <summary>Notes the working set's new size. Returns whether the Hessian needs work.</summary>
    public bool Resize(int size)
    {
        bool needsWork = WantsRefresh || size > setSize;
        setSize = size;
        if (WantsRefresh)
        {
            isHessianDue = false;
            isHessianNew = true;
            stepsLostToOldHessian = 0;
        }

        return needsWork;
    }

    private int PlaceOfTangent()
    {
        if (isAtPilot)
            return Tangent.AtPilot;
        return reweightings > StepsBeforeMovingTangent && !isSurrogate ? Tangent.Moving : Tangent.AtPoint;
    }

    /// <summary>
    /// Whether the step lowered the objective enough. The trust region and the Hessian learn from it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool JudgeStep(ReadOnlySpan<double> status, bool isFinite)
    {
        double noise = (isTrialFromFloats ? RoundingInFloats : Rounding) * (1 + Math.Abs(loss));
        double expectedChange = status[Status.ExpectedLoss] + status[Status.PenaltyChange];
        double actualChange = status[Status.Loss] - loss + status[Status.PenaltyChange];
        if (!isSurrogate)
            Steps++;
        bool isGain = isFinite && actualChange <= SufficientGain * expectedChange + noise;
        if (!isGain)
        {
            Reject(status[Status.StepLength]);
            return false;
        }

        double agreement = expectedChange < -ClearOfRounding * noise ? actualChange / expectedChange : 1;
        region.Accept(status[Status.StepLength], agreement, isHessianNew);
        AgeHessian(agreement);
        lastStepLength = status[Status.WatchedStepLength];
        return true;
    }

    private void Reject(double stepLength)
    {
        // Rounding in floats cannot spoil a long step. Any other says nothing of the trust region.
        bool isLong = double.IsFinite(stepLength) && stepLength > LongStep;
        if (isTrialFromFloats && !isLong)
            precision.PassToDoubles();
        else
            region.Reject(stepLength, isHessianNew);

        // An old Hessian may be to blame too. A new one needs the point evaluated again.
        bool hasLeftFloats = isTrialFromFloats && Precision == Precision.Doubles;
        isHessianDue = hasLeftFloats || !isHessianNew;
        staysPut = isHessianDue;
    }

    /// <summary>
    /// A new Hessian is due once the old one has cost as much in extra steps, or has misjudged a step.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AgeHessian(double agreement)
    {
        if (Steps > StepsWithNewHessian)
            stepsLostToOldHessian++;
        double hessianTime = HessianOverhead + HessianPerCell * setSize * setSize;
        double costInSteps = hessianTime / (GradientOverhead + GradientPerParameter * parameterCount);
        isHessianDue =
            stepsLostToOldHessian >= costInSteps - NegligibleCost
            || Math.Abs(agreement - 1) > LargestMisjudgement
            || Steps == MostRoughSteps;
        isHessianNew = false;
    }

    private void ContinueMStep(double violation)
    {
        mStepSteps++;
        if (violation > mStepTolerance && mStepSteps < MostMStepSteps)
            return;
        isEStepDue = true;
        staysPut = true;
        Steps++;
    }

    /// <summary>For a point whose violation is the likelihood's own, and not only a surrogate's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Ending? JudgePoint(double violation)
    {
        mStepTolerance = Math.Max(MStepShare * violation, Rounding);
        mStepSteps = 0;
        if (IsAtPreliminaryPilot)
        {
            isAtPilot = violation > PilotTolerance;
            return EndingIfOutOfSteps;
        }

        if (violation > plan.Tolerance)
        {
            reweightings++;
            return EndingIfOutOfSteps;
        }

        if (lastStepLength <= LongStep)
            return Ending.Converged;
        longSteps++;
        if (longSteps >= StepsToProveRunaway)
            return Ending.Unbounded;
        isHessianDue = true;
        return EndingIfOutOfSteps;
    }
}
