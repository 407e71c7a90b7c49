namespace GpuSurv;

/// <summary>
/// Which markers are left out, judged among the analysed subjects with their weights. A constant marker always is.
/// </summary>
public sealed record MarkerFilter
{
    /// <summary>The margin that only forgives rounding error.</summary>
    internal const double Rounding = -1e-9;

    /// <summary>Genotypes need at least this many copies of the rarer allele.</summary>
    public double MinAlleleCount { get; init; } = 10;

    /// <summary>A marker may be missing for at most this share of the subjects.</summary>
    public double MaxMissing { get; init; } = 0.1;

    internal void Check()
    {
        if (!(MinAlleleCount >= 0))
            throw new InputException($"The least allele count must not be negative; {MinAlleleCount} is.");
        if (MaxMissing is not (>= 0 and <= 1))
        {
            throw new InputException(
                $"The largest share of missing values must be from 0 to 1, such as 0.1, not {MaxMissing}."
            );
        }
    }

    /// <summary>
    /// Takes sums whose first vector is the weights, and is squared. A margin makes each limit stricter by that share.
    /// </summary>
    internal MarkerNote Judge(MarkerSums sums, int marker, double subjects, bool genotypes, double margin = Rounding)
    {
        double called = sums.Called[marker];
        double mean = sums.Mean[marker];
        return called == 0 || (1 - called / subjects) * (1 + margin) > MaxMissing + 1e-12 ? MarkerNote.TooManyMissing
            : !(sums.Squares(marker)[0] > (genotypes ? 1e-11 * called * mean : 0)) ? MarkerNote.Constant
            : genotypes && called * Math.Min(mean, 2 - mean) < MinAlleleCount * (1 + margin) ? MarkerNote.LowAlleleCount
            : MarkerNote.None;
    }
}
