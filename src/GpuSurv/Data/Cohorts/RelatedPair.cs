namespace GpuSurv.Data.Cohorts;

/// <summary>Two related subjects, by their places in some list.</summary>
/// <param name="First">One subject.</param>
/// <param name="Second">The other.</param>
/// <param name="Correlation">
/// Of their genotypes: twice their kinship, and at most 1. It is also the chance that one has a rare allele, given that
/// the other has.
/// </param>
internal readonly record struct RelatedPair(int First, int Second, double Correlation)
{
    // Between 1 and a sibling's 1/2, on the scale of logarithms (Manichaikul and others 2010).
    private const double LeastOfTwins = 0.7071;

    /// <summary>Whether they are identical twins, or two samples of one person.</summary>
    public bool AreIdentical => Correlation > LeastOfTwins;
}
