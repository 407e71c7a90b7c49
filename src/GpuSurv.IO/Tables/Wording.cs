namespace GpuSurv.IO;

/// <summary>The small phrases that messages about files share.</summary>
internal static class Wording
{
    /// <summary>
    /// A user's text in quotes, cut short and freed of control characters so that it cannot garble a terminal.
    /// </summary>
    public static string Quote(string text) =>
        $"'{string.Concat(text.Take(60).Select(c => char.IsControl(c) ? '?' : c))}{(text.Length > 60 ? "..." : "")}'";

    /// <summary>The first few items, and how many more there are.</summary>
    public static string List(IEnumerable<string> items, int most = 8)
    {
        var all = items.ToList();
        return string.Join(", ", all.Take(most)) + (all.Count > most ? $" and {all.Count - most:N0} more" : "");
    }

    public static string Count(long count, string noun) => $"{count:N0} {noun}{(count == 1 ? "" : "s")}";

    public static string Size(long bytes) =>
        bytes switch
        {
            >= 1 << 30 => $"{bytes >> 30} GiB",
            >= 1 << 20 => $"{bytes >> 20} MiB",
            _ => $"{bytes} bytes",
        };
}
