namespace GpuSurv.Engine.Markers;

/// <summary>Applies a <see cref="MarkerFilter"/> to a block's sums.</summary>
internal static class MarkerFiltering
{
    /// <summary>The margin that only forgives rounding error.</summary>
    public const double Rounding = -1e-9;

    // What rounding can leave of the missing share of a marker that is never missing.
    private const double MissingRounding = 1e-12;

    // What rounding can leave of a constant genotype's sum of squares, as a share of its count of alleles.
    private const double SquaresRounding = 1e-11;

    /// <summary>Why a marker is left out, if it is.</summary>
    /// <param name="filter">The limits.</param>
    /// <param name="sums">Their first vector is the frequencies, and is squared. Their alleles are counted.</param>
    /// <param name="marker">Its place in the block.</param>
    /// <param name="subjects">The sum of the frequencies.</param>
    /// <param name="genotypes">Whether the marker counts an allele.</param>
    /// <param name="margin">Makes each limit stricter by this share.</param>
    public static MarkerNote Judge(
        this MarkerFilter filter,
        MarkerSums sums,
        int marker,
        double subjects,
        bool genotypes,
        double margin = Rounding
    )
    {
        double called = sums.Called[marker];
        double mean = sums.Mean[marker];
        double missingShare = 1 - called / sums.ExpectedCalls(marker, subjects);
        if (called == 0 && sums.Traits.KindOf(marker) == MarkerKind.Multiallelic)
            return MarkerNote.Multiallelic;
        if (called == 0 || missingShare * (1 + margin) > filter.MaxMissing + MissingRounding)
            return MarkerNote.TooManyMissing;
        double leastSquares = genotypes ? SquaresRounding * called * mean : 0;
        if (!(sums.Squares(marker)[0] > leastSquares))
            return MarkerNote.Constant;
        if (genotypes && sums.Alleles(marker).MinorCount < filter.MinAlleleCount * (1 + margin))
            return MarkerNote.LowAlleleCount;
        bool isPoor = filter.MinInfo > 0 && sums.Info(marker) < filter.MinInfo * (1 + margin);
        return isPoor ? MarkerNote.LowInfo : MarkerNote.None;
    }
}
