using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>Saves and loads some optional members of <see cref="FitResult"/>.</summary>
internal abstract class ModelSection
{
    /// <summary>Every section, in the order of the file. A new one goes at the end.</summary>
    public static IReadOnlyList<ModelSection> All { get; } =
    [
        new BootstrapModelSection(),
        new CovarianceModelSection(),
        new LateEntryModelSection(),
        new MarginalSection(),
        new MarkerModelSection(),
        new PooledModelSection(),
        new QuadratureModelSection(),
        new RandomEffectsModelSection(),
        new SelectionModelSection(),
        new StepwiseModelSection(),
        new TransformCandidatesSection(),
        new TwoPhaseModelSection(),
        new VariancesModelSection(),
        new OffsetModelSection(),
        new StrataModelSection(),
        new SandwichModelSection(),
        new PlacementModelSection(),
    ];

    /// <summary>
    /// Adds the section's members to the file's top level, if the fit has them. Numbers need not be finite.
    /// </summary>
    public abstract void Write(FitResult fit, JsonObject file);

    /// <summary>Returns the fit with the section's members, or unchanged if the file has none.</summary>
    public abstract FitResult Read(JsonField file, FitResult fit);

    /// <summary>Adds what a stratum has of the section's members to that stratum's entry in the file.</summary>
    public virtual void WriteStratum(FitResult fit, Stratum stratum, JsonObject entry) { }

    /// <summary>Returns the stratum with the section's members. The fit holds the common ones by then.</summary>
    public virtual Stratum ReadStratum(JsonField entry, FitResult fit, Stratum stratum) => stratum;
}
