namespace GpuSurv.IO;

/// <summary>What a caller knows about a table before it is read.</summary>
internal sealed record TableOptions
{
    /// <summary>
    /// Names that the header may hold, in any letter case. They tell the header from a title, and the data sheet from
    /// others.
    /// </summary>
    public IReadOnlyList<string> ExpectedNames { get; init; } = [];

    /// <summary>
    /// Picks, by name, the columns whose numbers also keep their spelling, as identifiers such as 007 must.
    /// </summary>
    public Func<string, bool>? KeepText { get; init; }

    /// <summary>Whether a Parquet file's first column does so too, whatever its name.</summary>
    public bool KeepFirstText { get; init; }

    public TableLimits Limits { get; init; } = new();
}

/// <summary>The sizes past which a file is refused. docs/input.md states them.</summary>
internal sealed record TableLimits
{
    /// <summary>A row's id, line number and bookkeeping cost about as much memory as this many cells.</summary>
    private const int NarrowestRow = 16;

    public int LineBytes { get; init; } = 64 << 20;

    public int Columns { get; init; } = 1_000_000;

    /// <summary>
    /// Bytes out of a gzip or Parquet file. A caller that streams rows, and so holds few of them, may raise it.
    /// </summary>
    public long DecompressedBytes { get; init; } = 8L << 30;

    /// <summary>
    /// Bytes that are held in memory before they are parsed: out of a workbook, or of a Parquet file that comes through
    /// a pipe or gzip.
    /// </summary>
    public long BufferedBytes { get; init; } = 1L << 30;

    /// <summary>Rows times columns of a sheet, up to its last used cell.</summary>
    public long SheetCells { get; init; } = 50_000_000;

    /// <summary>Rows times columns. A cell takes 8 bytes, and leaving out rows takes a second copy.</summary>
    public long Cells { get; init; } = Math.Min(2_000_000_000, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 16);

    public void CheckColumns(string file, long columns)
    {
        if (columns > Columns)
        {
            throw new InputException(
                $"{file} has more than {Columns:N0} columns, which is the limit. "
                    + "Split it, or give markers as a PLINK .bed file."
            );
        }
    }

    public void CheckCells(string file, long rows, long columns)
    {
        if (rows > Cells / Math.Max(columns, NarrowestRow))
        {
            throw new InputException(
                $"{file} has more than {Cells / Math.Max(columns, NarrowestRow):N0} rows of "
                    + $"{Wording.Count(columns, "column")}, which is the limit with this machine's memory. "
                    + "Remove the rows and columns that the analysis does not need."
            );
        }
    }

    public static InputException TooLarge(string file, long limit) =>
        new(
            $"{file} decompresses to more than {Wording.Size(limit)}, which is the limit. "
                + "Save the table as plain CSV, or split it."
        );
}
