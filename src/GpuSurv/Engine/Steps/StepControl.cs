namespace GpuSurv.Engine.Steps;

/// <summary>
/// The decisions for one step function: a Newton step with a line search, an EM step, or stopping. It sees only that
/// baseline's status.
/// </summary>
/// <param name="segments">The size of a pass over the data.</param>
/// <param name="singular">As <see cref="StepProblem.MayBeSingular"/>.</param>
/// <param name="mayFactorise">
/// False under right truncation. The likelihood is not concave there, and a whole Newton step can throw a jump so far
/// that its gradient vanishes short of the maximum.
/// </param>
internal sealed class StepControl(int segments, bool singular, bool mayFactorise)
{
    /// <summary>The tolerance that asks for one step of the EM algorithm and no more.</summary>
    public const double OneEmStep = 0;

    // A sound solve takes a few dozen steps and hundreds of products. One whose sums have lost their digits would take
    // a million.
    private const int MostSteps = 500;
    private const int MostProducts = 20_000;

    // Each round of a Newton step drops the jumps that the last took beyond their bounds. Most steps need two or three.
    private const int MostRounds = 12;

    // A jump of zero joins the set if its violation is at least this share of the largest.
    private const double AdmittedShare = 1e-3;

    // Conjugate gradients shrink their remainder by a factor between these: the root of the violation, which makes
    // Newton's method superlinear (Dembo, Eisenstat and Steihaug 1982). A cautious step is solved more exactly.
    private const double LeastForcing = 1e-3;
    private const double MostForcing = 0.1;
    private const double CautiousForcing = 1e-4;

    // Armijo's rule: a step must gain this share of what its slope promises, less the rounding of the loss.
    private const double SufficientShare = 1e-4;
    private const double LossRounding = 2e-14;

    // After so many shortenings no length is left to try; after more than a few, the quadratic model was poor.
    private const int MostShortenings = 30;
    private const int FewShortenings = 3;

    // Above this violation, an EM step follows a Newton step that had to be shortened.
    private const double FarViolation = 0.05;

    // A larger violation comes only from sums that have overflowed.
    private const double LargestViolation = 1e100;

    // A step is idle if it leaves more than this share of the least violation, and gains less than that of the loss.
    private const double IdleViolationShare = 0.9;
    private const double IdleLossShare = 1e-13;

    // Rounding in the running sums can keep the violation above the tolerance. Below this, a few idle steps in a row
    // mean that the solve is done; above it, many mean that it has failed.
    private const double AcceptableViolation = 1e-6;
    private const int IdleStepsWhenDone = 4;
    private const int MostIdleSteps = 40;

    // Work is counted in products. A factorised step costs some for its passes, and one for so many of size³/segments.
    private const int ProductsPerTrial = 5;
    private const int ProductsPerDirectStep = 20;
    private const int CubesPerProduct = 30;
    private const int CheapProducts = 200;

    // About as many factorised steps as a solve from nothing takes. Conjugate gradients give way once they have cost
    // that much.
    private const int DirectStepsPerSolve = 10;

    // Of the solve.
    private double tolerance;
    private double violation;
    private double leastViolation;
    private int steps;
    private int idleSteps;
    private int products;
    private int trials;

    // Of the search for a direction.
    private int round;
    private int setSize;
    private double? directSlope;
    private bool cautious;

    // Of the line search.
    private int move;
    private double length;
    private double slope;
    private int shortenings;
    private bool wasShortened;
    private bool isEmStep;

    /// <summary>Whether the next launch is to find a direction, and not to evaluate.</summary>
    public bool WantsDirection { get; private set; }

    public bool Finished { get; private set; }

    public bool Converged { get; private set; }

    public double Loss { get; private set; }

    /// <summary>
    /// The largest set to factorise: a cheap one where it may be singular, and any once conjugate gradients prove slow.
    /// </summary>
    public int LargestDirect { get; private set; } =
        singular && mayFactorise ? (int)Math.Cbrt((double)CheapProducts * CubesPerProduct * segments) : 0;

    /// <summary>Whether a step has begun, so that its first product is not zero.</summary>
    public bool HasStep => round > 0;

    private bool IsOneEmStep => tolerance == OneEmStep;

    private bool IsExhausted => steps >= MostSteps || products > MostProducts || idleSteps > MostIdleSteps;

    /// <summary>Starts from the last jumps, if they were sound.</summary>
    /// <param name="goal">The tolerance, or <see cref="OneEmStep"/>.</param>
    public void Begin(double goal)
    {
        bool isSound = Converged || (IsOneEmStep && Loss > 0);
        move = isSound ? StepMove.Stay : StepMove.Restart;
        tolerance = goal;
        leastViolation = double.PositiveInfinity;
        trials = 0;
        ResetBudget();
        WantsDirection = false;
        Finished = false;
        Converged = false;
        cautious = false;
        isEmStep = false;

        // So a solve that starts far from its optimum begins with an EM step.
        wasShortened = true;
    }

    /// <summary>Makes the next solve start from the origin.</summary>
    public void Discard() => Converged = false;

