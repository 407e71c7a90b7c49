namespace GpuSurv.Cli;

internal static class Sentences
{
    /// <summary>Those of some sentences that apply, as one paragraph; null if none does.</summary>
    public static string? Join(params IEnumerable<string?> sentences)
    {
        string paragraph = string.Join(' ', sentences.Where(sentence => !string.IsNullOrEmpty(sentence)));
        return paragraph.Length == 0 ? null : paragraph;
    }

    public static string? If(bool applies, string sentence) => applies ? sentence : null;
}
