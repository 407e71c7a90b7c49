namespace GpuSurv.Kernels;

/// <summary>What the host asks of one step function: the places in <see cref="StepState.Orders"/>.</summary>
internal static class StepOrder
{
    /// <summary>A <see cref="StepMove"/>.</summary>
    public const int Move = 0;

    /// <summary>The share of the step to take.</summary>
    public const int Length = 1;

    /// <summary>
    /// How often this Newton step has dropped jumps and solved again; or <see cref="ResponseRound"/>.
    /// </summary>
    public const int Round = 2;

    /// <summary>1 if the step may drop no positive jump, and otherwise 0.</summary>
    public const int Cautious = 3;

    /// <summary>The violation above which a jump of zero may join the set.</summary>
    public const int Threshold = 4;

    /// <summary>A set of up to this many jumps goes to the host, and so needs no preconditioner.</summary>
    public const int LargestDirect = 5;

    /// <summary>The share of <see cref="StepStatus.FirstNorm"/> at which conjugate gradients stop.</summary>
    public const int GoalShare = 6;
    public const int Count = 7;

    /// <summary>The value of <see cref="Round"/> when the unknown is the jumps' response to a coefficient.</summary>
    public const int ResponseRound = -1;
}

/// <summary>How the jumps change before they are scored.</summary>
internal static class StepMove
{
    /// <summary>Not at all; the linear predictors are new.</summary>
    public const int Stay = 0;

    /// <summary>From the base, along the step.</summary>
    public const int Along = 1;

    /// <summary>By a step of the EM algorithm.</summary>
    public const int Em = 2;

    /// <summary>Back to the origin; the linear predictors are new.</summary>
    public const int Restart = 3;
}

/// <summary>What the host reads back of one step function: the places in <see cref="StepState.Status"/>.</summary>
internal static class StepStatus
{
    public const int Loss = 0;

    /// <summary>The largest violation of the optimality conditions.</summary>
    public const int Violation = 1;
    public const int SetSize = 2;

    /// <summary>The loss's slope along the part of the step that sends dropped jumps to their bounds.</summary>
    public const int DroppedSlope = 3;

    /// <summary>Its slope along the rest.</summary>
    public const int Slope = 4;

    /// <summary>How many jumps the step takes beyond their bounds, and the next round may drop.</summary>
    public const int Blocked = 5;

    /// <summary>The share of the step at which the first positive jump reaches its bound; at most 1.</summary>
    public const int FeasibleLength = 6;

    /// <summary>Of conjugate gradients: the remainder's squared norm under the preconditioner.</summary>
    public const int Norm = 7;

    /// <summary>That norm when the step's first round began, or the response did.</summary>
    public const int FirstNorm = 8;

    /// <summary>The iterations since they began.</summary>
    public const int Iterations = 9;

    /// <summary>1 if they have stopped only because their launch has ended, and otherwise 0.</summary>
    public const int Unfinished = 10;
    public const int Count = 11;
}
