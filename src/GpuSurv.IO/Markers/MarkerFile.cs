namespace GpuSurv.IO;

/// <summary>Opens files of markers.</summary>
public static class MarkerFile
{
    /// <summary>
    /// Opens a PLINK .bed file with its .bim and .fam, a .raw or .traw file, or a table of continuous markers, and
    /// checks it.
    /// </summary>
    /// <param name="path">The .bed file, its name without the ending, or the table; "-" is standard input.</param>
    /// <param name="cohortIds">
    /// The ids of the subjects to be analysed. They orient a table, and split a .traw header.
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
        ArgumentNullException.ThrowIfNull(path);
        string ending = Path.GetExtension(path).ToLowerInvariant();
        if (
            ending is ".pgen" or ".bgen" or ".vcf" or ".bcf" or ".ped"
            || path.EndsWith(".vcf.gz", StringComparison.OrdinalIgnoreCase)
        )
        {
            throw new InputException(
                $"{Path.GetFileName(path)} is not in PLINK's .bed format. Convert it with plink2 --make-bed."
            );
        }
        string? bed = BedFileOf(path, ending);
        if (bed is not null && layout is not null)
            throw new InputException("A layout applies to a table of markers, not to a PLINK file. Leave it out.");
        return bed is null
            ? MarkerTable.Read(path, cohortIds ?? [], layout, idColumn, cancellation)
            : new BedFile(bed, cancellation);
    }

    /// <summary>
    /// The .bed file of the PLINK set that a path names, by one of its files or by their stem; else null.
    /// </summary>
    private static string? BedFileOf(string path, string ending) =>
        ending switch
        {
            ".bed" => path,
            ".bim" or ".fam" => Path.ChangeExtension(path, ".bed"),
            _ => !File.Exists(path) && File.Exists($"{path}.bed") ? $"{path}.bed" : null,
        };
}

/// <summary>Which way round a table of markers is.</summary>
public enum MarkerLayout
{
    /// <summary>A row a subject, with a column of ids and a column a marker.</summary>
    SubjectRows,

    /// <summary>A row a marker, with its name first and a column a subject.</summary>
    MarkerRows,
}
