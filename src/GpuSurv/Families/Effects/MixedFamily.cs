using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Prediction;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>The family of <see cref="MixedModel"/>.</summary>
internal sealed class MixedFamily(MixedModel model) : Family<Cohort>
{
    public const string ModelName = "mixed";

    public override string Name => ModelName;

    public override string Title => "Transformation model with random effects";

    public override Feature Accepts => EffectKind.Accepts;

    public override string? WhyNot(Feature feature) =>
        feature is Feature.LeftTruncation or Feature.RightTruncation
            ? "the sampling would also select the random effects"
            : null;

    public override double Cost(Cohort data, double fits) => Workload.OfFits(data.Count, data.Covariates.Count, fits);

    public override PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, subjects).Predict(options, cancellation);

    public override FitResult Fit(Cohort cohort, FitOptions options, Job job)
    {
        EffectData data = MixedClusters.Of(IntervalData.From(cohort, job, clustered: true));
        if (model.TypeTransforms.Keys.Except(data.Types).FirstOrDefault() is { } unknown)
        {
            string known = cohort.EventTypes is null ? "" : $" The types are {FitDescription.List(data.Types)}.";
            throw new InputException($"A transformation is given for '{unknown}', which is not an event type.{known}");
        }

        Transform TransformOf(string type) => model.TypeTransforms.GetValueOrDefault(type, model.Transform);
        Transform[] transforms = Array.ConvertAll(data.Types, TransformOf);
        EffectStructure structure = data.Structure(
            model.RandomSlopes,
            model.SharedCovariates,
            transforms,
            nested: false
        );
        return EffectEstimator.Fit(data, structure, model.Nodes, options, job);
    }
}
