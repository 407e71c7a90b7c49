using GpuSurv.Contracts;
using GpuSurv.Families.Hazard.Weibull;

namespace GpuSurv;

/// <summary>Proportional hazards with the cumulative baseline hazard (rate·t)^shape.</summary>
public sealed record WeibullModel : EventModel
{
    internal override Family<Cohort> Family => new WeibullFamily();
}
