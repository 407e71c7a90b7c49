using GpuSurv.Contracts;
using GpuSurv.Families.Profile;

namespace GpuSurv;

/// <summary>
/// A transformation model for each of <see cref="Cohort.EventTypes"/>, fitted as if all rows were independent, with a
/// covariance that allows any dependence within <see cref="Cohort.Clusters"/> (Xu, Zeng and Lin 2023).
/// </summary>
public sealed record MarginalModel : EventModel
{
    /// <summary>The transformation, for every event type.</summary>
    public Transform Transform { get; init; } = Transform.ProportionalHazards;

    /// <summary>Covariates or factors with one coefficient for all types. Any other has one for each type.</summary>
    public IReadOnlyList<string> SharedCovariates { get; init; } = [];

    internal override Family<Cohort> Family => new MarginalFamily(this);
}
