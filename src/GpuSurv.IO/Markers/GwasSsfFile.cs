using System.Globalization;
using System.Security.Cryptography;
using System.Text.RegularExpressions;
using GpuSurv.Families.Pooled;

namespace GpuSurv.IO;

/// <summary>What the GWAS Catalog must be told of a study, and a screen cannot know.</summary>
/// <param name="Trait">The outcome, in words.</param>
/// <param name="Assembly">The genome assembly of the markers' positions, such as GRCh38.</param>
/// <param name="Ancestry">The subjects' broad ancestry category, such as European.</param>
/// <param name="Genotyping">The technology, such as Genome-wide genotyping array.</param>
public sealed record GwasStudy(string Trait, string Assembly, string Ancestry, string Genotyping);

/// <summary>
/// Writes a screen of genotypes in GWAS-SSF, the GWAS Catalog's format for summary statistics: a table and its
/// metadata.
/// </summary>
public static partial class GwasSsfFile
{
    internal const string MetadataEnding = "-meta.yaml";

    private static readonly string[] Header =
    [
        "chromosome",
        "base_pair_location",
        "effect_allele",
        "other_allele",
        "beta",
        "standard_error",
        "effect_allele_frequency",
        "neg_log_10_p_value",
        "rsid",
        "n",
    ];

    /// <summary>
    /// Writes both files, whole or not at all. They replace only those of an earlier export, which a hidden file beside
    /// them records.
    /// </summary>
    /// <param name="result">A screen of genotypes, with one effect each.</param>
    /// <param name="path">The table's, ending in .tsv. The metadata's adds -meta.yaml to it.</param>
    /// <param name="study">Goes into the metadata.</param>
    /// <param name="overwrite">Whether any files may be replaced.</param>
    /// <param name="cancellation">Stops the writing.</param>
    /// <returns>
    /// How many tested markers the format cannot hold: those with no finite estimate, no place, or alleles that are not
    /// bases.
    /// </returns>
    /// <exception cref="IOException">A file cannot be written, or another is in its place.</exception>
    public static int Save(
        ScreenResult result,
        string path,
        GwasStudy study,
        bool overwrite = false,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(result);
        ArgumentNullException.ThrowIfNull(study);
        string full = Path.GetFullPath(path);
        if (!full.EndsWith(".tsv", StringComparison.Ordinal))
            throw new InputException($"The name of a GWAS-SSF table ends in .tsv, and '{path}' does not.");
        OutputFile[] files = Files(result, Path.GetFileName(full), study, out int leftOut, cancellation);
        try
        {
            OutputFiles.Write(
                new(Path.GetDirectoryName(full)!, "overwrite: true") { Overwrite = overwrite },
                files,
                [],
                cancellation
            );
        }
        catch (InputException refusal)
        {
            throw new IOException(refusal.Message, refusal);
        }

        return leftOut;
    }

    /// <summary>Refuses what cannot be exported, so that a caller can ask before the screen runs.</summary>
    internal static void Check(GwasStudy study, Marker? first, int effects)
    {
        if (new[] { study.Trait, study.Assembly, study.Ancestry, study.Genotyping }.Any(string.IsNullOrWhiteSpace))
        {
            throw new InputException(
                "GWAS-SSF needs the trait, the genome assembly, the ancestry and the genotyping technology. "
                    + "None may be blank."
            );
        }
        if (first is { Position: null })
        {
            throw new InputException(
                "GWAS-SSF holds genotypes, with their places and alleles. "
                    + "A table of markers or a .raw file gives no places."
            );
        }
        if (effects > 1)
            throw new InputException("GWAS-SSF holds one effect for each marker. Screen without separate effects.");
    }

    /// <summary>
    /// The table and then its metadata, which must be written in that order: the second holds the checksum of the
    /// first.
    /// </summary>
    internal static OutputFile[] Files(
        ScreenResult result,
        string name,
        GwasStudy study,
        out int leftOut,
        CancellationToken cancellation
    )
    {
        Check(study, result.Markers.First().Marker, result.Effects.Count);
        IEnumerable<((int Chromosome, long Position) Place, MarkerResult Row)> rows = result
            .Markers.Where(Fits)
            .Select(row =>
            {
                cancellation.ThrowIfCancellationRequested();
                return ((Chromosome(row.Marker.Chromosome), row.Marker.Position!.Value), row);
            });
        rows = InOrder(rows, out int count);
        leftOut = result.Tested - count;
        var table = OutputFile.Table(name, Header, rows.Select(each => Cells(each.Place, each.Row)));
        string checksum = "";
        return
        [
            new(name, stream => checksum = WriteHashed(table, stream)),
            OutputFile.Text(name + MetadataEnding, writer => writer.Write(Metadata(result, name, study, checksum))),
        ];
    }

    /// <summary>
    /// The format's code, or 0 for none. PLINK's 25 is the pseudo-autosomal part of X and its 26 is MT, which is the
    /// format's 25.
    /// </summary>
    internal static int Chromosome(string? name)
    {
        string code = (name ?? "").ToUpperInvariant();
        return (code.StartsWith("CHR", StringComparison.Ordinal) ? code[3..] : code) switch
        {
            "X" or "XY" or "PAR1" or "PAR2" or "25" => 23,
            "Y" => 24,
            "M" or "MT" or "26" => 25,
            var digits => int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
            && number <= 24
                ? number
                : 0,
        };
    }

