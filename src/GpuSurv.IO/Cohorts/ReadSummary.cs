namespace GpuSurv.IO;

/// <summary>What was read from a file, and what was left out.</summary>
/// <param name="Path">The file, as the caller named it.</param>
/// <param name="Format">Its format in words, such as "semicolon-separated text with decimal commas".</param>
/// <param name="Encoding">Its encoding in words, such as "UTF-16".</param>
/// <param name="RowsRead">Its rows of data, without the header and blank rows.</param>
/// <param name="RowsUsed">The rows that remain when those in <see cref="Dropped"/> are taken away.</param>
public sealed record ReadSummary(string Path, string Format, string Encoding, int RowsRead, int RowsUsed)
{
    /// <summary>Whether the rows were visits, and not intervals.</summary>
    public bool FromVisits { get; init; }

    /// <summary>The rows left out, by reason. No row is counted twice.</summary>
    public IReadOnlyList<DroppedRows> Dropped { get; init; } = [];

    /// <summary>The categorical columns, each with its reference level first.</summary>
    public IReadOnlyList<Factor> Factors { get; init; } = [];

    /// <summary>Sentences on what was dropped, filled in or assumed.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>How version 0.1.0 read the same file otherwise.</summary>
    internal Rereading Rereading { get; init; }

    /// <summary>Adds what there is to say of the subjects' history, if they have one.</summary>
    internal ReadSummary With(ReadSummary? history) =>
        history is null
            ? this
            : this with
            {
                Warnings = [.. Warnings, .. history.Warnings],
                Factors = [.. Factors, .. history.Factors],
                Rereading = Rereading | history.Rereading,
            };
}

/// <summary>Rows of a file that were left out for one reason.</summary>
/// <param name="Reason">The reason as a phrase, such as "open at both ends".</param>
/// <param name="Count">How many rows.</param>
public sealed record DroppedRows(string Reason, int Count);

/// <summary>Collects the warnings and the dropped rows while a table becomes a model's data.</summary>
internal sealed class ReadLog(Table table)
{
    private readonly List<string> warnings = [.. table.Warnings];
    private readonly List<string> doubts = [];
    private readonly List<DroppedRows> dropped = [];

    public Table Table => table;

    public void Warn(string sentence) => warnings.Add($"{table.Name}: {sentence}");

    /// <summary>Warns that the table may not mean what it is read as.</summary>
    public void Doubt(string sentence)
    {
        Warn(sentence);
        doubts.Add(warnings[^1]);
    }

    /// <summary>Gives the warnings that some columns call for when they are used.</summary>
    public void Uses(params IEnumerable<Column?> columns)
    {
        foreach (Column column in columns.OfType<Column>())
        {
            table.Rereading |= column.Rereading;
            if (column.Caution is { } caution)
                Warn(caution);
        }
    }

    /// <summary>
    /// Runs a reader. A misread table is often refused for a fault that it does not have, so a refusal gains the
    /// doubts.
    /// </summary>
    public T Explaining<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InputException refusal) when (doubts.Count > 0)
        {
            throw new InputException(string.Join(" Also, in ", doubts.Prepend(refusal.Message)), refusal);
        }
    }

    /// <summary>Counts rows of the table that the options ask to leave out.</summary>
    public void Omit(IReadOnlyCollection<int> rows, string reason)
    {
        if (rows.Count > 0)
            dropped.Add(new DroppedRows(reason, rows.Count));
    }

    /// <summary>Counts, and warns of, rows of the table that are left out.</summary>
    public void Drop(IReadOnlyCollection<int> rows, string reason)
    {
        if (rows.Count == 0)
            return;
        Omit(rows, reason);
        string numbers = Wording.List(rows.Order().Select(row => $"{table.Line(row)}"), 5);
        Warn(
            $"left out {Wording.Count(rows.Count, "row")} ({(rows.Count == 1 ? "row" : "rows")} {numbers}): {reason}."
        );
    }

    public ReadSummary Summary(string path, bool fromVisits, IReadOnlyList<Factor> factors) =>
        new(
            StandardInput.Describe(path),
            table.Format,
            table.Encoding,
            table.RowCount,
            table.RowCount - dropped.Sum(rows => rows.Count)
        )
        {
            FromVisits = fromVisits,
            Dropped = [.. dropped],
            Factors = factors,
            Warnings = [.. warnings.Distinct()],
            Rereading = table.Rereading,
        };
}
