namespace GpuSurv;

/// <summary>
/// The two-phase model (Wu 2016, chapter 4): proportional hazards for the onset, which is a subject's first event, and then a
/// Poisson process with proportional rates, on a clock that starts at the onset. Both baselines are constant between cuts.
/// </summary>
public sealed record TwoPhaseModel
{
    internal const string Name = "two-phase", OnsetSuffix = "[onset]", RateSuffix = "[rate]";

    /// <summary>The inner break-points of the onset hazard. By default, as <see cref="PiecewiseModel.Cuts"/>.</summary>
    public IReadOnlyList<double>? Cuts { get; init; }

    /// <summary>The number of pieces of the onset hazard when no cuts are given. If it is never set, four or as many more as the data demand.</summary>
    public int Pieces
    {
        get => FixedPieces ?? GpuSurv.Cuts.DefaultPieces;
        init => FixedPieces = value;
    }

    /// <summary>The inner break-points of the event rate, in time since the onset. By default, the pieces hold about equally many events.</summary>
    public IReadOnlyList<double>? RateCuts { get; init; }

    /// <summary>The same for the event rate.</summary>
    public int RatePieces
    {
        get => FixedRatePieces ?? GpuSurv.Cuts.DefaultPieces;
        init => FixedRatePieces = value;
    }

    /// <summary>Whether the phases are estimated together or in turn.</summary>
    public TwoPhaseEstimation Estimation { get; init; }

    /// <summary>The Gauss-Legendre nodes in each smooth stretch of the integral over an onset time.</summary>
    public int Nodes { get; init; } = 8;

    internal int? FixedPieces { get; init; }

    internal int? FixedRatePieces { get; init; }

    /// <summary>One rule for a subject's whole interval, kinks and all, as in the thesis. Its fit is not checked; it is for comparisons.</summary>
    internal QuadratureRule? WholeRule { get; init; }
}

/// <summary>How the two-phase model is estimated.</summary>
public enum TwoPhaseEstimation
{
    /// <summary>Maximum likelihood, with the observed information of Louis (1982).</summary>
    Joint,

    /// <summary>The onset from its intervals alone, and then the rate given those estimates, with a sandwich covariance.</summary>
    TwoStage,
}

/// <summary>The baselines of a two-phase fit. In <see cref="FitResult.Covariance"/> their log rates follow the coefficients, the onset's first.</summary>
/// <param name="Estimation">How it was estimated.</param>
/// <param name="OnsetAtMeans">The hazard of the onset, with each covariate at its mean.</param>
/// <param name="RateAtMeans">The rate of later events by time since the onset, with each covariate at its mean.</param>
/// <param name="Rates">The hazard on each piece and then the rate on each, for covariates at zero, with intervals that are symmetric in the logarithm.</param>
public sealed record TwoPhaseFit(TwoPhaseEstimation Estimation, PiecewiseBaseline OnsetAtMeans, PiecewiseBaseline RateAtMeans, IReadOnlyList<Coefficient> Rates);

public sealed partial record FitResult
{
    /// <summary>The baselines of the two-phase model, whose coefficients are each <c>x[onset]</c> and then each <c>x[rate]</c>. Null for other models.</summary>
    public TwoPhaseFit? TwoPhase { get; init; }
}
