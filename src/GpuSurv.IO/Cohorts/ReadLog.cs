namespace GpuSurv.IO;

/// <summary>Collects the warnings and the dropped rows while a table becomes a model's data.</summary>
internal sealed class ReadLog(Table table)
{
    private readonly List<string> warnings = [.. table.Warnings];
    private readonly List<string> doubts = [];
    private readonly List<DroppedRows> dropped = [];

    public Table Table => table;

    /// <summary>Whether a row with no outcome is usual, as in a table of many, and so earns no warning.</summary>
    public bool ExpectsOpenRows { get; init; }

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
            table.RowCount + table.LeftOut.Sum(rows => rows.Count),
            table.RowCount - dropped.Sum(rows => rows.Count)
        )
        {
            FromVisits = fromVisits,
            Dropped = [.. table.LeftOut.Where(rows => rows.Count > 0), .. dropped],
            Subsets = table.LeftOut,
            Factors = factors,
            Warnings = [.. warnings.Distinct()],
            Rereading = table.Rereading,
        };
}
