using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>A parametric hazard model that takes markers.</summary>
internal sealed class ExtensibleHazardModel(HazardLikelihood likelihood) : ExtensibleModel
{
    public override HazardLikelihood Likelihood => likelihood;

    public override IntervalData Data => likelihood.Data;

    public override DenseDesign Design { get; } = (DenseDesign)likelihood.Design;

    public override int[]? SegmentRows => Data.Segments?.Subjects;

    public override Objective CreateObjective(Batch batch, Design design) => likelihood.CreateObjective(batch, design);

    public override NullModel FitNull(SelectOptions options, Job job, FitPlan plan, int[] free) =>
        new HazardNullModel(this, options, job, plan, free);

    protected override Likelihood Over(DenseDesign design, Job job) => likelihood.With(design, job);
}
