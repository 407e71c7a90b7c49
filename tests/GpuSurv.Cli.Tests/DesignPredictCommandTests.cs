using System.Globalization;
using System.Text.Json.Nodes;
using GpuSurv.Catalog;
using GpuSurv.Data;
using GpuSurv.Engine.Samples;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

/// <summary>From a fit with strata or an offset, through its model file, to predictions, for every family.</summary>
public sealed class DesignPredictCommandTests : IDisposable
{
    private const int Subjects = 240;
    private const string NewSubjects = "id,x,known,site\np,1,100.4,01\nq,-0.5,99.8,1\nr,0,100,01\n";

    // The age 50 and the score 3 have the hazards 0.1 and then 0.2 at site 01, and none at site 1.
    private static readonly string Model = Repository.File("tests", "GpuSurv.IO.Tests", "Models", "format-2.json");

    private readonly Scratch scratch = new();

    public static TheoryData<string> WithOffset =>
        [.. FamilyCatalog.Accepting(Feature.Offset).Select(each => each.Name)];

    public static TheoryData<string> WithStrata =>
        [.. FamilyCatalog.Accepting(Feature.Strata).Select(each => each.Name)];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(WithOffset))]
    public void An_offset_that_is_linear_in_a_covariate_changes_no_prediction(string model)
    {
        string subjects = scratch.Write("new.csv", NewSubjects);
        double[][] plain = Predict(Fit(model, "plain"), subjects);
        string withOffset = Fit(model, "offset", "--offset", "known");
        AssertClose(plain, Predict(withOffset, subjects), 2e-3);
        string lacking = scratch.Write("lacking.csv", "id,x\np,1\n");
        Assert.Contains("known", ToolRun.Refused("predict", withOffset, lacking, "--times", "2"));
    }

    [Theory]
    [MemberData(nameof(WithStrata))]
    public void Each_subject_is_predicted_in_its_own_stratum(string model)
    {
        string path = Fit(model, "strata", "--strata", "site");
        double[][] together = Predict(path, scratch.Write("new.csv", NewSubjects + "s,0,100,1\nt,0,100,NA\n"));
        AssertClose(
            [together[1]],
            Predict(path, scratch.Write("alone.csv", "id,x,centre\nq,-0.5,1\n"), "--strata", "centre"),
            1e-9
        );
        Assert.All(together[4], value => Assert.Equal(double.NaN, value));

        // Site 1 has three times the hazard of site 01. The panel model predicts counts, and the others survival.
        double Risk(double[] values) => model == "panel" ? values[0] : -Math.Log(values[0]);
        Assert.InRange(Risk(together[3]) / Risk(together[2]), 1.8, 5);
        string unknown = scratch.Write("unknown.csv", "id,x,site\np,1,001\n");
        Assert.Contains("stratum '001'", ToolRun.Refused("predict", path, unknown, "--times", "2"));

        ModelFile.Save(ModelFile.Load(path), scratch["again.json"]);
        Assert.Equal(File.ReadAllText(path), File.ReadAllText(scratch["again.json"]));
    }

    [Theory]
    [MemberData(nameof(WithStrata))]
    public void Damage_to_a_stratum_is_refused_or_predicts_but_never_crashes(string model)
    {
        string[] junk = ["null", "-1", "0", "1e308", "\"\"", "[]", "{}"];
        string text = File.ReadAllText(Fit(model, "both", "--strata", "site", "--offset", "known"));
        string subjects = scratch.Write("new.csv", NewSubjects);
        var random = new RandomSource(2, 0);
        int ExitAfterDamage(int round)
        {
            JsonNode file = JsonNode.Parse(text)!;
            JsonNode[] nodes = [.. NodesOf(file["strata"]!)];
            JsonNode victim = nodes[random.Index(nodes.Length)];
            if (round % 2 == 0 && victim.Parent is JsonArray items)
                items.Remove(victim);
            else
                victim.ReplaceWith(JsonNode.Parse(junk[random.Index(junk.Length)]));
            return ToolRun
                .Of("predict", scratch.Write("damaged.json", file.ToJsonString()), subjects, "--times", "2")
                .Exit;
        }

        int[] exits = [.. Enumerable.Range(0, Fuzz.Rounds(60)).Select(ExitAfterDamage)];
        Assert.Equal([0, ExitCode.BadInput], exits.Distinct().Order());
    }

    [Fact]
    public void A_history_combines_with_strata_and_may_hold_the_offset()
    {
        string subjects = scratch.Write("new.csv", "id,site,age\np,01,50\nq,1,50\n");
        string history = scratch.Write("history.csv", "id,start,score\np,0,3\np,1,4\nq,0,3\n");
        AssertClose(
            [
                [Math.Exp(-0.1 - 0.1 * Math.E)],
                [1],
            ],
            Predict(Model, subjects, "--history", history),
            1e-14
        );
    }

    [Fact]
    public void Assess_finds_the_strata_and_the_offset_and_takes_clusters_and_sampling_weights()
    {
        string both = Fit("weibull", "both", "--strata", "site", "--offset", "known");
        string[] assess =
        [
            "assess",
            both,
            scratch["data.csv"],
            "--landmarks",
            "2",
            "--versus",
            Fit("weibull", "plain"),
        ];
        JsonNode json = ToolRun
            .Of([.. assess, "--cluster", "family", "--sampling-weights", "weight", "--bootstrap", "40", "--json"])
            .Json;
        Assert.Equal(Subjects, (double)json["subjects"]!);
        Assert.True((double)json["differences"]![0]!["estimators"]![0]!["aucLower"]! > 0);
        Assert.Contains(
            "fitted without strata",
            ToolRun.Refused("assess", assess[^1], assess[2], "--landmarks", "2", "--strata", "site")
        );
    }

    private static void AssertClose(double[][] expected, double[][] actual, double tolerance) =>
        Assert.Equal(expected.SelectMany(row => row), actual.SelectMany(row => row), (a, b) =>
            Math.Abs(a - b) <= tolerance
        );

    /// <summary>By subject: the survival or the count at time 2, and any expected count.</summary>
    private static double[][] Predict(string model, string subjects, params string[] flags)
    {
        string[] measures = ["survival", "counts", "expectedCounts"];
        double[] Values(JsonNode? subject) =>
            [
                .. measures
                    .Select(name => subject![name])
                    .OfType<JsonNode>()
                    .Select(list => (double?)list[0]!["estimate"] ?? double.NaN),
            ];
        return
        [
            .. ToolRun.Of(["predict", model, subjects, "--times", "2", "--json", .. flags]).Json["subjects"]!
                .AsArray()
                .Select(Values),
        ];
    }

    private static IEnumerable<JsonNode> NodesOf(JsonNode node)
    {
        IEnumerable<JsonNode?> children = node is JsonObject members
            ? members.Select(member => member.Value)
            : node as JsonArray ?? [];
        return children.OfType<JsonNode>().SelectMany(NodesOf).Prepend(node);
    }

    private static IEnumerable<string> RowsOf(int subject, string outcome, RandomSource random)
    {
        const int Visits = 4;
        double x = Math.Round(random.Normal(), 2);
        bool secondSite = subject % 2 == 1;
        double rate = (secondSite ? 0.45 : 0.15) * Math.Exp(0.5 * x + random.Normal(0, 0.3));
        string columns = string.Create(
            CultureInfo.InvariantCulture,
            $"{subject},{subject / 3},{1 + subject % 3},{(secondSite ? "1" : "01")},{x},{100 + 0.4 * x}"
        );
        int[] counts = [.. Enumerable.Range(0, Visits).Select(_ => random.Poisson(rate))];
        int first = Array.FindIndex(counts, count => count > 0);
        int State(int visit) => first >= 0 && visit > first ? 1 : 0;
        return outcome switch
        {
            "time,count" => counts.Select((count, visit) => $"{columns},{visit + 1},{count}"),
            "time,state" => Enumerable.Range(0, Visits + 1).Select(visit => $"{columns},{visit},{State(visit)}"),
            _ => [first < 0 ? $"{columns},{Visits},Inf" : $"{columns},{first},{first + 1}"],
        };
    }

    private string Fit(string model, string folder, params string[] flags)
    {
        (string outcome, string[] own) = model switch
        {
            "panel" => ("time,count", []),
            "two-phase" => ("time,count", ["--cuts", "2", "--rate-pieces", "1"]),
            "pooled" => ("time,state", []),
            "mixed" => ("left,right", ["--cluster", "family"]),
            _ => ("left,right", Array.Empty<string>()),
        };
        var random = new RandomSource(1, 0);
        IEnumerable<string> rows = Enumerable
            .Range(0, Subjects)
            .SelectMany(subject => RowsOf(subject, outcome, random));
        string data = scratch.Write(
            "data.csv",
            $"id,family,weight,site,x,known,{outcome}\n{string.Join('\n', rows)}\n"
        );
        ToolRun
            .Of(["fit", data, "--model", model, "--covariates", "x", "--out", scratch[folder], .. own, .. flags])
            .Succeeded();
        return Path.Combine(scratch[folder], "model.json");
    }
}
