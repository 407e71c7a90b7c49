namespace GpuSurv.Kernels;

/// <summary>
/// Rows whose likelihood depends on a step function Λ through its sums over two or three stretches of time. A segment
/// is a row, or the part of one in which its covariates stay the same. Jumps are numbered from 1, and node k is Λ after
/// jump k.
/// </summary>
internal struct StepRows
{
    /// <summary>
    /// The stretches: known free of the event, holding the event, and the one that truncation conditions on.
    /// </summary>
    public const int Survived = 0;
    public const int Event = 1;
    public const int Condition = 2;

    /// <summary>
    /// The rows of <see cref="Nodes"/>. Survived runs from Start to Left, and Event from Left to Right.
    /// </summary>
    public const int Start = 0;
    public const int Left = 1;
    public const int Right = 2;
    public const int ConditionFrom = 3;
    public const int ConditionTo = 4;

    public required TransformFamily Family;

    /// <summary>Padded, as is <see cref="SegmentCount"/>.</summary>
    public required int RowCount;
    public required int SegmentCount;
    public required int NodeCount;
    public required int Stretches;

    /// <summary>Non-zero if the condition is an event in a window, and zero if it is survival to entry.</summary>
    public required int HasWindows;

    /// <summary>Zero if every segment starts at node 0, where Λ is zero.</summary>
    public required int StartsLate;

    /// <summary>
    /// By segment: Survived or Event if that stretch holds no jump, and otherwise −1. Read only if
    /// <see cref="StartsLate"/>.
    /// </summary>
    public required Doubles EmptyStretch;

    /// <summary>Zero if each row is one segment.</summary>
    public required int HasHistory;
    public required IntRows Nodes;
    public required Ints RowOfSegment;
    public required Ints FirstSegment;

    /// <summary>
    /// Where each end of a stretch has its value in <see cref="StepState.Ends"/>, from the last node to the first.
    /// </summary>
    public required Ints EndOrder;

    /// <summary>For each node, how many ends lie at it or later.</summary>
    public required Ints EndsFrom;
    public required int EndCount;
}

/// <summary>What the host asks of one fit's step function, and what it reads back.</summary>
internal static class StepSignal
{
    public const int Move = 0;
    public const int Length = 1;
    public const int Round = 2;
    public const int Cautious = 3;
    public const int Threshold = 4;
    public const int Column = 5;
    public const int Place = 6;

    /// <summary>A set of up to this many jumps goes to the host, and so needs no preconditioner.</summary>
    public const int LargestDirect = 7;
    public const int OrderCount = 8;

    public const int Loss = 0;
    public const int Violation = 1;
    public const int SetSize = 2;
    public const int DroppedSlope = 3;
    public const int Slope = 4;
    public const int Blocked = 5;
    public const int Room = 6;
    public const int Norm = 7;
    public const int Curvature = 8;
    public const int StatusCount = 9;

    /// <summary>The value of <see cref="Round"/> when the unknown is the jumps' response to a coefficient.</summary>
    public const int Response = -1;

    /// <summary>The values of <see cref="Move"/>.</summary>
    public const int Stay = 0;
    public const int Along = 1;
    public const int Em = 2;
    public const int Restart = 3;
}

/// <summary>
/// A row of very high risk is all but certain to have its event, until the jumps in its interval are almost gone.
/// Newton's quadratic model cannot see that wall, so steps approach it by stages.
/// </summary>
internal static class StepWall
{
    /// <summary>
    /// The share of itself that a jump keeps in one step, if some row's event would be impossible without it.
    /// </summary>
    public const double KeptShare = 0.1;

    // A share of the subjects that is lost in the rounding of the mean loss. A jump's expected events bound what its
    // removal can gain.
    private const double Negligible = 1e-14;

    /// <summary>
    /// 0 for a jump that would shrink, but is too small for that to matter and so stays as it is; otherwise 1.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static V Matters<V>(V jump, V gradient, V intensity)
        where V : struct, ILanes<V> => V.IfLess(0, gradient, V.IfLess(jump * intensity, Negligible, 0, 1), 1);
}

/// <summary>
/// The working arrays of a batch of step functions, linear in the rows and the jumps. The loss is minus the weighted
/// mean log-likelihood.
/// </summary>
internal struct StepState
{
    public const int NodeArrays = 15;
    public const int RowArrays = 17;
    public const int SegmentArrays = 7;

    public required StepRows Data;
    public required FitList Fits;
    public required DoubleRows Predictor;

