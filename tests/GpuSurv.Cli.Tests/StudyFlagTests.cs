using System.Text.Json.Nodes;
using GpuSurv.Catalog;
using GpuSurv.Data;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli.Tests;

/// <summary>
/// Each flag of a study's design, for each model that takes it, against a fit that must give the same.
/// </summary>
public sealed class StudyFlagTests : IDisposable
{
    /// <summary>The loosest solvers, those with random effects, stop within about a tenth of this.</summary>
    private const double Close = 2e-3;

    private readonly Scratch scratch = new();

    public static TheoryData<string> WithOffset => Accepting(Feature.Offset);

    public static TheoryData<string> WithStrata => Accepting(Feature.Strata);

    public static TheoryData<string> WithSamplingWeights => Accepting(Feature.SamplingWeights);

    public static TheoryData<string> WithHistory => Accepting(Feature.History);

    public static TheoryData<string> WithRobust => Accepting(Feature.Robust);

    /// <summary>In the mixed model, clusters define the random effects instead.</summary>
    public static TheoryData<string> WithClusters => Accepting(Feature.Clusters | Feature.Robust, except: "mixed");

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(WithOffset))]
    public void An_offset_of_half_a_covariate_takes_a_half_off_its_coefficient(string model)
    {
        Result plain = Fit(model, copies: 1);
        Result offset = Fit(model, copies: 1, "--offset", "half");

        Assert.Equal(plain.Estimate - 0.5, offset.Estimate, Close);
        Assert.Equal(plain.LogLikelihood, offset.LogLikelihood, Close);
        offset.Shows("Offset: half");
    }

    [Theory]
    [MemberData(nameof(WithStrata))]
    public void Two_copies_as_strata_have_the_coefficient_and_the_baseline_of_one(string model)
    {
        Result one = Fit(model, copies: 1);
        Result two = Fit(model, copies: 2, "--strata", "copy");

        Assert.Equal(one.Estimate, two.Estimate, Close);
        Assert.Equal(2 * one.LogLikelihood, two.LogLikelihood, Close);
        two.Shows("Strata: 2, by copy");
        string[][] counts = Rows("strata.csv");
        Assert.Equal(["01", "1"], counts.Select(row => row[0]).Order(StringComparer.Ordinal));
        Assert.All(counts, row => Assert.Equal($"{one.Subjects}", row[1]));

        var lastColumn = Rows("strata-baselines.csv").ToLookup(row => row[0], row => double.Parse(row[^1], null));
        Assert.NotEmpty(lastColumn["1"]);
        Assert.Equal(lastColumn["1"], lastColumn["01"], (first, second) => Math.Abs(first - second) < Close);
    }

    [Theory]
    [MemberData(nameof(WithSamplingWeights))]
    public void Sampling_weights_give_the_estimate_of_frequencies_and_count_nobody_twice(string model)
    {
        Result frequencies = Fit(model, copies: 1, "--weights", "w");
        Result sampled = Fit(model, copies: 1, "--sampling-weights", "w");

        Assert.Equal(frequencies.Estimate, sampled.Estimate, Close);
        Assert.Equal(Fit(model, copies: 1).Subjects, sampled.Subjects);
        sampled.Shows("with sampling weights");
    }

    [Theory]
    [MemberData(nameof(WithRobust))]
    public void Robust_keeps_the_estimate_and_names_its_errors(string model)
    {
        Result robust = Fit(model, copies: 1, "--robust");

        Assert.Equal(Fit(model, copies: 1).Estimate, robust.Estimate, Close);
        robust.Shows("Standard errors: sandwich over");
    }

    [Theory]
    [MemberData(nameof(WithClusters))]
    public void A_copy_in_the_same_cluster_adds_no_precision(string model)
    {
        Result one = Fit(model, copies: 1, "--robust");
        Result two = Fit(model, copies: 2, "--cluster", "person");

        Assert.Equal(1, two.Error / one.Error, 0.01);
        two.Shows($"{one.Subjects} clusters");
    }

    [Theory]
    [MemberData(nameof(WithHistory))]
    public void A_history_that_never_changes_is_a_fixed_covariate(string model)
    {
        Result steady = Fit(model, copies: 1);
        var firstVisits = File.ReadLines(scratch["data.csv"])
            .Skip(1)
            .Select(line => line.Split(','))
            .DistinctBy(row => row[0]);
        string history = scratch.Write(
            "history.csv",
            string.Join('\n', firstVisits.Select(row => $"{row[0]},0,{row[3]}").Prepend("id,start,x_now"))
        );
        string[] words = ["fit", scratch["data.csv"], "--model", model, "--covariates", "x_now", "--history", history];
        JsonNode json = ToolRun.Of([.. words, .. StudyTables.FlagsOf(model), "--json", "--out", scratch["out"]]).Json;

        Assert.Equal(steady.Estimate, (double)json["coefficients"]![0]!["estimate"]!, Close);
        Assert.DoesNotContain("Turnbull", File.ReadAllText(scratch["out/report.html"]));
    }

    [Fact]
    public void A_bootstrap_and_a_selection_do_not_claim_sandwich_errors()
    {
        Fit("weibull", copies: 1, "--cluster", "family", "--bootstrap", "10").Shows("bootstrap of 40 clusters");
        string selected = ToolRun
            .Of("select", scratch["data.csv"], "--covariates", "x", "--cluster", "family")
            .Succeeded()
            .Output;
        Assert.Contains("Independent units: 40 clusters", selected);
    }

    [Fact]
    public void Shards_of_a_job_with_every_flag_merge_and_refuse_another_jobs()
    {
        string data = scratch.Write("data.csv", StudyTables.Csv("weibull", copies: 2));
        string[] job = ["fit", data, "--model", "weibull", "--covariates", "x", "--bootstrap", "8"];
        string[][] flags =
        [
            ["--strata", "copy"],
            ["--cluster", "family"],
            ["--sampling-weights", "w"],
            ["--offset", "half"],
            ["--robust"],
        ];
        string[] whole = [.. job, .. flags.SelectMany(words => words)];
        void Shard(string[] words, int shard, string folder) =>
            ToolRun.Of([.. words, "--shard", $"{shard}/2", "--out", scratch[folder]]).Succeeded();

        Shard(whole, 1, "parts");
        Shard(whole, 2, "parts");
        string first = ShardSet.FileName(1, 2);
        foreach (string[] dropped in flags)
        {
            string folder = dropped[0].TrimStart('-');
            Shard([.. job, .. flags.Where(words => words != dropped).SelectMany(words => words)], 2, folder);
            File.Copy(scratch[$"parts/{first}"], scratch[$"{folder}/{first}"]);
            Assert.Contains(dropped[0], ToolRun.Refused("merge", scratch[folder]));
        }
        Assert.Equal(ToolRun.Of(whole).Succeeded().Output, ToolRun.Of("merge", scratch["parts"]).Succeeded().Output);
    }

    [Fact]
    public void A_screen_states_its_design_at_the_terminal_in_the_report_and_in_the_export()
    {
        string folder = Repository.File("examples", "screen");
        string[] screen =
        [
            "screen",
            Path.Combine(folder, "phenotypes.csv"),
            "--markers",
            Path.Combine(folder, "genotypes.bed"),
        ];
        string[] export =
        [
            "--gwas-ssf",
            "--trait",
            "t",
            "--assembly",
            "GRCh38",
            "--ancestry",
            "European",
            "--genotyping",
            "array",
        ];
        string text = ToolRun
            .Of([.. screen, .. export, "--strata", "sex", "--robust", "--out", scratch["out"]])
            .Succeeded()
            .Output;

        var shown = new Result(new JsonObject(), text, File.ReadAllText(scratch["out/report.html"]));
        shown.Shows("Standard errors: sandwich over");
        shown.Shows("Strata: 2, by sex");
        Assert.Contains(
            "Each of 2 strata has its own baseline. Sandwich errors",
            File.ReadAllText(scratch["out/gwas-ssf.tsv-meta.yaml"])
        );
    }

    [Fact]
    public void A_curve_takes_strata_for_groups_and_sampling_weights_as_it_does_frequencies()
    {
        string data = scratch.Write("data.csv", StudyTables.Csv("piecewise", copies: 2));
        JsonArray Curves(params string[] flags) =>
            ToolRun.Of(["curve", data, "--json", .. flags]).Json["curves"]!.AsArray();
        static IEnumerable<double> Survival(JsonArray curves) =>
            curves.SelectMany(curve => curve!["steps"]!.AsArray()).Select(step => (double)step!["survival"]!);

        JsonArray sampled = Curves(
            "--strata",
            "copy",
            "--sampling-weights",
            "w",
            "--cluster",
            "family",
            "--bootstrap",
            "5"
        );
        Assert.Equal(2, sampled.Count);
        Assert.Equal(Survival(Curves("--by", "copy", "--weights", "w")), Survival(sampled), (first, second) =>
            Math.Abs(first - second) < 1e-6
        );
        Assert.Contains("without --bootstrap", ToolRun.Refused("curve", data, "--cluster", "family"));
    }

    [Fact]
    public void The_marginal_model_selects_a_shared_effect_that_its_fit_gives_with_no_penalty()
    {
        string[] model = [Repository.File("examples", "families.csv"), "--model", "marginal", "--cluster", "family"];
        string[] shared = [.. model, "--event-type", "type", "--shared", "x", "--json"];
        JsonNode fitted = Assert.Single(ToolRun.Of(["fit", .. shared]).Json["coefficients"]!.AsArray())!;
        JsonNode selected = Assert.Single(
            ToolRun.Of(["select", .. shared, "--lambda", "0"]).Json["coefficients"]!.AsArray()
        )!;

        Assert.Equal("x", (string)fitted["name"]!);
        Assert.Equal((double)fitted["estimate"]!, (double)selected["estimate"]!, Close);
        Assert.Contains("without --event-type", ToolRun.Refused(["fit", .. model, "--shared", "x"]));
    }

    [Fact]
    public void The_transformation_model_selects_the_marker_that_a_screen_puts_first()
    {
        string folder = Repository.File("examples", "screen");
        string[] data = [Path.Combine(folder, "phenotypes.csv"), "--markers", Path.Combine(folder, "genotypes.bed")];
        string[] options = ["--strata", "sex", "--json"];
        string strongest = (string)ToolRun.Of(["screen", .. data, .. options]).Json["top"]![0]!["name"]!;
        JsonNode fit = ToolRun
            .Of(["select", .. data, .. options, "--model", "transformation", "--lambda", "0.08"])
            .Json;

        var selected = fit["coefficients"]!.AsArray().Where(each => (double)each!["estimate"]! != 0);
        Assert.Contains(strongest, selected.Select(each => (string)each!["name"]!));
        Assert.Equal(2, fit["strata"]!.AsArray().Count);
    }

    private static TheoryData<string> Accepting(Feature features, string? except = null) =>
        [.. FamilyCatalog.Accepting(features).Select(family => family.Name).Where(name => name != except)];

    private Result Fit(string model, int copies, params string[] flags)
    {
        string data = scratch.Write("data.csv", StudyTables.Csv(model, copies));
        string[] words =
        [
            "fit",
            data,
            "--model",
            model,
            "--covariates",
            "x",
            "--threads",
            "1",
            "--out",
            scratch["out"],
        ];
        string text = ToolRun.Of([.. words, .. StudyTables.FlagsOf(model), .. flags]).Succeeded().Output;
        JsonNode json = JsonNode.Parse(File.ReadAllText(scratch["out/model.json"]))!;
        return new(json, text, File.ReadAllText(scratch["out/report.html"]));
    }

    private string[][] Rows(string file) =>
        [.. File.ReadLines(scratch[$"out/{file}"]).Skip(1).Select(line => line.Split(','))];

    private sealed record Result(JsonNode Json, string Text, string Report)
    {
        public double Subjects => (double)Json["subjects"]!;

        public double LogLikelihood => (double)Json["logLikelihood"]!;

        public double Estimate => (double)Effect["estimate"]!;

        public double Error => (double)Effect["se"]!;

        private JsonNode Effect =>
            Json["coefficients"]!.AsArray().First(each => ((string)each!["name"]!).StartsWith('x'))!;

        public void Shows(string words)
        {
            Assert.Contains(words, Text);
            Assert.Contains(words, Report);
            Assert.DoesNotContain("cannot be drawn", Report);
        }
    }
}