    public void WriteOrders(Span<double> orders)
    {
        orders[StepOrder.Move] = move;
        orders[StepOrder.Length] = length;
        orders[StepOrder.Round] = round;
        orders[StepOrder.LargestDirect] = round == 0 ? LargestDirect : 0;
        orders[StepOrder.Cautious] = cautious ? 1 : 0;
        orders[StepOrder.Threshold] = Math.Max(tolerance / 2, AdmittedShare * Math.Min(violation, 1));
        orders[StepOrder.GoalShare] = WantsDirection ? GoalShare() : 0;
    }

    public void CountProducts(int count) => products += count;

    public void GoDirect() => LargestDirect = Math.Max(LargestDirect, DirectStep.LargestSet);

    /// <summary>
    /// Takes the loss's slope along a step that was found by factorising, in place of the next status.
    /// </summary>
    public void FoundDirectly(double along) => directSlope = along;

    public void Judge(ReadOnlySpan<double> status)
    {
        if (WantsDirection)
            JudgeDirection(status);
        else
            JudgeTrial(status[StepStatus.Loss], status[StepStatus.Violation]);
    }

    /// <summary>The share of the first remainder's squared norm at which a round's equations count as solved.</summary>
    private double GoalShare()
    {
        // The last step need only get well below the tolerance.
        double enough = MostForcing * tolerance / violation;
        double usual = Math.Clamp(Math.Max(Math.Sqrt(violation), enough), LeastForcing, MostForcing);
        double forcing = cautious ? CautiousForcing : usual;
        return forcing * forcing;
    }

    private void JudgeDirection(ReadOnlySpan<double> status)
    {
        if (round == 0)
            setSize = (int)status[StepStatus.SetSize];
        if (directSlope is { } found)
        {
            directSlope = null;
            StartLineSearch(found, firstLength: 1);
            return;
        }

        if (status[StepStatus.Blocked] > 0)
        {
            round++;
            if (round < MostRounds)
                return;
        }

        // Dropping many jumps at once need not descend. A cautious step drops none that is positive, and stops at the
        // first bound.
        double along = status[StepStatus.Slope] + status[StepStatus.DroppedSlope];
        if (along < 0 || cautious)
        {
            StartLineSearch(along, cautious ? status[StepStatus.FeasibleLength] : 1);
            return;
        }

        cautious = true;
        round = 0;
    }

    /// <summary>An EM step takes the place of a direction that does not descend.</summary>
    private void StartLineSearch(double along, double firstLength)
    {
        bool descends = along < 0;
        WantsDirection = false;
        shortenings = 0;
        move = descends ? StepMove.Along : StepMove.Em;
        length = descends ? firstLength : 1;
        slope = descends ? along : 0;
    }

    private void JudgeTrial(double loss, double newViolation)
    {
        bool isFinite = double.IsFinite(loss) && newViolation < LargestViolation;
        trials++;
        if (move is StepMove.Along or StepMove.Em)
        {
            double ceiling = Loss + SufficientShare * length * slope + LossRounding * (1 + Math.Abs(Loss));
            if (length > 0 && !(isFinite && loss <= ceiling))
            {
                Shorten(isFinite);
                return;
            }

            wasShortened = shortenings > 0;

            // Caution is for the next Newton step, and so outlasts an EM step in between.
            if (!isEmStep)
                cautious = shortenings > FewShortenings && !cautious;
        }

        if (isFinite)
        {
            Accept(loss, newViolation);
            PlanNextStep();
            return;
        }

        // The origin is the last resort.
        Finished = move == StepMove.Restart;
        Loss = double.NaN;
        move = StepMove.Restart;
    }

    /// <summary>
    /// A finite loss that one halving did not mend is far from quadratic, and so the step is quartered. A length of 0
    /// returns to the base.
    /// </summary>
    private void Shorten(bool isFinite)
    {
        shortenings++;
        double divisor = isFinite && shortenings > 1 ? 4 : 2;
        move = StepMove.Along;
        length = shortenings < MostShortenings ? length / divisor : 0;
    }

    private void Accept(double loss, double newViolation)
    {
        bool improved =
            newViolation < IdleViolationShare * leastViolation || loss < Loss - IdleLossShare * (1 + Math.Abs(loss));
        idleSteps = improved ? 0 : idleSteps + 1;
        Loss = loss;
        violation = newViolation;
        leastViolation = Math.Min(leastViolation, violation);
        Converged = violation <= tolerance || (violation <= AcceptableViolation && idleSteps >= IdleStepsWhenDone);
    }

    private void PlanNextStep()
    {
        if (!Converged && ShouldGoDirect())
        {
            GoDirect();
            ResetBudget();
        }

        Finished = Converged || (IsOneEmStep && steps > 0) || IsExhausted;
        steps++;
        isEmStep = IsOneEmStep || (!isEmStep && wasShortened && violation > FarViolation);
        WantsDirection = !isEmStep;
        move = StepMove.Em;
        length = 1;
        slope = 0;
        round = 0;
        shortenings = 0;
    }

    private bool ShouldGoDirect()
    {
        if (!mayFactorise || LargestDirect >= DirectStep.LargestSet || setSize > DirectStep.LargestSet)
            return false;
        double directCost = ProductsPerDirectStep + Math.Pow(setSize, 3) / CubesPerProduct / segments;
        return IsExhausted || products + ProductsPerTrial * trials > DirectStepsPerSolve * directCost;
    }

    private void ResetBudget()
    {
        steps = 0;
        products = 0;
        idleSteps = 0;
    }
}
