namespace GpuSurv.IO;

/// <summary>Reads PLINK's lists: lines of words between blanks, plain or gzipped, with no quotes.</summary>
internal static class WordLines
{
    /// <summary>The words of each line that has any.</summary>
    public static IEnumerable<string[]> Of(string path, CancellationToken ct) =>
        Numbered(path, ct).Select(line => line.Words);

    /// <summary>The same, with each line's number.</summary>
    public static IEnumerable<(string[] Words, long Number)> Numbered(string path, CancellationToken ct)
    {
        using var source = TableSource.Open(path, new());
        if (source.Format != TableFormat.Text)
            throw new InputException($"{source.Name} is not text. Save the list as text, with an id on each line.");
        using var reader = new StreamReader(source.Content, leaveOpen: true);
        foreach ((string line, long number) in TextLines.Of(reader, source.Name))
        {
            ct.ThrowIfCancellationRequested();
            yield return (line.Split([' ', '\t', '\r'], StringSplitOptions.RemoveEmptyEntries), number);
        }
    }
}
