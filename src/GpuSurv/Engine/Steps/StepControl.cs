namespace GpuSurv;

/// <summary>
/// The decisions for one step function: a Newton step with a line search, an EM step, or stopping. It sees only that
/// fit's status.
/// </summary>
/// <param name="segments">The size of a pass over the data.</param>
/// <param name="singular">As <see cref="StepProblem.MayBeSingular"/>.</param>
/// <param name="mayFactorise">
/// False under right truncation. The likelihood is not concave there, and a whole Newton step can throw a jump so far
/// that its gradient vanishes short of the maximum.
/// </param>
internal sealed class StepControl(int segments, bool singular, bool mayFactorise)
{
    private const int MostSteps = 500;
    private const int MostRounds = 12;
    private const int MostHalvings = 30;
    private const int MostIdleSteps = 4;

    // Sound problems need hundreds of products. Those whose sums have lost their digits would take a million.
    private const int MostProducts = 20_000;

    // Rounding in the running sums can keep the violation above the tolerance. Below this, a fit that no longer
    // improves is done.
    private const double Acceptable = 1e-6;

    // Work is counted in products. A factorised step costs some for its passes, and one for so many of size³/segments.
    private const int ProductsPerTrial = 5;
    private const int ProductsPerDirectStep = 20;
    private const int CubesPerProduct = 30;
    private const int CheapProducts = 200;

    // About as many factorised steps as a solve from nothing takes. Conjugate gradients give way once they have cost
    // that much.
    private const int DirectStepsPerSolve = 10;

    private double? directSlope;
    private double tolerance;
    private double violation;
    private double best;
    private double slope;
    private double length;
    private double firstNorm;
    private int move;
    private int steps;
    private int round;
    private int halvings;
    private int idle;
    private int products;
    private int trials;
    private int setSize;
    private bool cautious;
    private bool struggling;
    private bool afterEm;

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

    private bool IsExhausted => steps >= MostSteps || products > MostProducts || idle > 10 * MostIdleSteps;

    /// <summary>Starts from the last jumps, if they were sound.</summary>
    /// <param name="goal">The tolerance; or 0 for one step of the EM algorithm and no more.</param>
    public void Begin(double goal)
    {
        move = Converged || (tolerance == 0 && Loss > 0) ? StepSignal.Stay : StepSignal.Restart;
        tolerance = goal;
        best = double.PositiveInfinity;
        steps = 0;
        idle = 0;
        products = 0;
        trials = 0;
        WantsDirection = false;
        Finished = false;
        Converged = false;
        cautious = false;
        struggling = true;
        afterEm = false;
    }

    /// <summary>Makes the next solve start from the origin.</summary>
    public void Discard() => Converged = false;

    public void WriteOrders(Span<double> orders)
    {
        orders[StepSignal.Move] = move;
        orders[StepSignal.Length] = length;
        orders[StepSignal.Round] = round;
        orders[StepSignal.LargestDirect] = round == 0 ? LargestDirect : 0;
        orders[StepSignal.Cautious] = cautious ? 1 : 0;
        orders[StepSignal.Threshold] = Math.Max(tolerance / 2, 1e-3 * Math.Min(violation, 1));
    }

    /// <summary>
    /// The squared norm of the remainder at which this round's equations count as solved, given its first value.
    /// </summary>
    public double Goal(double norm)
    {
        double forcing = cautious
            ? 1e-4
            : Math.Clamp(Math.Max(Math.Sqrt(violation), 0.1 * tolerance / violation), 1e-3, 0.1);
        firstNorm = round == 0 ? norm : firstNorm;
        return forcing * forcing * firstNorm;
    }

    public void CountProduct() => products++;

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
            JudgeTrial(status[StepSignal.Loss], status[StepSignal.Violation]);
    }

    private void JudgeDirection(ReadOnlySpan<double> status)
    {
        setSize = round == 0 ? (int)status[StepSignal.SetSize] : setSize;
        if (directSlope is { } along)
        {
            directSlope = null;
            WantsDirection = false;
            halvings = 0;
            (move, length, slope) = along < 0 ? (StepSignal.Along, 1, along) : (StepSignal.Em, 1, 0);
            return;
        }

        if (status[StepSignal.Blocked] > 0 && ++round < MostRounds)
            return;

        // Dropping many jumps at once need not descend. A cautious step drops none that is positive, and stops at the
        // first bound.
        slope = status[StepSignal.Slope] + status[StepSignal.DroppedSlope];
        if (!(slope < 0) && !cautious)
        {
            cautious = true;
            round = 0;
            return;
        }

        WantsDirection = false;
        halvings = 0;
        (move, length, slope) =
            slope < 0 ? (StepSignal.Along, cautious ? status[StepSignal.Room] : 1, slope) : (StepSignal.Em, 1, 0);
    }

    private void JudgeTrial(double loss, double distance)
    {
        bool finite = double.IsFinite(loss) && distance < 1e100;
        trials++;
        if (move is StepSignal.Along or StepSignal.Em)
        {
            if (length > 0 && !(finite && loss <= Loss + 1e-4 * length * slope + 2e-14 * (1 + Math.Abs(Loss))))
            {
                move = StepSignal.Along;
                length = ++halvings < MostHalvings ? length / (finite && halvings > 1 ? 4 : 2) : 0;
                return;
            }

            struggling = halvings > 0;

            // Caution is for the next Newton step, and so outlasts an EM step in between.
            cautious = afterEm ? cautious : halvings > 3 && !cautious;
        }

        if (!finite)
        {
            Finished = move == StepSignal.Restart;
            Loss = double.NaN;
            move = StepSignal.Restart;
            return;
        }

        idle = distance < 0.9 * best || loss < Loss - 1e-13 * (1 + Math.Abs(loss)) ? 0 : idle + 1;
        Loss = loss;
        violation = distance;
        best = Math.Min(best, distance);
        Converged = violation <= tolerance || (violation <= Acceptable && idle >= MostIdleSteps);
        double directCost = ProductsPerDirectStep + Math.Pow(setSize, 3) / CubesPerProduct / segments;
        bool slow = products + ProductsPerTrial * trials > DirectStepsPerSolve * directCost;
        if (
            !Converged
            && mayFactorise
            && LargestDirect < DirectStep.LargestSet
            && setSize <= DirectStep.LargestSet
            && (slow || IsExhausted)
        )
        {
            GoDirect();
            steps = 0;
            products = 0;
            idle = 0;
        }

        Finished = Converged || (tolerance == 0 && steps > 0) || IsExhausted;
        steps++;
        afterEm = tolerance == 0 || (!afterEm && struggling && violation > 0.05);
        WantsDirection = !afterEm;
        move = StepSignal.Em;
        length = 1;
        slope = 0;
        round = 0;
        halvings = 0;
    }
}
