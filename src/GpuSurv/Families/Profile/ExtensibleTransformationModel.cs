using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>A transformation model that takes markers.</summary>
internal sealed class ExtensibleTransformationModel(TransformationLikelihood likelihood) : ExtensibleModel
{
    public override TransformationLikelihood Likelihood => likelihood;

    public override IntervalData Data => likelihood.Data;

    public override DenseDesign Design => likelihood.Design;

    public override int[]? SegmentRows { get; } = likelihood.Segments?.Select(segment => segment.Row).ToArray();

    public override Objective CreateObjective(Batch batch, Design design) => likelihood.CreateObjective(batch, design);

    public override NullModel FitNull(SelectOptions options, Job job, FitPlan plan, int[] free) =>
        TransformationNullModel.OfSample(this, options, job, plan, free);

    protected override Likelihood Over(DenseDesign design, Job job) => likelihood.With(design, job);
}
