using System.Text.Json.Nodes;

namespace GpuSurv.Cli;

/// <summary>What a screen's summaries say of its allowance for relatives. They say nothing if it made none.</summary>
internal static class RelativesView
{
    public static JsonObject? ToJson(RelativesSummary? relatives) =>
        relatives is null
            ? null
            : new()
            {
                ["pairs"] = relatives.Pairs,
                ["subjects"] = relatives.Subjects,
                ["identicalPairs"] = relatives.IdenticalPairs,
                ["unmatchedPairs"] = relatives.UnmatchedPairs,
                ["distantPairs"] = relatives.DistantPairs,
                ["varianceFactor"] = relatives.VarianceFactor,
            };

    public static string Text(RelativesSummary? relatives) =>
        relatives is null ? "" : string.Concat(Lines(relatives).Select(line => $"{line}\n"));

    public static Html Caption(RelativesSummary? relatives) =>
        relatives is null ? Html.Empty : Html.Caption(string.Join(' ', Lines(relatives)));

    /// <summary>One line for many outcomes, which have their own pairs and factors.</summary>
    public static IEnumerable<string> Overview(IEnumerable<RelativesSummary?> outcomes)
    {
        RelativesSummary[] all = [.. outcomes.OfType<RelativesSummary>()];
        if (all.Length == 0)
            yield break;
        string pairs = Pairs(all.Max(each => each.Pairs));
        string least = Format.Fixed(all.Min(each => each.VarianceFactor), 3);
        string most = Format.Fixed(all.Max(each => each.VarianceFactor), 3);
        string factors = least == most ? least : $"{least} to {most}";
        yield return $"Relatives: up to {pairs} an outcome. A common marker's variance is multiplied by {factors}.";
    }

    private static IEnumerable<string> Lines(RelativesSummary relatives)
    {
        string identical =
            relatives.IdenticalPairs > 0 ? $", with {Pairs(relatives.IdenticalPairs)} of twins or duplicates" : "";
        string subjects = Format.Count(relatives.Subjects);
        yield return $"Relatives: {Pairs(relatives.Pairs)} among {subjects} subjects{identical}.";
        List<string> leftOut = [];
        if (relatives.UnmatchedPairs > 0)
            leftOut.Add($"{Pairs(relatives.UnmatchedPairs)} with a subject who is not analysed");
        if (relatives.DistantPairs > 0)
            leftOut.Add($"{Pairs(relatives.DistantPairs)} beyond the fourth degree");
        if (leftOut.Count > 0)
            yield return $"Left out {string.Join(", and ", leftOut)}.";
        if (relatives.Pairs > 0)
        {
            yield return $"A common marker's variance is multiplied by {Format.Fixed(relatives.VarianceFactor, 3)}; "
                + "a rare marker has a factor of its own.";
        }
    }

    private static string Pairs(long count) => IO.Wording.Count(count, "pair");
}
