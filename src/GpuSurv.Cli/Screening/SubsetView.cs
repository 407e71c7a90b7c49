using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What the lists of subjects, the covariate file and the subsets of markers took away.</summary>
internal static class SubsetView
{
    /// <summary>A sentence for the rows and one for the markers, as far as any subset was given.</summary>
    public static IEnumerable<string> Sentences(ReadSummary? summary, IReadOnlyList<(string Reason, int Count)> markers)
    {
        if (summary?.Subsets is { Count: > 0 } rows)
            yield return Sentence("Rows", rows.Select(each => (each.Reason, each.Count)));
        if (markers.Count > 0)
            yield return Sentence("Markers", markers);
    }

    public static JsonObject ToJson(ReadSummary summary, IReadOnlyList<(string Reason, int Count)> markers) =>
        new()
        {
            ["rows"] = StrictJson.Array(summary.Subsets, rows => MarkerModelSection.ToJson((rows.Reason, rows.Count))),
            ["markers"] = StrictJson.Array(markers, MarkerModelSection.ToJson),
        };

    private static string Sentence(string what, IEnumerable<(string Reason, int Count)> subsets) =>
        $"{what} left out: {string.Join("; ", subsets.Select(each => $"{Format.Count(each.Count)} {each.Reason}"))}.";
}
