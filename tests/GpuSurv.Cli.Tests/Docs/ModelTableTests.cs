using System.Text.RegularExpressions;
using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Keeps the manual's table of what works with what equal to the families' declarations. With GPUSURV_REFRESH_DOCS set,
/// it rewrites the table first.
/// </summary>
public sealed partial class ModelTableTests
{
    [Fact]
    public void The_manual_says_what_the_families_declare()
    {
        string path = Repository.File("docs", "cli.md");
        string table = string.Concat(Lines().Select(line => $"{line}\n"));
        if (Environment.GetEnvironmentVariable("GPUSURV_REFRESH_DOCS") is not null)
            File.WriteAllText(path, Generated().Replace(File.ReadAllText(path), _ => table));

        string written = Generated().Match(File.ReadAllText(path).ReplaceLineEndings("\n")).Value;
        Assert.True(written == table, "The table in docs/cli.md is stale. Run this test with GPUSURV_REFRESH_DOCS=1.");
    }

    private static IEnumerable<string> Lines()
    {
        IReadOnlyList<Family> families = FamilyCatalog.All;
        yield return Row("Feature", families.Select(family => $"`{family.Name}`"));
        yield return Row("---", families.Select(_ => ":-:"));
        foreach (Feature feature in Features.All)
            yield return Row($"`{Request(feature)}`", families.Select(family => Cell(family, feature)));

        string[] reasons = [.. Features.All.SelectMany(Reasons)];
        if (reasons.Length > 0)
            yield return "";
        foreach (string reason in reasons)
            yield return reason;
    }

    private static string Row(string first, IEnumerable<string> cells) => $"| {first} | {string.Join(" | ", cells)} |";

    private static string Cell(Family family, Feature feature) => family.Accepts.HasFlag(feature) ? "yes" : "–";

    /// <summary>What a user types to ask for a feature.</summary>
    private static string Request(Feature feature) =>
        feature switch
        {
            Feature.EmSolver => "--solver em",
            Feature.Selection => "select",
            Feature.PredictionError => "select --tune prediction-error",
            Feature.Stepwise => "fit --stepwise",
            Feature.Screens => "screen",
            Feature.JointMarkers => "select --markers",
            Feature.Accuracy => "assess`, `cross-validate",
            _ => FeatureFlags.Of(feature).First().Name,
        };

    private static IEnumerable<string> Reasons(Feature feature)
    {
        var refusing = FamilyCatalog.All.Except(FamilyCatalog.Accepting(feature));
        foreach (var alike in refusing.GroupBy(family => family.WhyNot(feature)).Where(group => group.Key is not null))
        {
            string names = string.Join(" or ", alike.Select(family => $"`{family.Name}`"));
            yield return $"- No `{Request(feature)}` for {names}, since {alike.Key}.";
        }
    }

    [GeneratedRegex(@"(?<=<!-- generated: [^\n]*-->\n).*?(?=<!-- end -->)", RegexOptions.Singleline)]
    private static partial Regex Generated();
}
