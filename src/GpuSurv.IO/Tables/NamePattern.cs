using System.IO.Enumeration;

namespace GpuSurv.IO;

/// <summary>
/// Matches names or globs (<c>*</c> for any run of characters, <c>?</c> for one) against a list of names. An exact name
/// wins over its reading as a glob, and letter case is ignored only where nothing matches otherwise.
/// </summary>
internal sealed class NamePattern(IReadOnlyList<string> names)
{
    private readonly ILookup<string, int> positions = Enumerable
        .Range(0, names.Count)
        .ToLookup(i => names[i], StringComparer.OrdinalIgnoreCase);

    /// <summary>
    /// The positions that any of the patterns match, each once, in the patterns' order. A pattern that matches nothing
    /// is an error.
    /// </summary>
    /// <param name="patterns">Names or globs.</param>
    /// <param name="names">What they choose from.</param>
    /// <param name="flag">The option that gave the patterns, such as "--unpenalized".</param>
    /// <param name="noun">What the names are, such as "covariate".</param>
    public static int[] Select(
        IEnumerable<string> patterns,
        IReadOnlyList<string> names,
        string flag,
        string noun = "column"
    )
    {
        var matcher = new NamePattern(names);
        return
        [
            .. patterns
                .SelectMany(p =>
                    matcher.Match(p) is { Length: > 0 } found ? found : throw matcher.NoMatch(p, flag, noun)
                )
                .Distinct(),
        ];
    }

    /// <summary>Whether a pattern could match a name, whatever other names there are.</summary>
    public static bool Covers(string pattern, string name) => Glob(pattern, name, ignoreCase: true);

    /// <summary>The positions of a name, taken literally.</summary>
    public int[] Exact(string name)
    {
        int[] same = [.. positions[name].Where(i => names[i] == name)];
        return same.Length > 0 ? same : [.. positions[name]];
    }

    /// <summary>The positions that a name or glob matches, in the names' order.</summary>
    public int[] Match(string pattern)
    {
        if (Exact(pattern) is { Length: > 0 } exact)
            return exact;
        int[] loose = [.. Enumerable.Range(0, names.Count).Where(i => Glob(pattern, names[i], ignoreCase: true))];
        int[] strict = [.. loose.Where(i => Glob(pattern, names[i], ignoreCase: false))];
        return strict.Length > 0 ? strict : loose;
    }

    public InputException NoMatch(string pattern, string flag, string noun) =>
        new($"{flag} {Wording.Quote(pattern)} matches no {noun}. {Suggest(pattern)}".TrimEnd());

    /// <summary>A sentence that offers the nearest name, or lists the names when none is near.</summary>
    public string Suggest(string wanted)
    {
        if (names.Count == 0)
            return "";
        string bare = wanted.Replace("*", "", StringComparison.Ordinal);
        string nearest = names.MinBy(name => Distance(bare, name))!;
        return Distance(bare, nearest) <= Math.Max(1, bare.Length / 2)
            ? $"Did you mean {Wording.Quote(nearest)}?"
            : $"The names are {Wording.List(names.Select(Wording.Quote), 12)}.";
    }

    private static bool Glob(string pattern, string name, bool ignoreCase) =>
        FileSystemName.MatchesSimpleExpression(
            pattern.Replace(@"\", @"\\", StringComparison.Ordinal),
            name,
            ignoreCase
        );

    /// <summary>Levenshtein's distance between the first 40 characters, in any letter case.</summary>
    private static int Distance(string a, string b)
    {
        int m = Math.Min(a.Length, 40);
        int n = Math.Min(b.Length, 40);
        Span<int> row = stackalloc int[n + 1];
        for (int j = 0; j <= n; j++)
            row[j] = j;
        for (int i = 1; i <= m; i++)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= n; j++)
            {
                int change = diagonal + (char.ToUpperInvariant(a[i - 1]) == char.ToUpperInvariant(b[j - 1]) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(change, 1 + Math.Min(row[j], row[j - 1]));
            }
        }
        return row[n];
    }
}
