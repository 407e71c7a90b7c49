namespace GpuSurv.Data.Results;

/// <summary>A covariate of a mixed or panel model. Its parameters are those of (x − mean)/scale.</summary>
internal sealed record EffectCovariate(string Name, double Mean, double Scale, bool IsConstant);

/// <summary>
/// The coefficients and loadings of a mixed or panel model as its solver has them, so that predictions lose no digits.
/// </summary>
/// <param name="CountsEvents">Whether it is a panel model.</param>
/// <param name="Types">The event types.</param>
/// <param name="Transforms">One for each type.</param>
/// <param name="Covariates">All of them, the constant ones too.</param>
/// <param name="Shared">The positions of the covariates that have one coefficient for all types.</param>
/// <param name="Slopes">The positions of those that have a random slope.</param>
internal sealed record EffectParameters(
    bool CountsEvents,
    string[] Types,
    Transform[] Transforms,
    EffectCovariate[] Covariates,
    int[] Shared,
    int[] Slopes
)
{
    /// <summary>The coefficients, then the entries of the random effects' Cholesky factors.</summary>
    public double[] Values { get; init; } = [];

    /// <summary>For each type, β'x with the covariates at their means.</summary>
    public double[] PredictorsAtMeans { get; init; } = [];

    /// <summary>As <see cref="FitResult.Offset"/>.</summary>
    public Coefficient? Offset { get; init; }
}
