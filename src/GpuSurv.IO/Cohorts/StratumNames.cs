namespace GpuSurv.IO;

/// <summary>Names a row's stratum, in a cohort and in a table of new subjects alike.</summary>
internal static class StratumNames
{
    /// <summary>
    /// One column's text, or the texts of several with commas between. A text with a comma of its own is then quoted
    /// as in CSV, so that two combinations never share a name.
    /// </summary>
    public static string Of(IReadOnlyList<Column> columns, int row) =>
        columns.Count == 1
            ? columns[0].Text(row)
            : string.Join(", ", columns.Select(column => Quoted(column.Text(row))));

    /// <summary>The stratum of each row of a table; null where any of its columns is missing.</summary>
    public static string?[] Of(Table table, IReadOnlyList<string> names)
    {
        Column[] columns = [.. names.Select(name => table.Require(name, "the model's strata"))];
        string? NameOf(int row) => columns.Any(column => column.IsMissing(row)) ? null : Of(columns, row);
        return [.. Enumerable.Range(0, table.RowCount).Select(NameOf)];
    }

    private static string Quoted(string text) =>
        text.AsSpan().ContainsAny(',', '"') ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text;
}
