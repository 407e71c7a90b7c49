using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>Proportional hazards with a baseline that has a few parameters.</summary>
internal abstract class HazardFamily : LikelihoodFamily
{
    public override Feature Accepts =>
        Feature.Weights
        | Feature.SamplingWeights
        | Feature.Clusters
        | Feature.Robust
        | Feature.Strata
        | Feature.Offset
        | Feature.History
        | Feature.LeftTruncation
        | Feature.RightTruncation
        | Feature.Selection
        | Feature.Stepwise
        | Feature.Screens
        | Feature.JointMarkers
        | Feature.Accuracy;

    public sealed override HazardLikelihood Bind(Cohort data, Job job) => Bind(data, RefinementGoal.Fit, job);

    public sealed override NullModel FitNull(Cohort data, FitOptions options, Job job) =>
        HazardNullModel.Of(Bind(data, RefinementGoal.Screen, job), options, job);

    public sealed override ExtensibleModel BindForMarkers(Cohort data, Job job) =>
        new ExtensibleHazardModel(Bind(data, job));

    /// <summary>
    /// The likelihood with this family's baseline. The goal tells one that is chosen from the data how fine to be.
    /// </summary>
    protected abstract HazardLikelihood CreateLikelihood(IntervalData data, RefinementGoal goal, Job job);

    private HazardLikelihood Bind(Cohort cohort, RefinementGoal goal, Job job)
    {
        var data = IntervalData.From(cohort, job);
        data.RequireSurvivors();
        HeapedTimes.Warn(data, job);
        return CreateLikelihood(data, goal, job);
    }
}
