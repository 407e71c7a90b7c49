using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Weibull;

/// <summary>The family of <see cref="WeibullModel"/>.</summary>
internal sealed class WeibullFamily : HazardFamily
{
    public const string ModelName = "weibull";

    public override string Name => ModelName;

    public override string Title => "Weibull proportional hazards";

    protected override HazardLikelihood CreateLikelihood(IntervalData data, RefinementGoal goal, Job job) =>
        new WeibullLikelihood(data, data.Design(job), job);
}
