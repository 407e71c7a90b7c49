namespace GpuSurv;

/// <summary>
/// One stratum of a fit. <see cref="FitResult.ForStratum(string)"/> joins it to the common coefficients.
/// </summary>
/// <param name="Name">The stratum's label.</param>
/// <param name="Subjects">How many subjects it has, counted as <see cref="FitResult.Subjects"/> is.</param>
/// <param name="Events">How many of them were seen to have the event.</param>
public sealed record Stratum(string Name, double Subjects, double Events)
{
    /// <summary>
    /// The stratum's baseline, with each covariate and the offset at its mean over all strata. Null for a model with no
    /// single baseline.
    /// </summary>
    public Baseline? BaselineAtMeans { get; init; }

    /// <summary>
    /// A row for each parameter of this stratum alone: its covariances with the common parameters of
    /// <see cref="FitResult.Covariance"/>, and then with this stratum's. No prediction needs those between strata.
    /// </summary>
    internal IReadOnlyList<IReadOnlyList<double>> CovarianceRows { get; init; } = [];

    /// <summary>What <see cref="FitResult.Marginal"/> is for this stratum.</summary>
    internal MarginalFit? Marginal { get; init; }

    /// <summary>What <see cref="FitResult.Pooled"/> is for this stratum.</summary>
    internal PooledSummary? Pooled { get; init; }

    /// <summary>What <see cref="FitResult.TwoPhase"/> is for this stratum.</summary>
    internal TwoPhaseFit? TwoPhase { get; init; }

    /// <summary>What <see cref="FitResult.RandomEffects"/> is for this stratum.</summary>
    internal RandomEffectsFit? RandomEffects { get; init; }
}
