using GpuSurv.Runtime.Jobs;

namespace GpuSurv.IO;

/// <summary>Numbers, words or dates that a file writes where it has no value.</summary>
internal sealed class MissingCodes
{
    private static readonly string[] PlinkCodes = ["-9", "NONE"];

    private readonly double[] numbers;
    private readonly string[] words;
    private readonly long[] days;

    public MissingCodes(IEnumerable<string> codes)
    {
        var byKind = codes.Select(code => code.Trim()).ToLookup(code => Number(code) is not null);
        numbers = [.. byKind[true].Select(code => Number(code)!.Value)];
        words = [.. byKind[false]];
        days = [.. words.SelectMany(Days)];
    }

    /// <summary>
    /// Empties the cells that hold one of the options' codes or, in a PLINK table, one of PLINK's. An id is never a
    /// code.
    /// </summary>
    public static void Apply(Table table, ReadOptions options, CancellationToken ct)
    {
        string[] all = [.. options.MissingCodes, .. SubjectIds.IsPlink(table) ? PlinkCodes : []];
        if (all.Length == 0)
            return;
        var codes = new MissingCodes(all);
        var ids = table
            .Names.Exact(options.Id ?? "id")
            .Select(at => table.Columns[at])
            .Concat(SubjectIds.PlinkColumns(table));

        // As an open code, -9 emptied the ends of intervals in version 0.1.0 too.
        string?[] ends =
        [
            options.Left ?? "left",
            options.Right ?? "right",
            options.TruncateLeft,
            options.TruncateRight,
        ];
        foreach (Column column in table.Columns.Except(ids))
        {
            ct.ThrowIfCancellationRequested();
            double[] held = Array.FindAll(codes.numbers, column.Cells.Contains);
            if (codes.Blank(column) && !ends.Contains(column.Name, StringComparer.OrdinalIgnoreCase))
                column.Rereading |= Rereading.PlinkCodes;
            column.Caution = held.Select(code => Caution(column, code)).FirstOrDefault(caution => caution is not null);
        }
    }

    /// <summary>
    /// Empties a column's cells that hold a code. A date matches in any spelling, and at any time of its day.
    /// </summary>
    /// <returns>Whether any did.</returns>
    public bool Blank(Column column)
    {
        var verdicts = new Dictionary<string, bool>(StringComparer.Ordinal);
        return column.Blank(row => column.IsWord(row) ? IsCode(column.Text(row)) : numbers.Contains(column.Cells[row]));

        bool IsCode(string word)
        {
            if (verdicts.TryGetValue(word, out bool known))
                return known;
            bool isCode = words.Contains(word) || (days.Length > 0 && Days(word).Any(days.Contains));
            verdicts[word] = isCode;
            return isCode;
        }
    }

    private static double? Number(string code) =>
        NumberParser.TryParse(code, out double number, out _) && !double.IsNaN(number) ? number : null;

    private static IEnumerable<long> Days(string text)
    {
        var (dayFirst, monthFirst) = Dates.Parse(text);
        return new[] { dayFirst, monthFirst }.OfType<long>().Select(ticks => ticks / TimeSpan.TicksPerDay);
    }

    /// <summary>
    /// A code applies to every column, and in one whose other values lie on both sides of it, it may be a true value.
    /// </summary>
    private static string? Caution(Column column, double code) =>
        column.Cells.Any(value => value < code) && column.Cells.Any(value => value > code && double.IsFinite(value))
            ? $"{Column.Spell(code)} is read as missing in column {Wording.Quote(column.Name)}, "
                + "whose other values lie on both sides of it. Check that it is never a true value there."
            : null;
}
