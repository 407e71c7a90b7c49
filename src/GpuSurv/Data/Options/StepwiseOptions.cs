namespace GpuSurv;

/// <summary>Options of forward selection and backward elimination.</summary>
public sealed partial record StepwiseOptions : RunOptions
{
    /// <summary>The direction.</summary>
    public StepwiseDirection Direction { get; init; }

    /// <summary>The p-value to enter or to stay.</summary>
    public double Threshold { get; init; } = 0.1;

    /// <summary>Covariates or factors that are in every model.</summary>
    public IReadOnlyList<string> Keep { get; init; } = [];

    /// <summary>As <see cref="FitOptions.Robust"/>, for the tests.</summary>
    public bool Robust { get; init; }

    internal void Check()
    {
        if (!Enum.IsDefined(Direction))
            throw new InputException($"{Direction} is not a direction.");
        if (Threshold is not (> 0 and < 1))
            throw new InputException($"The threshold is a p-value between 0 and 1, such as 0.1, not {Threshold}.");
    }
}

/// <summary>Which way stepwise selection goes.</summary>
public enum StepwiseDirection
{
    /// <summary>
    /// Starts with no covariates, and adds the one with the smallest score p-value while that is below the threshold.
    /// </summary>
    Forward,

    /// <summary>
    /// Starts with all, and removes the one with the largest Wald p-value while that is above the threshold.
    /// </summary>
    Backward,
}
