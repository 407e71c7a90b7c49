using System.Runtime.CompilerServices;

namespace GpuSurv.IO;

/// <summary>Gathers the rows of a <see cref="RowReader"/> into the columns of a <see cref="Table"/>.</summary>
internal sealed class TextTable
{
    private readonly RowReader reader;
    private readonly double[][] cells;
    private readonly List<string>?[] spellings;
    private readonly int[] spelled;
    private readonly bool[] hasWords;
    private readonly Marks[] marks;
    private readonly Dictionary<int, int> firstComma = [];
    private readonly int[] firstPoint;
    private readonly WordPool words = new();
    private readonly List<long> lines = [];

    private TextTable(RowReader reader, TableOptions options)
    {
        this.reader = reader;
        int width = reader.Names.Count;
        cells = new double[width][];
        spellings = new List<string>?[width];
        hasWords = new bool[width];
        marks = new Marks[width];
        firstPoint = new int[width];
        Array.Fill(cells, []);
        spelled =
        [
            .. Enumerable
                .Range(0, width)
                .Where(c =>
                    (c == 0 && Table.IsRowNames(reader.Names[0])) || options.KeepText?.Invoke(reader.Names[c]) == true
                ),
        ];
        foreach (int c in spelled)
            spellings[c] = [];
    }

    /// <summary>Reads the rows that the reader has not yet passed.</summary>
    public static Table Read(TableSource source, RowReader reader, TableOptions options, CancellationToken ct)
    {
        var table = new TextTable(reader, options);
        int width = reader.Names.Count;
        var (lines, bytes) = source.Measure(ct);
        long expected = Math.Min(lines - reader.HeaderLine, bytes / width);
        options.Limits.CheckCells(source.Name, expected, width);
        for (int row = 0; reader.Read(); row++)
        {
            if (row == table.cells[0].Length)
            {
                options.Limits.CheckCells(source.Name, row + 1, width);
                table.Resize(
                    (int)Math.Min(row < expected ? expected : row + row / 2L + 16, options.Limits.Cells / width),
                    ct
                );
            }
            table.AddRow(row);
        }
        table.Resize(table.lines.Count, ct);
        return table.Finish(source);
    }

    private void Resize(int rows, CancellationToken ct)
    {
        for (int c = 0; c < cells.Length && cells[c].Length != rows; c++)
        {
            ct.ThrowIfCancellationRequested();
            var resized = GC.AllocateUninitializedArray<double>(rows);
            cells[c].AsSpan(0, lines.Count).CopyTo(resized);
            cells[c] = resized;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddRow(int row)
    {
        var text = reader.Buffer;
        var fields = reader.Fields;
        for (int c = 0; c < cells.Length; c++)
        {
            var field = c < fields.Length ? text[fields[c].Start..fields[c].End] : [];
            if (!NumberParser.TryParse(field, out double value, out var mark))
                (value, mark) = ReadOddCell(c);
            if ((mark & ~marks[c]) != 0)
                NoteMark(row, c, mark);
            cells[c][row] = value;
        }
        foreach (int c in spelled)
            spellings[c]!.Add(reader.Text(c));
        lines.Add(reader.Line);
    }

    private (double, Marks) ReadOddCell(int c)
    {
        var bytes = reader.Bytes(c);
        if (bytes.IsEmpty || bytes.SequenceEqual("NA"u8))
            return (double.NaN, Marks.None);
        if (NumberParser.TryParse(bytes, out double value, out var mark))
            return (value, mark);
        string text = reader.Text(c);
        if (NumberParser.TryParse(text, out value, out mark))
            return (value, mark);
        hasWords[c] = true;
        return (words.Cell(text), Marks.None);
    }

    private void NoteMark(int row, int c, Marks mark)
    {
        if ((mark & Marks.Commas) != 0)
            firstComma.TryAdd(c, row);
        else if ((marks[c] & Marks.Points) == 0)
            firstPoint[c] = row;
        marks[c] |= mark;
    }

    private Table Finish(TableSource source)
    {
        var columns = new Column[cells.Length];
        var all = Marks.None;
        for (int c = 0; c < cells.Length; c++)
            all |= hasWords[c] || spellings[c] is not null ? Marks.None : marks[c];
        for (int c = 0; c < cells.Length; c++)
        {
            columns[c] = new Column(reader.Names[c], cells[c], spellings[c]?.ToArray(), hasWords[c], words)
            {
                Doubt = Doubt(c, all | marks[c]),
            };
        }

        var warnings = new List<string>();
        if (reader.Dialect.ShortHeader)
        {
            if (spellings[0]!.Distinct().Count() < lines.Count)
            {
                throw new InputException(
                    $"{source.Name}: the header in row {reader.HeaderLine} has one name "
                        + "fewer than the rows have values. Name every column."
                );
            }
            warnings.Add(
                $"{source.Name}: the header has one name fewer than the rows have values, "
                    + "so the first column is taken as row names, as R writes them."
            );
        }
        if (reader.SawCodePage)
        {
            warnings.Add(
                $"{source.Name} is not UTF-8, and was read as Windows-1252. "
                    + "Numbers are not affected; if names look wrong, save it as UTF-8."
            );
        }
        string format =
            (source.Compressed ? "gzip-compressed " : "")
            + reader.Format
            + ((all & Marks.Commas) != 0 ? " with decimal commas" : "");
        return new Table(
            source.Name,
            format,
            reader.SawCodePage ? "Windows-1252" : source.EncodingName ?? "UTF-8",
            columns,
            lines,
            warnings
        );
    }

    /// <summary>
    /// Marks were all read as decimal marks. This finds the columns where one may have separated thousands instead.
    /// </summary>
    private (int, string)? Doubt(int c, Marks table)
    {
        const string Remedy = "Save the file with one decimal mark and no thousands separators.";
        if ((marks[c] & Marks.Points) != 0 && (marks[c] & Marks.Commas) != 0)
        {
            return (
                firstComma[c],
                $"this number has a comma, but the one in row {lines[firstPoint[c]]} has a point. {Remedy}"
            );
        }

        // Only tables whose decimal mark is the comma have a reason to use semicolons.
        bool commaIsDecimal =
            (table & Marks.Points) == 0 && (table.HasFlag(Marks.Comma) || reader.Dialect.Separator == ';');
        if (marks[c] == Marks.DoubtfulComma && !commaIsDecimal)
        {
            return (
                firstComma[c],
                $"the comma in this number may be a decimal mark or a thousands separator. {Remedy}"
            );
        }
        bool pointIsDecimal =
            !table.HasFlag(Marks.Comma) && (table.HasFlag(Marks.Point) || reader.Dialect.Separator != ';');
        if (marks[c] == Marks.DoubtfulPoint && !pointIsDecimal)
        {
            return (
                firstPoint[c],
                $"the point in this number may be a decimal mark or a thousands separator. {Remedy}"
            );
        }
        return null;
    }
}
