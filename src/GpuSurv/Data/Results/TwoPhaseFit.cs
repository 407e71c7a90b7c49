namespace GpuSurv;

/// <summary>
/// The baselines of a two-phase fit. In <see cref="FitResult.Covariance"/> their log rates follow the coefficients, the
/// onset's first.
/// </summary>
/// <param name="Estimation">How it was estimated.</param>
/// <param name="OnsetAtMeans">The hazard of the onset, with each covariate at its mean.</param>
/// <param name="RateAtMeans">The rate of later events by time since the onset, with each covariate at its mean.</param>
/// <param name="Rates">
/// The hazard on each piece and then the rate on each, for covariates at zero, with intervals that are symmetric in the
/// logarithm.
/// </param>
public sealed record TwoPhaseFit(
    TwoPhaseEstimation Estimation,
    PiecewiseBaseline OnsetAtMeans,
    PiecewiseBaseline RateAtMeans,
    IReadOnlyList<Coefficient> Rates
);

/// <summary>How the two-phase model is estimated.</summary>
public enum TwoPhaseEstimation
{
    /// <summary>Maximum likelihood, with the observed information of Louis (1982).</summary>
    Joint,

    /// <summary>
    /// The onset from its intervals alone, and then the rate given those estimates, with a sandwich covariance.
    /// </summary>
    TwoStage,
}