    /// <summary>
    /// Counts the rows, and sorts them. Chromosomes that are out of order take a pass each, and only one whose own
    /// markers are out of order is held in memory.
    /// </summary>
    private static IEnumerable<((int Chromosome, long Position) Place, MarkerResult Row)> InOrder(
        IEnumerable<((int Chromosome, long Position) Place, MarkerResult Row)> rows,
        out int count
    )
    {
        count = 0;
        bool sorted = true;
        (int, long) last = default;
        Dictionary<int, long> lastPositions = [];
        HashSet<int> unsorted = [];
        foreach (var (place, _) in rows)
        {
            count++;
            sorted = sorted && place.CompareTo(last) >= 0;
            last = place;
            if (place.Position < lastPositions.GetValueOrDefault(place.Chromosome))
                unsorted.Add(place.Chromosome);
            lastPositions[place.Chromosome] = place.Position;
        }
        if (sorted)
            return rows;
        return lastPositions
            .Keys.Order()
            .SelectMany(chromosome =>
            {
                var own = rows.Where(each => each.Place.Chromosome == chromosome);
                return unsorted.Contains(chromosome) ? own.OrderBy(each => each.Place) : own;
            });
    }

    /// <summary>None of the first eight columns may be missing.</summary>
    private static bool Fits(MarkerResult row) =>
        double.IsFinite(row.Estimates[0])
        && double.IsFinite(row.StandardErrors[0])
        && row.Marker is { Position: > 0, EffectAllele: { } effect, OtherAllele: { } other }
        && Chromosome(row.Marker.Chromosome) > 0
        && Bases().IsMatch(effect)
        && Bases().IsMatch(other);

    private static object?[] Cells((int Chromosome, long Position) place, MarkerResult row) =>
        [
            place.Chromosome,
            place.Position,
            row.Marker.EffectAllele!.ToUpperInvariant(),
            row.Marker.OtherAllele!.ToUpperInvariant(),
            row.Estimates[0],
            row.StandardErrors[0],
            row.Frequency,
            row.NegLog10P,
            RsId().IsMatch(row.Marker.Id) ? row.Marker.Id : "#NA",
            (long)Math.Round(row.Subjects),
        ];

    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Security",
        "CA5351",
        Justification = "The format names this checksum. It guards no secret."
    )]
    private static string WriteHashed(OutputFile file, Stream stream)
    {
        using var md5 = MD5.Create();
        using (var hashing = new CryptoStream(stream, md5, CryptoStreamMode.Write, leaveOpen: true))
            file.Write(hashing);
        return Convert.ToHexStringLower(md5.Hash!);
    }

    /// <summary>What a reader of the Catalog must know of the model, and the format has no field for.</summary>
    private static IEnumerable<string> AuthorNotes(FitResult fit)
    {
        yield return FormattableString.Invariant(
            $"Time to event, by the {fit.Model} model, with {fit.Events:0} events."
        );
        yield return "A positive beta means an earlier event.";
        if (fit.Strata.Count > 0)
            yield return $"Each of {fit.Strata.Count} strata has its own baseline.";
        if (fit.Offset is { } offset)
            yield return $"{offset.Name} is an offset.";
        if (fit.Sandwich is not { } sandwich)
            yield break;
        string units = sandwich.Clustered ? "clusters" : "subjects";
        string weights = sandwich.Weighted ? ", with sampling weights" : "";
        yield return FormattableString.Invariant($"Sandwich errors over {sandwich.Units:0} {units}{weights}.");
    }

    private static string Metadata(ScreenResult result, string name, GwasStudy study, string checksum)
    {
        FitResult fit = result.NullFit;
        IEnumerable<string> covariates = fit
            .Coefficients.Select(c => c.Name)
            .Where(each => !each.StartsWith(PooledDesign.InterceptName, StringComparison.Ordinal));
        string notes = string.Join(' ', AuthorNotes(fit));
        return FormattableString
            .Invariant(
                $"""
                author_notes: {Quoted(notes)}
                date_metadata_last_modified: {DateTime.UtcNow:yyyy-MM-dd}
                trait_description:
                  - {Quoted(study.Trait)}
                genome_assembly: {Quoted(study.Assembly)}
                coordinate_system: 1-based
                genotyping_technology:
                  - {Quoted(study.Genotyping)}
                samples:
                  - sample_ancestry_category:
                      - {Quoted(study.Ancestry)}
                    sample_size: {fit.Subjects:0}
                    case_control_study: false
                data_file_name: {Quoted(name)}
                file_type: GWAS-SSF v1.0
                data_file_md5sum: {Quoted(checksum)}
                analysis_software: {Quoted($"GpuSurv {Product.Version}")}
                adjusted_covariates: [{string.Join(", ", covariates.Select(Quoted))}]
                is_harmonised: false
                is_sorted: true

                """
            )
            .ReplaceLineEndings("\n");
    }

    /// <summary>A YAML string that stays one string, whatever it holds.</summary>
    private static string Quoted(string text) => $"\"{string.Concat(text.Select(Escaped))}\"";

    private static string Escaped(char character)
    {
        bool isSpecial = character is '"' or '\\' or '\u2028' or '\u2029' || char.IsControl(character);
        return isSpecial ? $"\\u{(int)character:x4}" : $"{character}";
    }

    [GeneratedRegex(@"^[ACGTacgt]+\z")]
    private static partial Regex Bases();

    [GeneratedRegex(@"^rs[0-9]+\z")]
    private static partial Regex RsId();
}
