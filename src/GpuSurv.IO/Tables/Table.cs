using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>
/// A whole table in memory, by column, from any format. A column's faults are errors only when the column is used.
/// </summary>
internal sealed class Table
{
    /// <summary>The column in which pandas stores an index with no name in a Parquet file. It comes last.</summary>
    public const string PandasIndex = "__index_level_0__";

    private readonly IReadOnlyList<long> lines;
    private readonly List<string> warnings = [];

    /// <summary>Sets aside row names and empty nameless columns, and names the other nameless ones.</summary>
    public Table(
        string name,
        string format,
        string encoding,
        IReadOnlyList<Column> columns,
        IReadOnlyList<long> lines,
        IEnumerable<string> warnings
    )
    {
        Name = name;
        Format = format;
        Encoding = encoding;
        this.lines = lines;
        this.warnings.AddRange(warnings);
        if (lines.Count == 0)
            throw new InputException($"{name} has a header but no rows of data.");
        var kept = new List<Column>();
        int nameless = 0;
        foreach (var column in columns)
        {
            if (column.Name.Length == 0 && Enumerable.Range(0, RowCount).All(column.IsMissing))
                continue;
            if (RowNames is null && ((kept.Count == 0 && IsRowNames(column.Name)) || column.Name == PandasIndex))
                RowNames = column;
            else if (column.Name.Length == 0)
                nameless++;
            else
                kept.Add(column);
        }
        if (nameless > 0)
        {
            this.warnings.Add(
                $"{name}: left out {Wording.Count(nameless, "column")} with values but no name in the header."
            );
        }
        Columns = kept;
        Names = new NamePattern([.. kept.Select(column => column.Name)]);
    }

    /// <summary>The file's name, for messages.</summary>
    public string Name { get; }

    /// <summary>The format in words.</summary>
    public string Format { get; }

    /// <summary>The text's encoding in words.</summary>
    public string Encoding { get; }

    public IReadOnlyList<Column> Columns { get; }

    /// <summary>Matches names and globs to positions in <see cref="Columns"/>.</summary>
    public NamePattern Names { get; }

    /// <summary>
    /// The nameless first column that R and pandas write, with its text kept. It is not among <see cref="Columns"/>.
    /// </summary>
    public Column? RowNames { get; }

    public int RowCount => lines.Count;

    /// <summary>What was assumed in reading the file that the user should check.</summary>
    public IReadOnlyList<string> Warnings => warnings;

    /// <summary>How version 0.1.0 read the table otherwise, as far as it has been used.</summary>
    public Rereading Rereading { get; set; }

    /// <summary>The file's rows that were taken out before the table was used.</summary>
    public IReadOnlyList<DroppedRows> LeftOut { get; private init; } = [];

    public static Table Read(string path, TableOptions? options = null, CancellationToken ct = default)
    {
        options ??= new TableOptions();
        using var source = TableSource.Open(path, options.Limits);
        if (source.Format == TableFormat.Parquet)
            return ParquetTable.Read(source, options, ct);
        var reader = RowReader.Open(source, options, ct);
        Table table = TextTable.Read(source, reader, options, ct);
        table.Rereading = reader.Rereading;
        return table;
    }

    /// <summary>The names that R, pandas and readr give to a first column of row names.</summary>
    public static bool IsRowNames(string name) => name is "" or "Unnamed: 0" or "...1";

    /// <summary>Some of the rows, in their order. The others are counted as left out for a reason.</summary>
    public Table Take(int[] rows, string reason)
    {
        Column[] all = RowNames is null ? [.. Columns] : [RowNames, .. Columns];
        Column[] taken = rows.Length == RowCount ? all : Array.ConvertAll(all, column => column.Take(rows, this));
        return new(Name, Format, Encoding, taken, Array.ConvertAll(rows, Line), Warnings)
        {
            Rereading = Rereading,
            LeftOut = [.. LeftOut, new(reason, RowCount - rows.Length)],
        };
    }

    /// <summary>The same rows with other columns, and more to check.</summary>
    public Table With(IEnumerable<Column> columns, IEnumerable<string> moreWarnings)
    {
        Column[] all = RowNames is null ? [.. columns] : [RowNames, .. columns];
        return new(Name, Format, Encoding, all, lines, [.. Warnings, .. moreWarnings])
        {
            Rereading = Rereading,
            LeftOut = LeftOut,
        };
    }

    /// <summary>A row's number as an editor or a spreadsheet shows it.</summary>
    public long Line(int row) => lines[row];

    /// <summary>Words a row's place, such as "cohort.csv, row 7".</summary>
    public string Place(int row) => $"{Name}, row {lines[row]}";

    /// <summary>Words the places of some rows, by position among them, without keeping the table in memory.</summary>
    public Func<int, string> Places(int[] rows)
    {
        var name = Name;
        var numbers = Array.ConvertAll(rows, Line);
        return i => $"{name}, row {numbers[i]}";
    }

    public InputException Error(int row, Column column, string cause) =>
        new($"{column.Place?.Invoke(row) ?? Place(row)}, column {Wording.Quote(column.Name)}: {cause}");

    /// <summary>
    /// The column of that name, in any letter case if none is spelled just so; null if there is none.
    /// </summary>
    public Column? Find(string name) =>
        Names.Exact(name) switch
        {
            [] => null,
            [var only] => Columns[only] is { IsUnreadable: true, Doubt: var (row, cause) }
                ? throw Error(row, Columns[only], cause)
                : Columns[only],
            var several => throw new InputException(
                $"{Name} has {several.Length} columns named {Wording.Quote(name)}. Rename or remove all but one."
            ),
        };

    /// <summary>The column of that name, which <paramref name="purpose"/> (such as "--weights") calls for.</summary>
    public Column Require(string name, string purpose) =>
        Find(name)
        ?? throw new InputException($"{Name} has no column {Wording.Quote(name)} for {purpose}. {Names.Suggest(name)}");

    /// <summary>
    /// A column's numbers, with NaN where missing and 1 and 0 for TRUE and FALSE. Any other word is an error. Do not
    /// write to them.
    /// </summary>
    public double[] Numbers(Column column, string remedy = "Correct it, or write NA if it is missing.")
    {
        CheckMarks(column);
        if (!column.HasWords)
            return column.Cells;
        if (IsLogical(column))
        {
            return
            [
                .. Enumerable
                    .Range(0, RowCount)
                    .Select(row => column.IsWord(row) ? (bool.Parse(column.Text(row)) ? 1 : 0) : double.NaN),
            ];
        }
        int first = Array.FindIndex(column.Cells, WordPool.IsWord);
        throw Error(first, column, $"{Wording.Quote(column.Text(first))} is not a number. {remedy}");
    }

    /// <summary>Refuses a column whose decimal marks can be read in two ways.</summary>
    public void CheckMarks(Column column)
    {
        if (column.Doubt is var (row, cause))
            throw Error(row, column, cause);
    }

    /// <summary>Whether every cell is TRUE, FALSE or missing.</summary>
    public bool IsLogical(Column column) =>
        column.HasWords
        && Enumerable.Range(0, RowCount).All(row => column.IsMissing(row) || bool.TryParse(column.Text(row), out _));
}
