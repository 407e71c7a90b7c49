namespace GpuSurv;

/// <summary>What the analyses of markers refuse, though a family's fits may accept it.</summary>
internal static class MarkerFeatures
{
    private const Feature Refused =
        Feature.Clusters | Feature.Robust | Feature.SamplingWeights | Feature.Strata | Feature.Offset;

    public static void Require(Feature wanted, Feature alsoRefused = Feature.None)
    {
        Feature refused = Features.All.FirstOrDefault(feature => (wanted & (Refused | alsoRefused)).HasFlag(feature));
        if (refused != Feature.None)
            throw new InputException($"Markers cannot be analysed with {Features.InWords(refused)}.");
    }
}
