using System.Buffers;
using System.Globalization;

namespace GpuSurv.IO;

/// <summary>
/// Writes delimited rows that R, pandas and spreadsheets read alike, and in which text never becomes a formula.
/// </summary>
internal static class SafeCsv
{
    // A double has up to 17 digits, a point, two signs and an exponent.
    private const int LongestNumber = 32;

    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\t\"\r\n");

    public static void WriteRow(TextWriter writer, IReadOnlyList<object?> cells, char separator = ',')
    {
        Span<char> digits = stackalloc char[LongestNumber];
        for (int i = 0; i < cells.Count; i++)
        {
            if (i > 0)
                writer.Write(separator);
            if (TrySpell(cells[i], digits, out int length))
                writer.Write(digits[..length]);
            else
                writer.Write(Cell(cells[i]));
        }
        writer.Write('\n');
    }

    public static string Cell(object? value) =>
        value switch
        {
            null or double.NaN => "NA",
            double.PositiveInfinity => "Inf",
            double.NegativeInfinity => "-Inf",
            bool flag => flag ? "TRUE" : "FALSE",
            string text => Text(text),
            IFormattable number => number.ToString(null, CultureInfo.InvariantCulture),
            _ => throw new ArgumentException($"A cell cannot hold a {value.GetType().Name}.", nameof(value)),
        };

    /// <summary>
    /// Spells a finite number as <see cref="Cell"/> does, but makes no string: a screen writes millions.
    /// </summary>
    private static bool TrySpell(object? value, Span<char> digits, out int length)
    {
        length = 0;
        return value switch
        {
            double number when double.IsFinite(number) => number.TryFormat(
                digits,
                out length,
                provider: CultureInfo.InvariantCulture
            ),
            int count => count.TryFormat(digits, out length, provider: CultureInfo.InvariantCulture),
            _ => false,
        };
    }

    private static string Text(string text)
    {
        // Quotes do not stop a spreadsheet from evaluating a cell; a leading apostrophe does.
        if (text.AsSpan().TrimStart() is ['=' or '+' or '-' or '@', ..] || text is ['\t' or '\r', ..])
            text = "'" + text;
        return !text.AsSpan().ContainsAny(NeedQuotes)
            ? text
            : $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
    }
}
