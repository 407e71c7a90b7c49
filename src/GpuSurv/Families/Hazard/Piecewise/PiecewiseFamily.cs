using GpuSurv.Data;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>The family of <see cref="PiecewiseModel"/>.</summary>
internal sealed class PiecewiseFamily(PiecewiseModel model) : HazardFamily
{
    public const string ModelName = "piecewise";

    public override string Name => ModelName;

    public override string Title => "Piecewise-constant proportional hazards";

    public override Feature Accepts => base.Accepts | Feature.EmSolver;

    protected override HazardLikelihood CreateLikelihood(IntervalData data, RefinementGoal goal, Job job) =>
        new PiecewiseLikelihood(data, data.Design(job), Cuts.For(data, model.Cuts, model.FixedPieces, goal, job), job);
}
