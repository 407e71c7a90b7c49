using GpuSurv.Analyses.Fitting;
using GpuSurv.Data;

namespace GpuSurv.Families.Profile;

/// <summary>What the transformation and the marginal model declare alike.</summary>
internal abstract class ProfileFamily : LikelihoodFamily
{
    protected const Feature Common =
        Feature.Weights
        | Feature.SamplingWeights
        | Feature.Clusters
        | Feature.Robust
        | Feature.Strata
        | Feature.Offset
        | Feature.History
        | Feature.LeftTruncation
        | Feature.EmSolver
        | Feature.Selection;

    public sealed override string? WhyNot(Feature feature) =>
        feature == Feature.RightTruncation ? "a free baseline cannot be estimated with covariates under it" : null;
}
