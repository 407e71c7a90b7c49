namespace GpuSurv.Engine.Designs;

/// <summary>A coefficient's column. The solver works on (x − mean)/scale.</summary>
/// <param name="Name">The name that results carry.</param>
/// <param name="Mean">What was subtracted.</param>
/// <param name="Scale">The standard deviation, with divisor n; 1 for a constant.</param>
/// <param name="Sensitivity">The largest size of a standardised value.</param>
internal sealed record DesignColumn(string Name, double Mean, double Scale, double Sensitivity)
{
    /// <summary>Whether it has one value only, or one in each stratum, and so is left out.</summary>
    public bool IsConstant { get; init; }

    /// <summary>Of a constant column: whether it is constant only within each stratum.</summary>
    public bool VariesBetweenStrata { get; init; }

    /// <summary>Whether it is in every model and never penalised, as an intercept is.</summary>
    public bool IsAlwaysFree { get; init; }

    /// <summary>
    /// The user's covariate behind it, where that has another name: "x" for "x[onset]". Options may name either.
    /// </summary>
    public string? Source { get; init; }
}
