using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>screen --gwas-ssf: the files for the GWAS Catalog.</summary>
internal static class GwasSsfExport
{
    private const string TableFile = "gwas-ssf.tsv";

    private static readonly Flag Export = new(
        "--gwas-ssf",
        null,
        "Also write the GWAS Catalog's files. Needs the next four flags."
    );
    private static readonly Flag Trait = new("--trait", "TEXT", "With --gwas-ssf: the outcome, in words.");
    private static readonly Flag Assembly = new(
        "--assembly",
        "NAME",
        "With --gwas-ssf: the genome assembly, such as GRCh38."
    );
    private static readonly Flag Ancestry = new(
        "--ancestry",
        "TEXT",
        "With --gwas-ssf: the broad ancestry category, such as European."
    );
    private static readonly Flag Genotyping = new(
        "--genotyping",
        "TEXT",
        "With --gwas-ssf: the technology, such as 'Genome-wide genotyping array'."
    );
    private static readonly Flag[] Details = [Trait, Assembly, Ancestry, Genotyping];

    public static IReadOnlyList<Flag> Options { get; } = [Export, .. Details];

    public static IReadOnlyList<string> Files { get; } = [TableFile, TableFile + GwasSsfFile.MetadataEnding];

    public static bool IsWanted(Invocation invocation) => invocation.Has(Export);

    /// <summary>The invocation as one of many outcomes sees it. Its name follows the words that all share.</summary>
    public static Invocation For(string outcome, Invocation invocation) =>
        invocation.Text(Trait) is { } shared ? invocation.With(Trait, $"{shared}: {outcome}") : invocation;

    /// <summary>Refuses, before the work, flags and markers that could not be exported after it.</summary>
    public static void Check(Invocation invocation, MarkerSet? markers = null, int effects = 1)
    {
        if (!IsWanted(invocation))
        {
            invocation.Refuse($"without {Export}", Details);
            return;
        }

        if (!invocation.Has(Flags.Out))
            invocation.Refuse($"without {Flags.Out}, the folder for its files", Export);
        List<Flag> missing = [.. Details.Where(flag => !invocation.Has(flag))];
        if (missing.Count > 0)
        {
            throw new InputException(
                $"{Export} also needs {string.Join(", ", missing)}, " + "which the GWAS Catalog's metadata must state."
            );
        }
        GwasSsfFile.Check(Study(invocation), markers?.Markers.FirstOrDefault(), effects);
    }

    /// <summary>The files, and the result with a warning if they leave any tested marker out.</summary>
    public static (OutputFile[] Files, ScreenResult Result) Of(ScreenResult result, Invocation invocation)
    {
        if (!IsWanted(invocation))
            return ([], result);
        OutputFile[] files = GwasSsfFile.Files(
            result,
            TableFile,
            Study(invocation),
            out int leftOut,
            invocation.Cancellation
        );
        string warning =
            $"{TableFile} leaves out {Format.Count(leftOut)} of the tested markers. GWAS-SSF needs a finite estimate, "
            + "a human chromosome, a position and alleles of A, C, G and T; "
            + $"{ScreenCommand.TableFile} has every marker.";
        return (files, leftOut == 0 ? result : result with { Warnings = [.. result.Warnings, warning] });
    }

    private static GwasStudy Study(Invocation invocation) =>
        new(
            invocation.Text(Trait)!,
            invocation.Text(Assembly)!,
            invocation.Text(Ancestry)!,
            invocation.Text(Genotyping)!
        );
}
