using System.Globalization;
using System.Text.RegularExpressions;

namespace GpuSurv.IO;

/// <summary>
/// Expands * and ? in any part of a path, sets such as [1-9], and ranges such as {1..22}, as a shell does.
/// </summary>
internal static partial class FileGlob
{
    // Numbers in names are padded to this width to be compared. No chromosome or position has more digits.
    private const int NumberWidth = 20;

    public static bool IsPattern(string path) => Wildcard().IsMatch(path);

    /// <summary>The files that match, in no order.</summary>
    public static string[] Expand(string pattern)
    {
        string root = Path.GetPathRoot(pattern) ?? "";
        char[] separators = [Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar];
        IEnumerable<string> paths = [root];
        foreach (string part in pattern[root.Length..].Split(separators, StringSplitOptions.RemoveEmptyEntries))
            paths = paths.SelectMany(folder => Matches(folder, part));
        return [.. paths.Where(File.Exists)];
    }

    /// <summary>Numbers within the names go by value, so that chr2 comes before chr10.</summary>
    public static string[] InNaturalOrder(IEnumerable<string> paths) =>
        [.. paths.OrderBy(Padded, StringComparer.Ordinal).ThenBy(path => path, StringComparer.Ordinal)];

    private static string Padded(string path) =>
        Number().Replace(path, digits => digits.Value.PadLeft(NumberWidth, '0'));

    private static IEnumerable<string> Matches(string folder, string part)
    {
        string literal = Path.Combine(folder, part);
        if (!IsPattern(part) || Path.Exists(literal))
            return [literal];
        string place = folder.Length == 0 ? "." : folder;
        if (!Directory.Exists(place))
            return [];
        Regex rule = RuleOf(part);

        // As in a shell, only a dot matches the dot of a hidden file.
        bool Fits(string name) => rule.IsMatch(name) && (name[0] != '.' || part[0] == '.');
        IEnumerable<string> names = Directory
            .EnumerateFileSystemEntries(place)
            .Select(entry => Path.GetFileName(entry));
        return names.Where(Fits).Select(name => Path.Combine(folder, name));
    }

    private static Regex RuleOf(string part)
    {
        // The split gives text and wildcards by turns.
        string[] pieces = Wildcard().Split(part);
        string rule = string.Concat(pieces.Select((piece, k) => k % 2 == 0 ? Regex.Escape(piece) : Translate(piece)));
        try
        {
            return new($@"\A{rule}\z", RegexOptions.Singleline | RegexOptions.CultureInvariant);
        }
        catch (ArgumentException error)
        {
            throw new InputException(
                $"{Wording.Quote(part)} is no valid glob. Write a range upwards, as in [1-9].",
                error
            );
        }
    }

    private static string Translate(string wildcard) =>
        wildcard[0] switch
        {
            '*' => ".*",
            '?' => ".",
            '[' => wildcard.Replace("[!", "[^", StringComparison.Ordinal),
            _ => $"(?:{string.Join('|', NumbersOf(wildcard))})",
        };

    /// <summary>Those of a range in braces. A leading zero pads them all.</summary>
    private static IEnumerable<string> NumbersOf(string range)
    {
        string[] ends = range[1..^1].Split("..");
        int[] bounds = [.. ends.Select(end => int.Parse(end, CultureInfo.InvariantCulture)).Order()];
        int width = ends[0].StartsWith('0') ? ends[0].Length : 0;
        IEnumerable<int> numbers = Enumerable.Range(bounds[0], bounds[1] - bounds[0] + 1);
        return numbers.Select(number => number.ToString(CultureInfo.InvariantCulture).PadLeft(width, '0'));
    }

    [GeneratedRegex(@"(\*+|\?|\[!?[\w-]+\]|\{[0-9]{1,4}\.\.[0-9]{1,4}\})")]
    private static partial Regex Wildcard();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Number();
}
