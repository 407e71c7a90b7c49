namespace GpuSurv;

/// <summary>
/// Which markers are left out, judged among the analysed subjects with their frequencies, and not their sampling
/// weights. A constant marker always is.
/// </summary>
public sealed record MarkerFilter
{
    /// <summary>Genotypes need at least this many copies of the rarer allele.</summary>
    public double MinAlleleCount { get; init; } = 10;

    /// <summary>A marker may be missing for at most this share of the subjects.</summary>
    public double MaxMissing { get; init; } = 0.1;

    /// <summary>Markers in a file of dosages need at least this <see cref="MarkerResult.Info"/>.</summary>
    public double MinInfo { get; init; }

    internal void Check()
    {
        if (MinInfo is not (>= 0 and <= 1))
            throw new InputException($"The least imputation quality must be from 0 to 1, such as 0.8, not {MinInfo}.");
        if (!(MinAlleleCount >= 0))
            throw new InputException($"The least allele count must not be negative; {MinAlleleCount} is.");
        if (MaxMissing is not (>= 0 and <= 1))
        {
            throw new InputException(
                $"The largest share of missing values must be from 0 to 1, such as 0.1, not {MaxMissing}."
            );
        }
    }
}
