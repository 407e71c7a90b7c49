namespace GpuSurv.Kernels;

/// <summary>The working arrays of one step function. The loss is minus the weighted mean log-likelihood.</summary>
internal struct StepState
{
    public const int NodeArrays = 15;
    public const int RowArrays = 17;
    public const int SegmentArrays = 7;

    /// <summary>The row of <see cref="Curvatures"/> with the derivative by the sums of Survived and of Event.</summary>
    public const int Mixed = 3;

    public required StepRows Data;
    public required int Fit;

    /// <summary>By <see cref="StepOrder"/>.</summary>
    public required Doubles Orders;

    /// <summary>By <see cref="StepStatus"/>.</summary>
    public required Doubles Status;

    /// <summary>The fit's linear predictors, by row of the design.</summary>
    public required Doubles Predictor;

    /// <summary>The loss's derivative by each of those.</summary>
    public required Doubles Residuals;
    public required DoubleRows ByNode;
    public required DoubleRows ByRow;
    public required DoubleRows BySegment;

    /// <summary>A value for each end of each segment's stretches, laid out as <see cref="StepRows.Nodes"/>.</summary>
    public required DoubleRows Ends;

    /// <summary>Running sums of the ends' values, after a leading zero.</summary>
    public required Doubles RiskSums;

    /// <summary>The jumps that a Newton step may move, in order, and then the number of nodes.</summary>
    public required Ints Set;

    public readonly Doubles Jumps => ByNode[0];

    /// <summary>Jumps at which the likelihood is positive.</summary>
    public readonly Doubles Origin => ByNode[1];

    /// <summary>
    /// 1 for a jump that is estimated; 0 for one that is known to be zero or infinite, and is stored as zero.
    /// </summary>
    public readonly Doubles Free => ByNode[2];

    /// <summary>Where the present step began.</summary>
    public readonly Doubles Base => ByNode[3];

    public readonly Doubles Step => ByNode[4];

    public readonly Doubles Gradient => ByNode[5];

    /// <summary>
    /// The E-step's expected events at a jump, over its size. It is the natural scale of the gradient.
    /// </summary>
    public readonly Doubles Intensity => ByNode[6];

    /// <summary>After scoring, Λ; after a product, the running sums of the direction.</summary>
    public readonly Doubles Cumulative => ByNode[7];

    /// <summary>1 for a jump of the <see cref="Set"/>, and otherwise 0.</summary>
    public readonly Doubles InSet => ByNode[8];

    /// <summary>The Hessian's diagonal by the level of Λ between one jump of the set and the next.</summary>
    public readonly Doubles LevelCurvature => ByNode[9];

    /// <summary>What the step leaves of the right side of Newton's equations.</summary>
    public readonly Doubles Remainder => ByNode[10];

    public readonly Doubles Preconditioned => ByNode[11];

    /// <summary>The direction of conjugate gradients.</summary>
    public readonly Doubles Search => ByNode[12];

    /// <summary>
    /// The share of each jump that a step must keep: <see cref="JumpLimits.KeptShare"/> if it is alone in some event's
    /// interval, or 0.
    /// </summary>
    public readonly Doubles Kept => ByNode[13];

    /// <summary>What rounding took from <see cref="Cumulative"/>, at the last scoring.</summary>
    public readonly Doubles Rounding => ByNode[14];

    public readonly Doubles Weights => ByRow[0];

    /// <summary>The <see cref="Observation"/> of the event stretch: censored if it holds an infinite jump.</summary>
    public readonly Doubles Events => ByRow[1];

    /// <summary>The same for the window of right truncation.</summary>
    public readonly Doubles Windows => ByRow[2];

    public readonly Doubles LogLikelihoods => ByRow[3];

    /// <summary>By stretch: the loss's derivative by its sum.</summary>
    public readonly DoubleRows Slopes => ByRow.From(4);

    /// <summary>By stretch: the second derivative by its sum. Then the <see cref="Mixed"/> one.</summary>
    public readonly DoubleRows Curvatures => ByRow.From(7);

    /// <summary>
    /// By stretch: after scoring, the E-step's expected events for each unit of its sum; after a product, the
    /// derivative of its slope.
    /// </summary>
    public readonly DoubleRows Changes => ByRow.From(11);

    /// <summary>By stretch: the sums over each row's segments.</summary>
    public readonly DoubleRows Totals => ByRow.From(14);

    /// <summary>exp of the linear predictor.</summary>
    public readonly Doubles Risk => BySegment[0];

    /// <summary>By stretch: each segment's part of the sum.</summary>
    public readonly DoubleRows Spans => BySegment.From(1);

    /// <summary>By stretch: the derivative of the spans along a direction.</summary>
    public readonly DoubleRows Moves => BySegment.From(4);
}
