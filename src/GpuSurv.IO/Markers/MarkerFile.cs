namespace GpuSurv.IO;

/// <summary>Opens files of markers.</summary>
public static class MarkerFile
{
    /// <summary>
    /// Opens a PLINK .bed or .pgen file with its lists of variants and subjects, a BGEN or VCF file, a .raw or .traw
    /// file, or a table of continuous markers, and checks it.
    /// </summary>
    /// <param name="path">The file, or a PLINK file's name without the ending; "-" is standard input.</param>
    /// <param name="cohortIds">
    /// The ids of the subjects to be analysed. They orient a table, and split ids of the form FID_IID.
    /// </param>
    /// <param name="layout">Which way round a table is, where the ids cannot tell.</param>
    /// <param name="idColumn">
    /// The column of ids in a table with a row a subject. By default id or IID, or else the first.
    /// </param>
    /// <param name="cancellation">Stops the reading.</param>
    public static MarkerSet Open(
        string path,
        IReadOnlyList<string>? cohortIds = null,
        MarkerLayout? layout = null,
        string? idColumn = null,
        CancellationToken cancellation = default
    )
    {
        var options = new MarkerFileOptions
        {
            CohortIds = cohortIds,
            Layout = layout,
            IdColumn = idColumn,
        };
        return Open(path, options, cancellation);
    }

    /// <summary>Opens a BGEN or VCF file whose subjects a sample file lists, and checks it.</summary>
    /// <param name="path">The genotypes.</param>
    /// <param name="sampleFile">A .sample, .psam or .fam file, with the subjects in the same order.</param>
    /// <param name="cancellation">Stops the reading.</param>
    public static MarkerSet OpenWithSamples(string path, string sampleFile, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(sampleFile);
        return Open(path, new MarkerFileOptions { SampleFile = sampleFile }, cancellation);
    }

    internal static MarkerSet Open(string path, MarkerFileOptions options, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(path);
        path = GenotypesOf(path);
        string name = Path.GetFileName(path);
        string ending = EndingOf(path);
        if (ending is ".bcf" or ".ped")
        {
            throw new InputException(
                $"{name} is in a format that is not read. Convert it with plink2 --make-pgen, or --make-bed."
            );
        }
        if (options.SampleFile is not null && !TakesSampleFile(path))
            throw new InputException($"A sample file applies to BGEN and VCF files, not to {name}. Leave it out.");
        if (options.Layout is not null && ending is ".bed" or ".pgen" or ".bgen" or ".vcf")
        {
            string kind = TakesSampleFile(path) ? "BGEN or VCF" : "PLINK";
            throw new InputException($"A layout applies to a table of markers, not to a {kind} file. Leave it out.");
        }

        return ending switch
        {
            ".bed" => new BedFile(path, cancellation),
            ".pgen" => new PgenFile(new(path), cancellation),
            ".bgen" => new BgenFile(new(path), options, cancellation),
            ".vcf" => VcfFile.Open(new(path), options, cancellation),
            _ => MarkerTable.Read(path, options.CohortIds ?? [], options.Layout, options.IdColumn, cancellation),
        };
    }

    /// <summary>Whether a file is BGEN or VCF.</summary>
    internal static bool TakesSampleFile(string path) => EndingOf(path) is ".bgen" or ".vcf";

    /// <summary>
    /// The .bed or .pgen file of the PLINK set that a path names, by one of its files or by their stem; else the path.
    /// </summary>
    internal static string GenotypesOf(string path)
    {
        string[] candidates = Path.GetExtension(path).ToLowerInvariant() switch
        {
            ".bim" or ".fam" => [Path.ChangeExtension(path, ".bed"), Path.ChangeExtension(path, ".pgen")],
            ".pvar" or ".psam" => [Path.ChangeExtension(path, ".pgen")],
            ".bed" or ".pgen" => [path],
            _ => [path, $"{path}.bed", $"{path}.pgen"],
        };
        return Array.Find(candidates, File.Exists) ?? candidates[0];
    }

    /// <summary>In lower case. A compressed VCF file's is .vcf too.</summary>
    private static string EndingOf(string path)
    {
        string ending = Path.GetExtension(path).ToLowerInvariant();
        bool holdsVcf = Path.GetFileNameWithoutExtension(path).EndsWith(".vcf", StringComparison.OrdinalIgnoreCase);
        return holdsVcf && ending is ".gz" or ".bgz" ? ".vcf" : ending;
    }
}

/// <summary>Which way round a table of markers is.</summary>
public enum MarkerLayout
{
    /// <summary>A row a subject, with a column of ids and a column a marker.</summary>
    SubjectRows,

    /// <summary>A row a marker, with its name first and a column a subject.</summary>
    MarkerRows,
}
