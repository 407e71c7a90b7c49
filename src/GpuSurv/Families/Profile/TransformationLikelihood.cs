using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>The transformation model bound to its data.</summary>
internal sealed class TransformationLikelihood : ProfileLikelihood
{
    private readonly ProfileVariance variance;

    public TransformationLikelihood(IntervalData data, Transform transform, ProfileVariance variance, Job job)
        : base(data, data.Population, transform, data.Strata, job)
    {
        this.variance = variance;
        ProfileBaselines.CheckStrata(this, job);
        double[] weights = Rows.Share(Weights);
        DesignColumn Fill(int j, double[] column)
        {
            Rows.Take(Rows.Covariates[j], column);
            return DenseDesign.Standardise(Rows.Covariates[j].Name, column, weights);
        }

        Design = BuildDesign(job, Rows.Covariates.Count, Fill);
    }

    private TransformationLikelihood(TransformationLikelihood other, DenseDesign design, Job job)
        : base(other.Data, other.Population, other.Problem.Transform, other.Problem.Strata, job)
    {
        variance = other.variance;
        Centring = other.Centring;
        Design = design;
    }

    public override string Name => TransformationFamily.ModelName;

    public override DenseDesign Design { get; }

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        StepBaseline[]? baselines = ProfileBaselines.AtMeans(this, solution, job);
        if (Population.NeedsSandwich)
            ProfileErrors.WarnIfMissing(result, job);
        else
            result = ProfileErrors.ModelBased(result, this, solution, variance, job);
        if (Data.StratumNames is not { } names)
            return result with { BaselineAtMeans = baselines?[0] };
        Stratum[] strata = StrataDescription.Count(Population, names, Data.Strata);
        return result with { Strata = [.. strata.Select((own, s) => own with { BaselineAtMeans = baselines?[s] })] };
    }

    /// <summary>The same rows over a design that begins with this one's columns.</summary>
    public TransformationLikelihood With(DenseDesign design, Job job) => new(this, design, job);

    public override ProfileLikelihood WithoutTransform(Job job) =>
        new TransformationLikelihood(Data, Transform.ProportionalHazards, variance, job);
}
