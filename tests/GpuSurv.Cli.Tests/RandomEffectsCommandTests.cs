using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

public class RandomEffectsCommandTests
{
    private static readonly string Families = Repository.File("examples", "families.csv"),
        Counts = Repository.File("examples", "counts.csv");
    private static readonly string[] Mixed =
    [
        "fit",
        Families,
        "--model",
        "mixed",
        "--cluster",
        "family",
        "--event-type",
        "type",
    ];

    // The expected values in these two tests are from lme4::glmer with 25 nodes.
    [Fact]
    public void The_mixed_model_matches_glmer_and_predicts_for_each_type()
    {
        using var scratch = new Scratch();
        JsonNode fit = Json([.. Mixed, "--out", scratch["out"]]);
        Assert.Equal("x[b]", (string?)fit["coefficients"]![1]!["name"]);
        Assert.Equal(-0.278324, (double)fit["coefficients"]![1]!["estimate"]!, 1e-4);
        Assert.Equal(0.053862, (double)fit["coefficients"]![1]!["se"]!, 1e-4);
        Assert.Equal(0.828945, (double)fit["variances"]![0]!["estimate"]!, 5e-4);
        Assert.Equal(401, File.ReadAllLines(Path.Combine(scratch["out"], "random-effects.csv")).Length);

        // Averaged over the fitted rows, the prediction is about the share who were seen free of the event.
        JsonNode predicted = Json("predict", Path.Combine(scratch["out"], "model.json"), Families, "--times", "1");
        string[][] rows = [.. File.ReadLines(Families).Skip(1).Select(line => line.Split(','))];
        double mean = predicted["subjects"]!
            .AsArray()
            .Where((row, at) => (string?)row!["type"] == rows[at / 2][0])
            .Average(row => (double)row!["survival"]![0]!["estimate"]!);
        Assert.Equal(rows.Average(row => row[3] == "0" ? 0 : 1), mean, 0.01);
    }

    [Fact]
    public void The_panel_model_matches_glmer_and_predicts_from_the_history()
    {
        using var scratch = new Scratch();
        JsonNode fit = Json("fit", Counts, "--model", "panel", "--out", scratch["out"]);
        Assert.Equal(-0.512193, (double)fit["coefficients"]![1]!["estimate"]!, 1e-4);
        Assert.Equal(0.102865, (double)fit["coefficients"]![1]!["se"]!, 1e-4);
        Assert.Equal(0.710618, (double)fit["variances"]![0]!["estimate"]!, 5e-4);
        double[] Predict(string table) =>
            [
                .. Json(
                    "predict",
                    Path.Combine(scratch["out"], "model.json"),
                    scratch.Write("new.csv", table),
                    "--times",
                    "4"
                )["subjects"]!
                    .AsArray()
                    .Select(row => (double)row!["counts"]![0]!["estimate"]!),
            ];
        double[] seen = Predict("id,time,count,x,arm\nquiet,2,0,0,1\nbusy,2,9,0,1\nnew,0,0,0,1\n");
        Assert.True(seen[1] > 5 * seen[0]);
        Assert.Equal(seen[2], Predict("x,arm\n0,1\n").Single(), 1e-12);
    }

    [Fact]
    public void Types_as_columns_and_as_rows_give_one_fit_with_a_history()
    {
        using var scratch = new Scratch();
        Assert.Equal(0, ToolRun.Of("simulate", "panel", "--subjects", "60", "--out", scratch["data"]).Exit);
        string rows = Path.Combine(scratch["data"], "data.csv"),
            history = Path.Combine(scratch["data"], "history.csv");
        string columns = scratch.Write(
            "wide.csv",
            "id,time,1,2,x1,x2\n"
                + string.Concat(
                    File.ReadLines(rows)
                        .Skip(1)
                        .Select(line => line.Split(','))
                        .GroupBy(row => (row[0], row[2]))
                        .Select(visit =>
                            $"{visit.Key.Item1},{visit.Key.Item2},{string.Join(',', visit.Select(row => row[3]))},{visit.First()[4]},{visit.First()[5]}\n"
                        )
                )
        );
        string[] model = ["--model", "panel", "--history", history, "--shared", "exp*"];
        JsonNode fit = Json(["fit", rows, "--event-type", "type", .. model, "--out", scratch["out"]]);
        Assert.Equal(
            ["x1[1]", "x1[2]", "x2[1]", "x2[2]", "exposed"],
            fit["coefficients"]!.AsArray().Select(c => (string?)c!["name"])
        );
        Assert.Equal(
            (double)fit["logLikelihood"]!,
            (double)Json(["fit", columns, "--count", "1,2", .. model])["logLikelihood"]!,
            1e-9
        );
        string[] predict =
        [
            "predict",
            Path.Combine(scratch["out"], "model.json"),
            "--times",
            "3",
            "--history",
            history,
        ];
        Assert.Equal(
            Json([.. predict, columns])["subjects"]!.ToJsonString(),
            Json([.. predict, rows, "--event-type", "type"])["subjects"]!.ToJsonString()
        );
    }

    [Fact]
    public void Transformations_and_slopes_reach_the_model_and_its_report()
    {
        using var scratch = new Scratch();
        JsonNode fit = Json([
            .. Mixed,
            "--transform",
            "po,b=log:2",
            "--random",
            "1,x",
            "--shared",
            "x",
            "--out",
            scratch["out"],
        ]);
        Assert.Equal(
            ["po", "log:2"],
            fit["randomEffects"]!["types"]!.AsArray().Select(type => (string?)type!["baseline"]!["transform"])
        );
        Assert.Equal(
            ["(intercept)", "(intercept):x", "x"],
            fit["variances"]!.AsArray().Select(v => (string?)v!["name"])
        );
        Browser.Inspect(Path.Combine(scratch["out"], "report.html"));
    }

    [Theory]
    [InlineData("2,1,-1", "row 4")]
    [InlineData("2,1,0.5", "row 4")]
    [InlineData("1,2,1", "row 4.*row 3")]
    [InlineData("2,0,3", "row 4.*time 0")]
    public void A_bad_visit_names_its_row(string visit, string message)
    {
        using var scratch = new Scratch();
        Assert.Matches(
            message,
            ToolRun.Refused(
                "fit",
                scratch.Write("visits.csv", $"id,time,count\n1,1,0\n1,2,4\n{visit}\n"),
                "--model",
                "panel"
            )
        );
    }

    [Theory]
    [InlineData("--transform c=po", "not an event type")]
    [InlineData("--transform ph,po", "two transformations")]
    [InlineData("--random age", "age")]
    [InlineData("--nodes 1", "nodes must be")]
    [InlineData("--solver em", "--solver")]
    [InlineData("--weights left", "weights differ")]
    public void A_bad_option_is_explained(string words, string message) =>
        Assert.Contains(message, ToolRun.Refused([.. Mixed, .. words.Split(' ')]));

    private static JsonNode Json(params string[] words)
    {
        var run = ToolRun.Of([.. words, "--json"]);
        Assert.True(run.Exit == 0, run.Error);
        return run.Json;
    }
}