    /// <summary>The loss's derivative by each segment's linear predictor.</summary>
    public required DoubleRows Residuals;
    public required DoubleRows Orders;
    public required DoubleRows Status;
    public required DoubleRows ByNode;
    public required DoubleRows ByRow;
    public required DoubleRows BySegment;

    /// <summary>A value for each end of each segment's stretches, in blocks as long as the segments.</summary>
    public required DoubleRows Ends;

    /// <summary>Running sums of the ends' values, after a leading zero.</summary>
    public required DoubleRows RiskSums;

    /// <summary>The jumps that a Newton step may move, in order.</summary>
    public required IntRows Sets;

    public readonly Doubles Jumps(int fit) => Node(fit, 0);

    /// <summary>Jumps at which the likelihood is positive.</summary>
    public readonly Doubles Origin(int fit) => Node(fit, 1);

    /// <summary>
    /// 1 for a jump that is estimated; 0 for one that is known to be zero or infinite, and is stored as zero.
    /// </summary>
    public readonly Doubles Free(int fit) => Node(fit, 2);

    /// <summary>Where the present step began.</summary>
    public readonly Doubles Base(int fit) => Node(fit, 3);

    public readonly Doubles Step(int fit) => Node(fit, 4);

    public readonly Doubles Gradient(int fit) => Node(fit, 5);

    /// <summary>
    /// The E-step's expected events at a jump, over its size. It is the natural scale of the gradient.
    /// </summary>
    public readonly Doubles Intensity(int fit) => Node(fit, 6);

    public readonly Doubles Cumulative(int fit) => Node(fit, 7);

    public readonly Doubles InSet(int fit) => Node(fit, 8);

    /// <summary>The Hessian's diagonal by the level of Λ between one jump of the set and the next.</summary>
    public readonly Doubles Stiffness(int fit) => Node(fit, 9);

    public readonly Doubles Remainder(int fit) => Node(fit, 10);

    public readonly Doubles Preconditioned(int fit) => Node(fit, 11);

    public readonly Doubles Search(int fit) => Node(fit, 12);

    /// <summary>
    /// The share of each jump that a step must keep: <see cref="StepWall.KeptShare"/> if it is alone in some event's
    /// interval, or 0.
    /// </summary>
    public readonly Doubles Kept(int fit) => Node(fit, 13);

    /// <summary>What rounding took from <see cref="Cumulative"/>, at the last scoring.</summary>
    public readonly Doubles Rounding(int fit) => Node(fit, 14);

    public readonly Doubles Weights(int fit) => Row(fit, 0);

    /// <summary>
    /// The <see cref="Observation"/> of the event stretch, then of the window: censored if it holds an infinite jump.
    /// </summary>
    public readonly Doubles Observed(int fit, int stretch) => Row(fit, stretch);

    public readonly Doubles LogLikelihoods(int fit) => Row(fit, 3);

    /// <summary>By stretch: the loss's derivative by its sum.</summary>
    public readonly DoubleRows Slopes(int fit) => ByRow.From((long)fit * RowArrays + 4);

    /// <summary>By stretch: the second derivative by its sum. Then the mixed one of Survived and Event.</summary>
    public readonly DoubleRows Curvatures(int fit) => ByRow.From((long)fit * RowArrays + 7);

    /// <summary>
    /// By stretch: after scoring, the E-step's expected events for each unit of its sum; after a product, the
    /// derivative of its slope.
    /// </summary>
    public readonly DoubleRows Changes(int fit) => ByRow.From((long)fit * RowArrays + 11);

    /// <summary>By stretch: the sums over each row's segments.</summary>
    public readonly DoubleRows Totals(int fit) => ByRow.From((long)fit * RowArrays + 14);

    /// <summary>exp of the linear predictor.</summary>
    public readonly Doubles Risk(int fit) => BySegment[(long)fit * SegmentArrays];

    /// <summary>By stretch: each segment's part of the sum.</summary>
    public readonly DoubleRows Spans(int fit) => BySegment.From((long)fit * SegmentArrays + 1);

    /// <summary>By stretch: the derivative of the spans along a direction.</summary>
    public readonly DoubleRows Moves(int fit) => BySegment.From((long)fit * SegmentArrays + 4);

    private readonly Doubles Node(int fit, int array) => ByNode[(long)fit * NodeArrays + array];

    private readonly Doubles Row(int fit, int array) => ByRow[(long)fit * RowArrays + array];
}
