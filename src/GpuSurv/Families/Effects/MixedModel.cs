using System.Collections.ObjectModel;
using GpuSurv.Contracts;
using GpuSurv.Families.Effects;

namespace GpuSurv;

/// <summary>
/// Transformation models for several event types and clustered subjects, with normal random effects for each cluster
/// and a free baseline for each type and stratum (Zeng, Gao and Lin 2017). It reads <see cref="Cohort.Clusters"/>,
/// <see cref="Cohort.EventTypes"/> and <see cref="Cohort.History"/>.
/// </summary>
public sealed record MixedModel : EventModel
{
    /// <summary>The transformation of every type that <see cref="TypeTransforms"/> does not name.</summary>
    public Transform Transform { get; init; } = Transform.ProportionalHazards;

    /// <summary>Transformations by event type.</summary>
    public IReadOnlyDictionary<string, Transform> TypeTransforms { get; init; } =
        ReadOnlyDictionary<string, Transform>.Empty;

    /// <summary>
    /// Up to two covariates with random slopes. There is always a random intercept, and the covariance is unstructured.
    /// </summary>
    public IReadOnlyList<string> RandomSlopes { get; init; } = [];

    /// <summary>Covariates or factors with one coefficient for all types. Any other has one for each type.</summary>
    public IReadOnlyList<string> SharedCovariates { get; init; } = [];

    /// <summary>
    /// The quadrature's nodes in each dimension. By default, they are raised until more make no difference.
    /// </summary>
    public int? Nodes { get; init; }

    internal override Family<Cohort> Family => new MixedFamily(this);
}
