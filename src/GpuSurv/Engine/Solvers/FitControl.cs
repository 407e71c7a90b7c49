using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The decisions for one fit of a batch: whether to take a step, how far to trust the quadratic model, when to
/// recompute the Hessian and when to stop. It sees only the fit's status, so a result never depends on the rest of the
/// batch.
/// </summary>
internal sealed class FitControl(FitPlan plan, bool surrogate, int mostSteps, int parameterCount)
{
    /// <summary>
    /// A step that moves some linear predictor by more than this is not a last step, however small the gradient.
    /// </summary>
    public const double LongStep = 0.01;

    private const double UsualRadius = 4;
    private const double LargestRadius = 32;
    private const double SmallestRadius = 1e-13;
    private const double PilotTolerance = 1e-4;
    private const int SmallSet = 40;

    // A fit that takes more steps than this may be ill-conditioned, and gets exact Hessians.
    private const int MostRoughSteps = 12;
    private const int StepsToProveRunaway = 5;
    private const int MostMStepSteps = 20;
    private const int StepsBeforeMovingTangent = 8;

    private double loss;
    private double radius = UsualRadius;
    private double lastStep;
    private double mStepTolerance;
    private double debt;
    private int steps;
    private int mStepSteps;
    private int reweightings;
    private int longSteps;
    private int setSize;
    private bool staying = true;
    private bool anchoring = true;
    private bool fresh;
    private bool accepted;
    private bool moved;
    private bool refresh = true;
    private bool piloting = plan.Pilot is not null;

    /// <summary>The position of the present λ in the plan.</summary>
    public int Position { get; private set; }

    public bool Finished { get; private set; }

    /// <summary>Whether the next evaluation must begin with an E-step.</summary>
    public bool WantsAnchor => surrogate && anchoring;

    public bool WantsRefresh => refresh && !staying;

    public bool WantsSecant =>
        accepted && moved && !refresh && !surrogate && setSize > SmallSet && steps <= MostRoughSteps;

    public int Steps => steps;

    /// <summary>Takes in the evaluation of the trial. Returns how the present λ ended, or null if it goes on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Ending? Judge(ReadOnlySpan<double> status)
    {
        bool anchored = WantsAnchor;
        bool finite = double.IsFinite(status[Status.Loss]) && status[Status.Violation] < Penalty.Wall;
        if (staying && !finite)
            return steps > 0 ? Ending.Stalled : Ending.NotFinite;
        anchoring = false;
        moved = !staying;
        if (staying)
        {
            staying = false;
            accepted = true;
        }
        else if (!TakeStep(status, finite))
        {
            return radius < SmallestRadius ? Ending.Stalled
                : steps >= mostSteps ? Ending.OutOfSteps
                : null;
        }

        loss = status[Status.Loss];
        double violation = status[Status.Violation];
        if (surrogate && !anchored)
        {
            anchoring = staying = violation <= mStepTolerance || ++mStepSteps >= MostMStepSteps;
            steps += staying ? 1 : 0;
            return null;
        }

        mStepTolerance = Math.Max(0.01 * violation, 1e-13);
        mStepSteps = 0;
        if (piloting && !plan.OneStep)
            piloting = violation > PilotTolerance;
        else if (violation > plan.Tolerance)
            reweightings++;
        else if (lastStep <= LongStep)
            return Ending.Converged;
        else if (++longSteps >= StepsToProveRunaway)
            return Ending.Unbounded;
        else
            refresh = true;
        return steps >= mostSteps ? Ending.OutOfSteps : null;
    }

    /// <summary>Goes on to the next λ, whose first step needs no new evaluation, or finishes.</summary>
    public void Advance(bool last)
    {
        Finished = last || Position + 1 == plan.Lambdas.Count;
        if (Finished)
        {
            accepted = true;
            refresh = true;
            staying = false;
            return;
        }

        Position++;
        steps = 0;
        reweightings = 0;
        longSteps = 0;
        lastStep = 0;
        piloting = plan.Pilot is not null;
        radius = Math.Max(radius, UsualRadius);
        mStepTolerance = 10 * plan.Tolerance;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteOrders(Span<double> orders)
    {
        orders[Order.Lambda] = plan.Lambdas[Position];
        orders[Order.Accept] = accepted ? 1 : 0;
        orders[Order.Tangent] =
            piloting ? Tangent.AtPilot
            : reweightings > StepsBeforeMovingTangent && !surrogate ? Tangent.Moving
            : Tangent.AtPoint;
        orders[Order.Radius] = staying ? 0 : radius;

        // Small sets are cheap beside a pass over the data. Steps that stay long may be following a nearly flat
        // direction, which only an exact solve sees.
        bool flat = lastStep > LongStep && (steps > 5 || longSteps > 0);
        orders[Order.Forcing] =
            flat ? 1e-4
            : setSize <= SmallSet ? 1e-3
            : 0.03;
        orders[Order.Secant] = WantsSecant ? 1 : 0;
        orders[Order.RoughFrom] = flat || Finished || steps >= MostRoughSteps ? int.MaxValue : SmallSet / 2;
        orders[Order.Enough] = flat || surrogate ? 1e-17 : 0.2 * plan.Tolerance;
        orders[Order.Refresh] = WantsRefresh ? 1 : 0;
    }

    /// <summary>Notes the working set's new size. Returns whether the Hessian needs work.</summary>
    public bool Plan(int size)
    {
        bool changed = WantsRefresh || size > setSize;
        setSize = size;
        if (WantsRefresh)
        {
            refresh = false;
            fresh = true;
            debt = 0;
        }
        return changed;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TakeStep(ReadOnlySpan<double> status, bool finite)
    {
        double noise = 1e-13 * (1 + Math.Abs(loss));
        double length = status[Status.StepLength];
        double expected = status[Status.ExpectedLoss] + status[Status.PenaltyChange];
        double actual = status[Status.Loss] - loss + status[Status.PenaltyChange];
        steps += surrogate ? 0 : 1;
        accepted = finite && actual <= 1e-4 * expected + noise;
        if (!accepted)
        {
            // An old Hessian may be to blame. Refreshing it needs the point evaluated again, which a step of length
            // zero does.
            radius = double.IsFinite(length) ? Math.Min(radius, length) / (fresh ? 4 : 1.5) : 0;
            staying = refresh = !fresh;
            return false;
        }

        double agreement = expected < -10 * noise ? actual / expected : 1;
        if (agreement > 0.5 && length > 0.9 * radius)
            radius = Math.Min(2 * radius, LargestRadius);
        else if (agreement < 0.25 && fresh)
            radius = length / 2;

        // An old Hessian costs extra steps. A new one is bought once they add up to its price, or when it misjudges a
        // step.
        debt += steps > 2 ? 1 : 0;
        double price = (300 + 0.2 * setSize * setSize) / (500 + 3 * parameterCount);
        refresh = debt >= price - 0.05 || Math.Abs(agreement - 1) > 0.2 || steps == MostRoughSteps;
        fresh = false;
        lastStep = status[Status.WatchedStepLength];
        return true;
    }
}
