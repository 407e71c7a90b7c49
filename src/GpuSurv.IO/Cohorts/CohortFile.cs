namespace GpuSurv.IO;

/// <summary>A cohort read from a table of intervals or of visits.</summary>
public sealed class CohortFile
{
    internal CohortFile(Cohort cohort, ReadSummary summary, IReadOnlyDictionary<string, IReadOnlyList<string>> labels)
    {
        Cohort = cohort;
        Summary = summary;
        Labels = labels;
    }

    /// <summary>The subjects.</summary>
    public Cohort Cohort { get; }

    /// <summary>What was read and what was left out.</summary>
    public ReadSummary Summary { get; }

    /// <summary>
    /// For each name in <see cref="ReadOptions.LabelColumns"/>, that column's text for each row of the cohort.
    /// </summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Labels { get; }

    /// <summary>Reads delimited text (plain or gzip), an xlsx workbook or a Parquet file.</summary>
    /// <exception cref="InputException">
    /// The file cannot be read as a cohort. The message names the place and the cause.
    /// </exception>
    public static CohortFile Read(string path, ReadOptions? options = null, CancellationToken ct = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        return CohortReader.Read(path, options ?? new ReadOptions(), table: null, ct);
    }
}
