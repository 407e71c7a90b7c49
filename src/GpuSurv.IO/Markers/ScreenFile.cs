namespace GpuSurv.IO;

/// <summary>
/// Writes a screen's results, a row a marker. <see cref="GwasSsfFile"/> writes them for the GWAS Catalog.
/// </summary>
public static class ScreenFile
{
    /// <summary>
    /// Writes a tab-separated file, or CSV unless the name ends in .tsv. The file appears whole or not at all.
    /// </summary>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void Save(ScreenResult result, string path, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(result);
        OutputFiles.Save(path, name => Table(result, name, cancellation), cancellation);
    }

    internal static OutputFile Table(ScreenResult result, string name, CancellationToken cancellation)
    {
        (string Name, Func<MarkerResult, object?> Of)[] Genomic(
            params (string, Func<MarkerResult, object?>)[] columns
        ) => result.IsGenotypes ? columns : [];
        (string Name, Func<MarkerResult, object?> Of)[] Effect(int a, string suffix) =>
            [($"beta{suffix}", row => row.Estimates[a]), ($"standard_error{suffix}", row => row.StandardErrors[a])];
        (string Name, Func<MarkerResult, object?> Of)[] columns =
        [
            .. Genomic(
                ("chromosome", row => row.Marker.Chromosome),
                ("base_pair_location", row => row.Marker.Position),
                ("effect_allele", row => row.Marker.EffectAllele),
                ("other_allele", row => row.Marker.OtherAllele)
            ),
            .. Effect(0, ""),
            .. Genomic(("effect_allele_frequency", row => row.Frequency)),
            ("neg_log_10_p_value", row => row.NegLog10P),
            ("variant_id", row => row.Marker.Id),
            ("n", row => Count(row.Subjects)),
            ("note", row => Words(row.Note)),
            ("test", row => Words(row.Source)),
            ("estimate", row => row.Source == PValueSource.None ? null : Estimate(row)),
            ("significant", row => Significance(result, row)),
            ("neg_log_10_fdr", row => row.NegLog10Fdr),
            .. result.Effects.Index().Skip(1).SelectMany(effect => Effect(effect.Index, $"[{effect.Item}]")),
            ("p_value", row => PValue(row.NegLog10P)),
            .. Genomic(
                ("minor_allele_count", row => Count(Math.Round(row.MinorAlleleCount, 6))),
                ("carrier_events", row => Count(row.CarrierEvents))
            ),
            .. result.IsImputed ? Genomic(("info", row => row.Info)) : [],
        ];
        return OutputFile.Table(
            name,
            Array.ConvertAll(columns, column => column.Name),
            result.Markers.Select(row =>
            {
                cancellation.ThrowIfCancellationRequested();
                return Array.ConvertAll(columns, column => column.Of(row));
            })
        );
    }

    /// <summary>
    /// A number; or, below the smallest double, its digits and exponent, so that no p-value is written as 0.
    /// </summary>
    internal static object PValue(double negLog10P)
    {
        if (!(negLog10P > 300))
            return double.Exp10(-negLog10P);
        double exponent = Math.Ceiling(negLog10P);
        return FormattableString.Invariant($"{double.Exp10(exponent - negLog10P):F6}E-{exponent:F0}");
    }

    internal static string Estimate(MarkerResult row) =>
        row switch
        {
            { Penalized: true } => "firth",
            { Refitted: true } => "full",
            _ => "one-step",
        };

    internal static string Significance(ScreenResult result, MarkerResult row)
    {
        if (row.NegLog10P >= result.Bonferroni.NegLog10Threshold)
            return "bonferroni";
        return double.IsNaN(row.NegLog10Fdr) ? "" : "fdr";
    }

    internal static string? Words(PValueSource source) =>
        source switch
        {
            PValueSource.Score => "score",
            PValueSource.Saddlepoint => "saddlepoint",
            PValueSource.Wald => "wald",
            _ => null,
        };

    internal static string Words(MarkerNote note) =>
        note switch
        {
            MarkerNote.TooManyMissing => "too many missing values",
            MarkerNote.Constant => "constant",
            MarkerNote.LowAlleleCount => "minor allele count too low",
            MarkerNote.NoInformation => "no information beyond the covariates",
            MarkerNote.InfiniteEstimate => "infinite estimate",
            MarkerNote.NotConverged => "full fit did not converge",
            MarkerNote.TooFewClusters => "too few clusters",
            MarkerNote.TooFewEventsForWald => "too few events for a Wald test",
            MarkerNote.LowInfo => "imputation quality too low",
            MarkerNote.Multiallelic => "multiallelic",
            _ => "",
        };

    /// <summary>A whole number is spelled the same as an integer, and several times faster.</summary>
    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Performance",
        "CA1859",
        Justification = "The cell's type chooses how it is spelled."
    )]
    private static object Count(double count) =>
        double.IsInteger(count) && count < int.MaxValue ? (int)count : (object)count;
}
