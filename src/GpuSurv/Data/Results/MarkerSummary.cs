namespace GpuSurv;

/// <summary>The markers behind a joint model.</summary>
/// <param name="Subjects">How many subjects were matched.</param>
/// <param name="Count">The markers in the file.</param>
/// <param name="Candidates">Those that passed the filter.</param>
/// <param name="Kept">How many of them sure independence screening let in; null without it.</param>
public sealed record MarkerSummary(SubjectCounts Subjects, int Count, int Candidates, int? Kept)
{
    /// <summary>How many more markers the files have, by the subset that took them away.</summary>
    internal IReadOnlyList<(string Reason, int Count)> LeftOut { get; init; } = [];

    /// <summary>
    /// The markers that only bootstrap replicates selected, by their coefficients' names. A prediction's interval needs
    /// them.
    /// </summary>
    internal IReadOnlyList<(string Name, SelectedMarker Marker)> Resampled { get; init; } = [];

    /// <summary>Two summaries are equal if their counts are.</summary>
    public bool Equals(MarkerSummary? other) =>
        (Subjects, Count, Candidates, Kept) == (other?.Subjects, other?.Count, other?.Candidates, other?.Kept);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Subjects, Count, Candidates, Kept);
}

/// <summary>
/// A marker with an effect in a joint model. The markers' score is the sum of each one's value times its estimate.
/// </summary>
/// <param name="Marker">As its file describes it.</param>
/// <param name="Estimate">The log hazard ratio for one copy of the effect allele, or for one unit.</param>
/// <param name="Mean">Its weighted mean among the analysed subjects, which stands in for a missing value.</param>
public sealed record SelectedMarker(Marker Marker, double Estimate, double Mean);

/// <summary>One marker. Only genotypes have a place and alleles.</summary>
/// <param name="Id">Its name.</param>
public sealed record Marker(string Id)
{
    /// <summary>As the file spells it.</summary>
    public string? Chromosome { get; init; }

    /// <summary>In base pairs.</summary>
    public long? Position { get; init; }

    /// <summary>The allele whose copies are counted.</summary>
    public string? EffectAllele { get; init; }

    /// <summary>The other allele.</summary>
    public string? OtherAllele { get; init; }

    /// <summary>Whether it has several effect alleles, which are listed between commas.</summary>
    internal bool IsMultiallelic => EffectAllele?.Contains(',') == true;
}

/// <summary>How a cohort and its markers overlap.</summary>
/// <param name="InCohort">The cohort's subjects.</param>
/// <param name="WithMarkers">The subjects who have markers.</param>
/// <param name="Matched">Those in both.</param>
public sealed record SubjectCounts(int InCohort, int WithMarkers, int Matched);
