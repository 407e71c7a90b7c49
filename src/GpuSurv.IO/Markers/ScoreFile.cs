namespace GpuSurv.IO;

/// <summary>
/// Writes a joint model's markers for PLINK 2, which reads their effects with --score and their frequencies with
/// --read-freq.
/// </summary>
public static class ScoreFile
{
    // --read-freq finds its columns by these names. ALT is the effect allele, whichever the genome's reference is.
    private static readonly string[] Header = ["#ID", "REF", "ALT", "ALT_FREQS", "BETA"];

    /// <summary>Writes a row for each selected marker, whole or not at all.</summary>
    /// <param name="fit">The result of <see cref="Survival.SelectMarkers"/> on genotypes.</param>
    /// <param name="path">The file, which is tab-separated whatever its name.</param>
    /// <param name="cancellation">Stops the writing.</param>
    /// <exception cref="InputException">The fit gives no score.</exception>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public static void Save(FitResult fit, string path, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(fit);
        if (Obstacle(fit) is { } obstacle)
            throw new InputException($"There is no score for PLINK: {obstacle}.");
        OutputFiles.Save(path, name => Table(fit, name), cancellation);
    }

    /// <summary>Why a fit gives no score; null if it gives one.</summary>
    internal static string? Obstacle(FitResult fit) =>
        fit.SelectedMarkers switch
        {
            null => "the model lists no markers, so select them again",
            _ when !fit.Converged => "the fit did not converge",
            [] => "no marker was selected",
            var selected when selected.FirstOrDefault(each => each.Marker.EffectAllele is null) is { } bare =>
                $"the marker {Wording.Quote(bare.Marker.Id)} has no effect allele",
            var selected
                when selected.SelectMany(each => Words(each.Marker)).FirstOrDefault(word => !IsPlain(word))
                    is { } odd => $"PLINK or a spreadsheet would misread {Wording.Quote(odd)}, so rename that marker",
            _ => null,
        };

    internal static OutputFile Table(FitResult fit, string name) => OutputFile.Text(name, writer =>
        {
            writer.WriteLine(string.Join('\t', Header));
            foreach ((Marker marker, double estimate, double mean) in fit.SelectedMarkers!)
                writer.WriteLine(string.Join('\t', [.. Words(marker), SafeCsv.Cell(mean / 2), SafeCsv.Cell(estimate)]));
        });

    private static string[] Words(Marker marker) => [marker.Id, marker.OtherAllele ?? ".", marker.EffectAllele!];

    /// <summary>
    /// PLINK takes no quotes or escapes, so a word that needs any cannot be written. A lone dash, for a deletion, is no
    /// formula.
    /// </summary>
    private static bool IsPlain(string word) =>
        word == "-"
        || (
            word is [not ('=' or '+' or '-' or '@' or '"'), ..]
            && !word.Any(c => char.IsWhiteSpace(c) || char.IsControl(c))
        );
}
