using GpuSurv.Data.Results;

namespace GpuSurv;

/// <summary>A finished screen. P-values are given as −log₁₀ p, which is exact far below the smallest double.</summary>
public sealed record ScreenResult
{
    /// <summary>The fit with no marker.</summary>
    public required FitResult NullFit { get; init; }

    /// <summary>The test that was asked for.</summary>
    public required MarkerTest Test { get; init; }

    /// <summary>How many subjects were matched.</summary>
    public required SubjectCounts Subjects { get; init; }

    /// <summary>A name for each of a marker's effects. Most models have one, whose name is empty.</summary>
    public required IReadOnlyList<string> Effects { get; init; }

    /// <summary>Whether the markers are counts of an allele.</summary>
    public required bool IsGenotypes { get; init; }

    /// <summary>The number of markers, tested or not.</summary>
    public required int Count { get; init; }

    /// <summary>The number that have a p-value, which is the number that the corrections allow for.</summary>
    public required int Tested { get; init; }

    /// <summary>How many markers have each note.</summary>
    public required IReadOnlyDictionary<MarkerNote, int> Notes { get; init; }

    /// <summary>The family-wise error rate and the false discovery rate of the two rules.</summary>
    public required double ErrorRate { get; init; }

    /// <summary>What Bonferroni's rule finds.</summary>
    public required Discoveries Bonferroni { get; init; }

    /// <summary>What Benjamini and Hochberg's rule finds.</summary>
    public required Discoveries BenjaminiHochberg { get; init; }

    /// <summary>
    /// The chi-squared value of the common markers' median p-value over its null median; near 1 if few matter and
    /// nothing confounds them.
    /// </summary>
    public required double Inflation { get; init; }

    /// <summary>
    /// How many markers are common enough to judge inflation on. If none is, the factor is that of all tested markers.
    /// </summary>
    public int CommonMarkers { get; init; }

    /// <summary>
    /// Points of the QQ plot of −log₁₀ p, the smallest p-value first: the 100 smallest, and then ever fewer.
    /// </summary>
    public required IReadOnlyList<(double Expected, double Observed)> Quantiles { get; init; }

    /// <summary>The 100 markers with the smallest p-values, in that order.</summary>
    public required IReadOnlyList<MarkerResult> Top { get; init; }

    /// <summary>
    /// Every marker, in the file's order. They are not held in memory: each enumeration reads a temporary file, and the
    /// markers' names.
    /// </summary>
    public required IEnumerable<MarkerResult> Markers { get; init; }

    /// <summary>Null unless <see cref="ScreenOptions.Relatives"/> were given.</summary>
    public RelativesSummary? Relatives { get; init; }

    /// <summary>What a reader of the results should know.</summary>
    public required IReadOnlyList<string> Warnings { get; init; }

    /// <summary>Whether any of the markers are dosages, and so have an imputation quality.</summary>
    internal bool IsImputed { get; init; }

    /// <summary>Whether the chromosomes 23 to 26 are autosomes.</summary>
    internal bool HasManyAutosomes { get; init; }

    /// <summary>How many more markers the files have, by the subset that took them away.</summary>
    internal IReadOnlyList<(string Reason, int Count)> LeftOut { get; init; } = [];
}

/// <summary>The markers that a rule for multiple tests calls significant.</summary>
/// <param name="NegLog10Threshold">They are the ones whose −log₁₀ p is at least this.</param>
/// <param name="Count">How many there are.</param>
public sealed record Discoveries(double NegLog10Threshold, int Count);

