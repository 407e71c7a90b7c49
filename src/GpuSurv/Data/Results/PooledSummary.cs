namespace GpuSurv;

/// <summary>
/// What a pooled logistic regression adds to a fit. Its intercepts lead <see cref="FitResult.Coefficients"/>. With
/// strata it has none, and <see cref="FitResult.ForStratum(string)"/> gives each stratum's.
/// </summary>
/// <param name="Schedule">The visit times.</param>
/// <param name="Events">For each progression, the number of subjects seen to make it.</param>
/// <param name="Intercepts">
/// The intercepts with each covariate at its mean. They follow the other coefficients in
/// <see cref="FitResult.Covariance"/>.
/// </param>
/// <param name="Terms">One entry for each coefficient that is not an intercept, in their order.</param>
public sealed record PooledSummary(
    IReadOnlyList<double> Schedule,
    IReadOnlyList<double> Events,
    IReadOnlyList<PooledIntercept> Intercepts,
    IReadOnlyList<PooledTerm> Terms
)
{
    /// <summary>As <see cref="PooledModel.SameInterval"/>.</summary>
    public bool SameInterval { get; init; }

    /// <summary>The number of subjects whose visits leave the interval of a progression unknown.</summary>
    public double Hidden { get; init; }

    /// <summary>
    /// The conditional expected score test of each covariate by itself, against intercepts alone. None after selection.
    /// </summary>
    public IReadOnlyList<ChiSquareTest> ScoreTests { get; init; } = [];
}

/// <summary>The log odds of a progression with each covariate at its mean.</summary>
/// <param name="Progression">1 or 2.</param>
/// <param name="Visit">
/// The position in the schedule of the visit that ends its interval; null if all intervals share it.
/// </param>
/// <param name="AtMeans">
/// The estimate: infinite if nobody, or everybody, progresses; NaN if the data do not determine it.
/// </param>
public sealed record PooledIntercept(int Progression, int? Visit, double AtMeans);

/// <summary>One covariate of one progression, and how many of its values were filled in.</summary>
/// <param name="Covariate">The covariate's name.</param>
/// <param name="Progression">1 or 2.</param>
/// <param name="Values">
/// The number of values that enter the likelihood: one for each subject and interval at risk.
/// </param>
/// <param name="Filled">How many of them were not measured.</param>
public sealed record PooledTerm(string Covariate, int Progression, int Values, int Filled)
{
    /// <summary>The levels of an ordinal covariate, in rising order; null for any other.</summary>
    public IReadOnlyList<double>? Levels { get; init; }
}
