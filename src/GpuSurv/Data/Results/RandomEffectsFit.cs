using GpuSurv.Data.Results;

namespace GpuSurv;

/// <summary>A variance of a random effect, or the covariance of two.</summary>
/// <param name="Name">Such as "(intercept)", "age[basal]" or, for a covariance, "(intercept):age".</param>
/// <param name="Estimate">
/// For the covariates as the data have them. Infinite or NaN where the data give no estimate.
/// </param>
public sealed record VarianceComponent(string Name, double Estimate)
{
    /// <summary>
    /// From the profile likelihood or a sandwich, or from the bootstrap where there was one. Only the bootstrap gives
    /// one for an estimate of zero.
    /// </summary>
    public double? StandardError { get; init; }

    /// <summary>
    /// The lower confidence limit: a bootstrap percentile, or else Wald's, on the log scale for a variance.
    /// </summary>
    public double? Lower { get; init; }

    /// <summary>The upper confidence limit.</summary>
    public double? Upper { get; init; }

    /// <summary>Why the estimate is not an ordinary number, such as "at zero".</summary>
    public string? Note { get; init; }
}

/// <summary>
/// One random effect, predicted for each cluster from its own data, with the parameters taken as known.
/// </summary>
/// <param name="Name">As its variance is named.</param>
/// <param name="Means">The posterior mean for each of <see cref="RandomEffectsFit.Clusters"/>.</param>
/// <param name="StandardDeviations">The posterior standard deviation for each.</param>
public sealed record PredictedEffect(
    string Name,
    IReadOnlyList<double> Means,
    IReadOnlyList<double> StandardDeviations
);

/// <summary>Predictions for one subject and event type.</summary>
/// <param name="Id">The subject.</param>
/// <param name="Type">The event type.</param>
/// <param name="From">
/// The time from which they count: the subject's last visit for expected counts, and otherwise 0.
/// </param>
/// <param name="Values">
/// One for each time asked for. NaN where a covariate is missing, the time is before <paramref name="From"/>, or nobody
/// in the stratum was observed for the type.
/// </param>
public sealed record TypePrediction(string Id, string Type, double From, IReadOnlyList<double> Values);

/// <summary>
/// The baselines and the predicted effects of a mixed or panel model, and its predictions for new subjects.
/// </summary>
public sealed partial class RandomEffectsFit
{
    internal RandomEffectsFit(
        EffectParameters parameters,
        StepBaseline[] baselines,
        double lastVisit,
        string[] clusters,
        PredictedEffect[] effects
    )
    {
        Parameters = parameters;
        BaselinesAtMeans = baselines;
        LastVisit = lastVisit;
        Clusters = clusters;
        Effects = effects;
    }

    /// <summary>The event types. A single type may have an empty name.</summary>
    public IReadOnlyList<string> Types => Parameters.Types;

    /// <summary>
    /// For each type, with random effects of zero, and each covariate and the offset at its
    /// <see cref="Coefficient.Mean"/>. Empty for a fit with strata, where <see cref="FitResult.ForStratum"/> has them.
    /// </summary>
    public IReadOnlyList<StepBaseline> BaselinesAtMeans { get; }

    /// <summary>The same with the covariates and the offset at zero.</summary>
    public IReadOnlyList<StepBaseline> Baselines => [.. BaselinesAtMeans.Select(AtZero)];

    /// <summary>The clusters' labels; for panel counts, the subjects' ids.</summary>
    public IReadOnlyList<string> Clusters { get; }

    /// <summary>One entry for each random effect.</summary>
    public IReadOnlyList<PredictedEffect> Effects { get; }

    /// <summary>The end of follow-up. The baselines say nothing of later times.</summary>
    public double LastVisit { get; }

    internal EffectParameters Parameters { get; }

    /// <summary>Whether this is a panel model.</summary>
    internal bool CountsEvents => Parameters.CountsEvents;

    /// <summary>Whether this is the common part of a fit with strata, which has no baselines.</summary>
    internal bool SpansStrata => BaselinesAtMeans.Count == 0;

    /// <summary>The stratum whose part this is; null for any other.</summary>
    internal string? Stratum { get; init; }

    /// <summary>
    /// The types that nobody in that stratum was observed for. Their baselines are unknown, not zero.
    /// </summary>
    internal int[] UnobservedTypes { get; init; } = [];

    /// <summary>The columns that predictions need: the covariates that vary, and the offset.</summary>
    internal string[] Needed
    {
        get
        {
            IEnumerable<string> names = Parameters.Covariates.Where(each => !each.IsConstant).Select(each => each.Name);
            return Parameters.Offset is { } offset ? [.. names.Union([offset.Name])] : [.. names];
        }
    }

    private StepBaseline AtZero(StepBaseline atMeans, int type) =>
        atMeans.Shift(-(Parameters.PredictorsAtMeans[type] + (Parameters.Offset?.Mean ?? 0)));
}
