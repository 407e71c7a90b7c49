namespace GpuSurv.IO;

/// <summary>The flags that messages recommend, spelled so that they can be pasted into a command.</summary>
internal static class Advice
{
    public static string Flag(string flag, Column column) => $"{flag} {Word(column)}";

    public static string StartAndStop(Column start, Column stop, Column? flag) =>
        $"{Flag("--truncate-left", start)} {Flag("--time", stop)} "
        + $"{(flag is null ? "--event COLUMN" : Flag("--event", flag))}";

    public static string MissingCode(double code) =>
        $"If {Column.Spell(code)} stands for a missing value, use --missing-code {Column.Spell(code)}.";

    /// <summary>
    /// A plain name as it is. Any other is quoted, without the quotation marks that would end its quotation in a shell.
    /// </summary>
    private static string Word(Column column) =>
        column.Name.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '.')
            ? column.Name
            : Wording.Quote(column.Name.Replace('\'', '?'));
}
