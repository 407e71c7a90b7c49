using GpuSurv.Analyses.Prediction;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>The family that <see cref="PanelOptions"/> describe.</summary>
internal sealed class PanelFamily(PanelOptions model) : Family<CountData>
{
    public const string ModelName = "panel";

    // Rough multiply-adds of one fit for each count: some thirty integrations, on tens of nodes.
    private const double WorkPerCount = 5e4;

    public override string Name => ModelName;

    public override string Title => "Proportional intensities for panel counts";

    public override Feature Accepts => EffectKind.Accepts;

    public override double Cost(CountData data, double fits) =>
        WorkPerCount * data.Ids.Count * data.Counts.Count * fits;

    public override FitResult Fit(CountData data, FitOptions options, Job job)
    {
        EffectData effects = PanelSubjects.Of(PanelCounts.From(data), job);
        Transform[] transforms = Array.ConvertAll(effects.Types, _ => Transform.ProportionalHazards);
        EffectStructure structure = effects.Structure(
            model.RandomSlopes,
            model.SharedCovariates,
            transforms,
            nested: effects.Types.Length > 1
        );
        return EffectEstimator.Fit(effects, structure, model.Nodes, options, job);
    }

    public override PredictionResult Predict(
        FitResult fit,
        NewSubjects subjects,
        PredictOptions options,
        CancellationToken cancellation
    ) => new Predictor(fit, subjects).Predict(options, cancellation);
}
