using System.Text;
using System.Text.RegularExpressions;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// Names each outcome's folder, so that it lies within --out on every system and meets no other file.
/// </summary>
internal static class OutcomeFolders
{
    // The usual limit of a file system on one name.
    private const int MostBytes = 255;

    // What some system forbids, hides or drops, and the sign of an escape. Also the start of a spreadsheet's formula,
    // which the table of outcomes would have to mark, and would then not name the folder.
    private static readonly Regex Unsafe = new("""[\p{C}/\\:*?"<>|%]+|\A[. =+@-]|[. ]\z""");

    // Windows's devices, and what a screen or its Slurm job keeps in --out.
    private static readonly Regex Taken = new(
        @"\A((con|prn|aux|nul|com\d|lpt\d)(\..*)?|slurm"
            + @"|screen\.json|report\.html|(outcomes|markers|gwas-ssf)\.tsv.*)\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    );

    /// <summary>
    /// Refuses names that would share a folder where letter case does not count, as on Windows and macOS.
    /// </summary>
    public static string[] Of(IReadOnlyList<string> outcomes)
    {
        IEnumerable<IGrouping<string, string>> alike = outcomes.GroupBy(
            name => Of(name).Normalize(),
            StringComparer.OrdinalIgnoreCase
        );
        if (alike.FirstOrDefault(names => names.Count() > 1) is { } clash)
        {
            throw new InputException(
                $"The outcomes {Wording.List(clash.Select(Wording.Quote))} would share a folder on some systems. "
                    + "Give them names that differ in more than letter case."
            );
        }
        return [.. outcomes.Select(Of)];
    }

    /// <summary>The name itself, with each character that would be unsafe as % and its bytes, as in a URL.</summary>
    public static string Of(string outcome)
    {
        string folder = Unsafe.Replace(outcome, match => Escape(match.Value));
        if (Taken.IsMatch(folder))
            folder = Escape(folder[..1]) + folder[1..];
        if (folder.EndsWith(".gpusurv", StringComparison.OrdinalIgnoreCase))
            folder = folder.Replace(".", Escape("."), StringComparison.Ordinal);
        return Encoding.UTF8.GetByteCount(folder) <= MostBytes
            ? folder
            : throw new InputException($"The outcome {Wording.Quote(outcome)} has too long a name for a folder.");
    }

    private static string Escape(string text) =>
        string.Concat(Encoding.UTF8.GetBytes(text).Select(part => $"%{part:X2}"));
}
