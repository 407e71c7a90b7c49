using GpuSurv.Catalog;

namespace GpuSurv.Cli;

/// <summary>The one list of the values of --model, in the order of <see cref="FamilyCatalog"/>.</summary>
internal static class FrontEndCatalog
{
    /// <summary>The models of one interval a row whose fits can be screened, stepped through and assessed.</summary>
    public static IReadOnlyList<EventModelFrontEnd> OfIntervals { get; } =
    [new PiecewiseFrontEnd(), new WeibullFrontEnd(), new TransformationFrontEnd(), new MarginalFrontEnd()];

    public static IReadOnlyList<ModelFrontEnd> All { get; } =
    [.. OfIntervals, new MixedFrontEnd(), new PanelFrontEnd(), new PooledFrontEnd(), new TwoPhaseFrontEnd()];

    public static ModelFrontEnd? Find(string name) => All.FirstOrDefault(model => model.Name == name);
}
