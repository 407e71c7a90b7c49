using GpuSurv.Data;

namespace GpuSurv.Families.Effects;

/// <summary>What tells the mixed model from the panel model in the code that they share.</summary>
/// <param name="Name">The model's name.</param>
/// <param name="Unit">What has random effects of its own, in words.</param>
/// <param name="CountsEvents">Whether events recur.</param>
internal sealed record EffectKind(string Name, string Unit, bool CountsEvents)
{
    public static EffectKind Mixed { get; } = new(MixedFamily.ModelName, "cluster", CountsEvents: false);

    public static EffectKind Panel { get; } = new(PanelFamily.ModelName, "subject", CountsEvents: true);

    /// <summary>What both models accept.</summary>
    public static Feature Accepts =>
        Feature.Weights
        | Feature.SamplingWeights
        | Feature.Clusters
        | Feature.Robust
        | Feature.Strata
        | Feature.Offset
        | Feature.History
        | Feature.EventTypes;

    /// <summary>The kind that a model's name stands for; null if the model has no random effects.</summary>
    public static EffectKind? Find(string model) => Array.Find([Mixed, Panel], kind => kind.Name == model);
}
