using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>A table of continuous markers, either way round. It is parsed once, and its numbers are spooled.</summary>
internal sealed class MarkerTable : MarkerSet
{
    private readonly MarkerTiles tiles;
    private readonly List<string> labels = [];
    private readonly List<string>? families;
    private readonly string[] header;
    private readonly string name;
    private readonly bool markerRows;
    private Rereading rereading;

    private MarkerTable(
        MarkerRows rows,
        IReadOnlyList<string> cohortIds,
        MarkerLayout? layout,
        string? idColumn,
        int tileCells
    )
    {
        name = rows.Name;
        HashSet<string> ids = [.. cohortIds];
        bool idsInHeader = rows.Names.Skip(1).Any(ids.Contains);
        markerRows = layout is null ? idsInHeader : layout == MarkerLayout.MarkerRows;
        int Find(string? wanted) =>
            rows.Names.ToList().FindIndex(column => column.Equals(wanted, StringComparison.OrdinalIgnoreCase));
        int label = markerRows ? 0 : IdNames(idColumn).Select(Find).FirstOrDefault(place => place >= 0, 0);
        int family = Find(SubjectIds.FamilyName);
        families = !markerRows && family >= 0 && family != label ? [] : null;
        bool IsMarker(int k) =>
            k != label
            && rows.Names[k].Length > 0
            && (markerRows || !(k == 0 && Table.IsRowNames(rows.Names[0]) || k == family));
        int[] columns = [.. Enumerable.Range(0, rows.Names.Count).Where(IsMarker)];
        header = Array.ConvertAll(columns, k => rows.Names[k]);
        if (columns.Length == 0)
        {
            throw new InputException(
                $"{name} has no columns besides the first. "
                    + "A table of markers has ids and a column a marker, or names and a column a subject."
            );
        }
        int[] nameless =
        [
            .. Enumerable.Range(1, rows.Names.Count - 1).Where(k => k != label && rows.Names[k].Length == 0),
        ];
        tiles = new(markerRows, columns.Length, tileCells);
        while (rows.Read())
        {
            labels.Add(
                rows.Text(label) is { Length: > 0 } text
                    ? text
                    : throw new InputException(
                        $"{rows.Place}: the {(markerRows ? "marker has no name" : "subject has no id")}."
                    )
            );
            if (layout is null && markerRows && ids.Contains(text))
            {
                throw new InputException(
                    $"{name} has the cohort's ids both in its header and in its first column, "
                        + $"as in {rows.Place}. Say which way round it is with --marker-layout."
                );
            }
            if (Array.Exists(nameless, k => rows.Text(k).Length > 0))
            {
                throw new InputException(
                    $"{rows.Place} has a value in a column with no name. Name the column, or remove it."
                );
            }
            families?.Add(rows.Text(family));
            tiles.Add(rows.Numbers(columns));
        }

        tiles.Flush();
        if (labels.Count == 0)
            throw new InputException($"{name} has a header but no rows of data.");
    }

    public override IReadOnlyList<string> Subjects => markerRows ? header : labels;

    public override int Count => markerRows ? labels.Count : header.Length;

    public override IEnumerable<Marker> Markers =>
        (markerRows ? labels : header.AsEnumerable()).Select(id => new Marker(id));

    internal override IReadOnlyList<string>? Families => families;

    internal override Rereading Rereading => rereading;

    internal override string SubjectSource => name;

    /// <summary>Reads a table of markers, or one of PLINK's exports.</summary>
    public static MarkerSet Read(
        string path,
        IReadOnlyList<string> cohortIds,
        MarkerLayout? layout,
        string? idColumn,
        CancellationToken cancellation,
        int tileCells = 4 << 20
    )
    {
        if (layout is { } given && !Enum.IsDefined(given))
            throw new InputException($"{layout} is not a layout.");

        // Rows are streamed, so the size of the text does not matter.
        var options = new TableOptions
        {
            Limits = new() { DecompressedBytes = 1L << 40 },
            KeepText = column =>
                IdNames(idColumn).Contains(column, StringComparer.OrdinalIgnoreCase) || PlinkExport.IsLabel(column),
            KeepFirstText = true,
        };
        using var source = TableSource.Open(path, options.Limits);
        RowReader? reader = source.Format == TableFormat.Parquet ? null : RowReader.Open(source, options, cancellation);
        MarkerRows rows = reader is null
            ? new StoredRows(ParquetTable.Read(source, options, cancellation))
            : new StreamedRows(reader);
        if (PlinkExport.Recognises(rows))
            return new PlinkExport(rows, cohortIds, layout, tileCells);
        var table = new MarkerTable(rows, cohortIds, layout, idColumn, tileCells);
        table.rereading = reader?.Rereading ?? (table.HasRespelledIds() ? Rereading.PaddedIds : Rereading.None);
        return table;
    }

    internal override MarkerBlock Read(int first, int count, MarkerBlock? spent) =>
        new ValueBlock(tiles.Read(first, count));

    /// <summary>
    /// Whether an id changes when it is read as a number, as version 0.1.0 read those of a Parquet file.
    /// </summary>
    private bool HasRespelledIds() =>
        !markerRows
        && labels.Exists(id => NumberParser.TryParse(id, out double number, out _) && Column.Spell(number) != id);

    /// <summary>The names that a column of ids may have, the likeliest first.</summary>
    private static string?[] IdNames(string? idColumn) => [idColumn, "id", SubjectIds.MemberName];
}
