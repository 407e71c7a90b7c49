namespace GpuSurv;

/// <summary>
/// What a marginal model adds to a fit. With event types, its coefficients are the shared ones, and then those
/// named <c>x[type]</c>, one type after another.
/// </summary>
/// <param name="Clusters">The number of independent clusters.</param>
/// <param name="Types">The event types; empty if the cohort has none.</param>
/// <param name="BaselinesAtMeans">
/// Each type's baseline, with the covariates at their means within the type, or over all types if they are shared.
/// Empty if the fit did not converge, and with strata.
/// </param>
/// <param name="CommonEffects">
/// One for each covariate that has estimates for two types or more. Its global Wald test is in
/// <see cref="FitResult.Tests"/>.
/// </param>
public sealed record MarginalFit(
    double Clusters,
    IReadOnlyList<string> Types,
    IReadOnlyList<StepBaseline> BaselinesAtMeans,
    IReadOnlyList<CommonEffect> CommonEffects
)
{
    /// <summary>The names of the leading coefficients, which all types share.</summary>
    public IReadOnlyList<string> SharedCovariates { get; init; } = [];
}

/// <summary>The weighted mean of one covariate's effects on the event types that has the least variance.</summary>
/// <param name="Effect">The mean, with Wald's inference.</param>
/// <param name="Weights">One for each event type. They sum to 1, and can be negative.</param>
public sealed record CommonEffect(Coefficient Effect, IReadOnlyList<double> Weights);
