using GpuSurv.Contracts;
using GpuSurv.Families.Profile;

namespace GpuSurv;

/// <summary>
/// A semiparametric transformation model, such as the Cox or the proportional odds model, with a free baseline (Zeng,
/// Mao and Lin 2016).
/// </summary>
public sealed record TransformationModel : EventModel
{
    /// <summary>The transformation; or several, of which a fit takes the one with the largest likelihood.</summary>
    public IReadOnlyList<Transform> Transforms { get; init; } = [Transform.ProportionalHazards];

    /// <summary>How standard errors come from the profile likelihood, where there is no bootstrap.</summary>
    public ProfileVariance Variance { get; init; } = ProfileVariance.SecondDifferences;

    internal override Family<Cohort> Family => new TransformationFamily(this);
}

/// <summary>The two ways to get a covariance from the profile likelihood.</summary>
public enum ProfileVariance
{
    /// <summary>
    /// From the first differences of each subject's contribution (Zeng, Gao and Lin 2017). Unreliable for a covariate
    /// that few events inform.
    /// </summary>
    FirstDifferences,

    /// <summary>From the second differences of the sum (Zeng, Mao and Lin 2016). The default.</summary>
    SecondDifferences,
}
