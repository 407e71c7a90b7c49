using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Families.Effects;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Families.Hazard.Weibull;
using GpuSurv.Families.Pooled;
using GpuSurv.Families.Profile;
using GpuSurv.Families.TwoPhase;

namespace GpuSurv.Catalog;

/// <summary>The one list of the families, each with its default settings.</summary>
internal static class FamilyCatalog
{
    /// <summary>The default comes first.</summary>
    public static IReadOnlyList<Family> All { get; } =
    [
        new PiecewiseFamily(new()),
        new WeibullFamily(),
        new TransformationFamily(new()),
        new MarginalFamily(new()),
        new MixedFamily(new()),
        new PanelFamily(new()),
        new PooledFamily(new()),
        new TwoPhaseFamily(new()),
    ];

    public static Family Default => All[0];

    public static Family? Find(string name) => All.FirstOrDefault(family => family.Name == name);

    /// <summary>A result that a program put together may carry any name, and then counts as the default's.</summary>
    public static Family Of(FitResult fit) => Find(fit.Model) ?? Default;

    public static IEnumerable<Family> Accepting(Feature features) =>
        All.Where(family => family.Accepts.HasFlag(features));

    /// <summary>
    /// Refuses the first of some features that a family does not accept, and names the families that would serve.
    /// </summary>
    public static void Require(Family family, Feature wanted)
    {
        Feature refused = Features.All.LastOrDefault(feature =>
            wanted.HasFlag(feature) && !family.Accepts.HasFlag(feature)
        );
        if (refused == Feature.None)
            return;
        string reason = family.WhyNot(refused) is { } why ? $", since {why}" : "";
        string[] others = [.. Accepting(refused).Select(other => other.Name)];
        string advice = others.Length == 0 ? "" : $" These models do: {string.Join(", ", others)}.";
        throw new InputException(
            $"The {family.Name} model does not work with {Features.InWords(refused)}{reason}.{advice}"
        );
    }
}
