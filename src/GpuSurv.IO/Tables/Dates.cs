using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuSurv.IO;

/// <summary>Reads calendar dates, with or without a time of day.</summary>
internal static partial class Dates
{
    /// <summary>A date in ISO 8601's form, which is how dates from workbooks and Parquet files enter a table.</summary>
    public static string Spell(DateTime date) =>
        date.ToString(
            date.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd'T'HH:mm:ss.FFFFFFF",
            CultureInfo.InvariantCulture
        );

    /// <summary>Whether the text has a date's shape, even with a two-digit year or a day that does not exist.</summary>
    public static bool LooksLikeDate(string text) => text.Length < 50 && Shape().IsMatch(text);

    /// <summary>
    /// The date's ticks if its day comes before its month, and if it comes after. They are the same where the spelling
    /// settles the order, and null where that reading is no date. Years need four digits.
    /// </summary>
    public static (long? DayFirst, long? MonthFirst) Parse(string text)
    {
        if (!LooksLikeDate(text))
            return (null, null);
        var parts = Shape().Match(text).Groups;
        string year = parts["year"].Value;
        string time = parts["time"].Value;
        if (parts["month"].Success)
        {
            long? ticks = Ticks(year, parts["month"].Value, parts["day"].Value, time);
            return (ticks, ticks);
        }
        long? dayFirst = Ticks(year, parts["b"].Value, parts["a"].Value, time);

        // No country puts the month first with dots.
        return (
            dayFirst,
            parts["mark"].Value == "." ? dayFirst : Ticks(year, parts["a"].Value, parts["b"].Value, time)
        );
    }

    private static long? Ticks(string year, string month, string day, string time) =>
        year.Length == 4
        && DateTimeOffset.TryParse(
            (char.IsAsciiDigit(month[0]) ? $"{year}-{month}-{day} {time}" : $"{day} {month} {year} {time}").Replace(
                " UTC",
                "Z",
                StringComparison.Ordinal
            ),
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal,
            out var date
        )
            ? date.UtcTicks
            : null;

    [GeneratedRegex(
        """
            ^( (?<year>[0-9]{4}) [-/.] (?<month>[0-9]{1,2}) [-/.] (?<day>[0-9]{1,2})
             | (?<a>[0-9]{1,2}) (?<mark>[-/.]) (?<b>[0-9]{1,2}) \k<mark> (?<year>[0-9]{4}|[0-9]{2})
             | (?<day>[0-9]{1,2}) [-\ ]? (?<month>[A-Za-z]{3,9}) [-\ ]? (?<year>[0-9]{4}|[0-9]{2})
             | (?<month>[A-Za-z]{3,9}) \  (?<day>[0-9]{1,2}) ,?\  (?<year>[0-9]{4})
             ) ( [T:\ ] (?<time>[0-9]{1,2}:[0-9]{2}.*) )?$
            """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture
    )]
    private static partial Regex Shape();
}
