using System.Runtime.CompilerServices;

namespace GpuSurv.IO;

/// <summary>
/// A table of continuous markers, either way round. It is parsed once into a spool of tiles, each a run of the file's rows stored marker
/// by marker, so that any block of markers can then be read without holding the table in memory.
/// </summary>
internal sealed class MarkerTable : MarkerSet
{
    private readonly Spool spool = new();
    private readonly List<Tile> tiles = [];
    private readonly List<string> labels = [];
    private readonly string[] header;
    private readonly string name;
    private readonly bool markerRows;

    private MarkerTable(MarkerRows rows, IReadOnlyList<string> cohortIds, MarkerLayout? layout, string? idColumn, int tileCells)
    {
        name = rows.Name;
        HashSet<string> ids = [.. cohortIds];
        bool idsInHeader = rows.Names.Skip(1).Any(ids.Contains);
        markerRows = layout is null ? idsInHeader : layout == MarkerLayout.MarkerRows;
        int Find(string? wanted) => rows.Names.ToList().FindIndex(column => column.Equals(wanted, StringComparison.OrdinalIgnoreCase));
        int label = markerRows ? 0 : IdNames(idColumn).Select(Find).FirstOrDefault(place => place >= 0, 0);
        bool IsMarker(int k) => k != label && rows.Names[k].Length > 0 && (markerRows || !(k == 0 && Table.IsRowNames(rows.Names[0]) || k == Find("FID")));
        int[] columns = [.. Enumerable.Range(0, rows.Names.Count).Where(IsMarker)];
        header = Array.ConvertAll(columns, k => rows.Names[k]);
        if (columns.Length == 0)
            throw new InputException($"{name} has no columns besides the first. A table of markers has ids and a column a marker, or names and a column a subject.");
        int[] nameless = [.. Enumerable.Range(1, rows.Names.Count - 1).Where(k => k != label && rows.Names[k].Length == 0)];
        List<double[]> pending = [];
        while (rows.Read())
        {
            labels.Add(rows.Text(label) is { Length: > 0 } text ? text : throw new InputException($"{rows.Place}: the {(markerRows ? "marker has no name" : "subject has no id")}."));
            if (layout is null && markerRows && ids.Contains(text))
                throw new InputException($"{name} has the cohort's ids both in its header and in its first column, as in {rows.Place}. Say which way round it is with --marker-layout.");
            if (Array.Exists(nameless, k => rows.Text(k).Length > 0))
                throw new InputException($"{rows.Place} has a value in a column with no name. Name the column, or remove it.");
            pending.Add(rows.Numbers(columns));
            if ((long)pending.Count * columns.Length >= tileCells)
                Store(pending);
        }

        Store(pending);
        if (labels.Count == 0)
            throw new InputException($"{name} has a header but no rows of data.");
    }

    public override IReadOnlyList<string> Subjects => markerRows ? header : labels;

    public override int Count => markerRows ? labels.Count : header.Length;

    public override IEnumerable<Marker> Markers => (markerRows ? labels : header.AsEnumerable()).Select(id => new Marker(id));

    internal override string SubjectSource => name;

    public static MarkerTable Read(string path, IReadOnlyList<string> cohortIds, MarkerLayout? layout, string? idColumn, CancellationToken cancellation, int tileCells = 4 << 20)
    {
        if (layout is { } given && !Enum.IsDefined(given))
            throw new InputException($"{layout} is not a layout.");

        // Rows are streamed, so the size of the text does not matter.
        var options = new TableOptions
        {
            Limits = new() { DecompressedBytes = 1L << 40 },
            KeepText = column => IdNames(idColumn).Contains(column, StringComparer.OrdinalIgnoreCase),
            KeepFirstText = true,
        };
        using var source = TableSource.Open(path, options.Limits);
        MarkerRows rows = source.Format == TableFormat.Parquet
            ? new StoredRows(ParquetTable.Read(source, options, cancellation))
            : new StreamedRows(RowReader.Open(source, options, cancellation));
        return new(rows, cohortIds, layout, idColumn, tileCells);
    }

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
    {
        double[][] columns = [.. Enumerable.Range(0, count).Select(_ => new double[Subjects.Count])];
        foreach (Tile tile in tiles)
        {
            int from = Math.Max(first, tile.FirstMarker), markers = Math.Min(first + count, tile.FirstMarker + tile.Markers) - from;
            if (markers <= 0)
                continue;
            double[] cells = new double[markers * tile.Subjects];
            spool.Read(tile.Offset + (long)(from - tile.FirstMarker) * tile.Subjects, cells);
            for (int j = 0; j < markers; j++)
                Array.Copy(cells, j * tile.Subjects, columns[from - first + j], tile.FirstSubject, tile.Subjects);
        }

        return new ValueBlock(columns);
    }

    /// <summary>The names that a column of ids may have, the likeliest first.</summary>
    private static string?[] IdNames(string? idColumn) => [idColumn, "id", "IID"];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Store(List<double[]> rows)
    {
        int first = labels.Count - rows.Count, width = header.Length;
        tiles.Add(markerRows ? new(spool.Length, first, rows.Count, 0, width) : new(spool.Length, 0, width, first, rows.Count));
        double[] cells = new double[rows.Count * width];
        (int rowStep, int columnStep) = markerRows ? (width, 1) : (1, rows.Count);
        for (int row = 0; row < rows.Count; row++)
        {
            double[] values = rows[row];
            for (int column = 0; column < width; column++)
                cells[row * rowStep + column * columnStep] = values[column];
        }

        spool.Append(cells);
        rows.Clear();
    }

    private sealed record Tile(long Offset, int FirstMarker, int Markers, int FirstSubject, int Subjects);
}
