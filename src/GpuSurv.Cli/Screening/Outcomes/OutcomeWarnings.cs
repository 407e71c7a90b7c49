using System.Text.RegularExpressions;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The warnings of many outcomes, in a list that stays short when there are hundreds.</summary>
internal static class OutcomeWarnings
{
    // Of warnings that differ only in their numbers, up to so many are all given.
    private const int MostVersions = 3;

    // A number that is not in a quoted name, and not the end of a word such as PC1.
    private static readonly Regex Number = new(@"(?<name>(?<!\w)'[^']*')|(?<![\w.])\d+([,.]\d+)*");

    /// <summary>Each failure, and then each warning once, with the outcomes that have it unless all do.</summary>
    public static string[] Of(IReadOnlyList<OutcomePart> parts)
    {
        OutcomePart[] fitted = [.. parts.Where(part => part.Result is not null)];
        IEnumerable<string> failures = parts
            .Where(part => part.Result is null)
            .Select(part => $"{Wording.Quote(part.Name)} could not be fitted. {part.Screen.Failure}");
        IEnumerable<string> warnings = fitted
            .SelectMany(part => part.Output.Warnings, (part, text) => new Warning(Wording.Quote(part.Name), text))
            .GroupBy(warning => Number.Replace(warning.Text, "${name}"))
            .SelectMany(alike => Lines([.. alike], fitted.Length));
        return [.. failures, .. warnings];
    }

    private static IEnumerable<string> Lines(Warning[] alike, int fitted)
    {
        ILookup<string, string> versions = alike.ToLookup(warning => warning.Text, warning => warning.Outcome);
        string[] others = [.. alike.Select(warning => warning.Outcome).Distinct().Skip(1)];

        // Versions that one outcome has several of, as of each marker file, are different warnings.
        if (versions.Count > MostVersions && others.Length == alike.Length - 1)
        {
            string rest = $"The same, with their own numbers, for {Wording.List(others)}.";
            return [$"{alike[0].Outcome}: {alike[0].Text} {rest}"];
        }
        return versions.Select(names => names.Count() == fitted ? names.Key : $"{Wording.List(names)}: {names.Key}");
    }

    private sealed record Warning(string Outcome, string Text);
}