/// <summary>The test of one marker. A number that does not exist is NaN.</summary>
/// <param name="Marker">The marker.</param>
/// <param name="Estimates">
/// For each effect, the change in the linear predictor for one unit or one copy of the effect allele.
/// </param>
/// <param name="StandardErrors">Of the estimates.</param>
/// <param name="NegLog10P">Two-sided.</param>
public sealed record MarkerResult(
    Marker Marker,
    IReadOnlyList<double> Estimates,
    IReadOnlyList<double> StandardErrors,
    double NegLog10P
)
{
    /// <summary>Among the analysed subjects; a genotype's values run from 0 to 2 on every chromosome.</summary>
    public double Mean { get; init; }

    /// <summary>Of a genotype's effect allele. A male has one copy of X and of Y, and everyone has one of MT.</summary>
    public double Frequency => Alleles.Frequency;

    /// <summary>The copies of a genotype's rarer allele, counted alike.</summary>
    public double MinorAlleleCount => Alleles.MinorCount;

    /// <summary>
    /// A dosage's imputation quality among the analysed subjects: its variance over that of sure calls (MaCH's r²).
    /// </summary>
    public double Info { get; init; } = double.NaN;

    /// <summary>The number of analysed subjects whose value is not missing, by their frequencies.</summary>
    public double Subjects { get; init; }

    /// <summary>Where the p-value comes from.</summary>
    public PValueSource Source { get; init; }

    /// <summary>
    /// Whether the estimates come from a fit of the whole model, and not from one that starts from the null fit's other
    /// parameters.
    /// </summary>
    public bool Refitted { get; init; }

    /// <summary>
    /// Whether the estimates are Firth's, whose penalty keeps them finite and nearly unbiased where events are few.
    /// </summary>
    public bool Penalized { get; init; }

    /// <summary>For genotypes, the number of subjects who have the minor allele and an event, counted alike.</summary>
    public double CarrierEvents { get; init; } = double.NaN;

    /// <summary>−log₁₀ of Benjamini and Hochberg's adjusted p-value, where that is within the error rate.</summary>
    public double NegLog10Fdr { get; init; } = double.NaN;

    /// <summary>Why there is no test, or no estimate.</summary>
    public MarkerNote Note { get; init; }

    /// <summary>How many of the subjects have one copy of the chromosome, and the sum of their values.</summary>
    internal (double Subjects, double Sum) Haploid { get; init; }

    private AlleleCounts Alleles => new(Subjects, Mean, Haploid.Subjects, Haploid.Sum);
}

/// <summary>Where a marker's p-value comes from.</summary>
public enum PValueSource
{
    /// <summary>It was not tested.</summary>
    None,

    /// <summary>The score test, by the chi-squared distribution.</summary>
    Score,

    /// <summary>
    /// The likelihood ratio, or with sandwich errors the score, by a saddlepoint approximation. It replaces a score
    /// test whose normal tail would be inaccurate.
    /// </summary>
    Saddlepoint,

    /// <summary>Wald's test.</summary>
    Wald,
}

/// <summary>Why a marker has no test, or no estimate.</summary>
public enum MarkerNote
{
    /// <summary>It has both.</summary>
    None,

    /// <summary>Not tested: too many values are missing.</summary>
    TooManyMissing,

    /// <summary>Not tested: it has one value only.</summary>
    Constant,

    /// <summary>Not tested: the rarer allele is too rare.</summary>
    LowAlleleCount,

    /// <summary>
    /// Not tested: it is a combination of the covariates, or its observed information is not positive.
    /// </summary>
    NoInformation,

    /// <summary>
    /// Wald's test only: the likelihood has no maximum, as when carriers all, or never, have the event. The p-value is
    /// the default test's.
    /// </summary>
    InfiniteEstimate,

    /// <summary>
    /// Wald's test only: the full fit failed, so there is no estimate. The p-value is the default test's.
    /// </summary>
    NotConverged,

    /// <summary>Not tested: its information lies in so few clusters that no test could keep its level.</summary>
    TooFewClusters,

    /// <summary>
    /// Wald's test with sandwich errors only: it would not keep its level with so few events. The estimate and the
    /// p-value are the default test's.
    /// </summary>
    TooFewEventsForWald,

    /// <summary>Not tested: its imputation quality is too low.</summary>
    LowInfo,

    /// <summary>Not tested: it has more than two alleles.</summary>
    Multiallelic,
}
