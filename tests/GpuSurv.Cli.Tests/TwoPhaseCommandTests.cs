using GpuSurv.IO;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Cli.Tests;

public sealed class TwoPhaseCommandTests : IDisposable
{
    private static readonly CountData Data = TwoPhaseScenario.Sample(1, ("subjects", 100), ("predictors", 4));

    private readonly Scratch scratch = new();
    private readonly string visits;

    public TwoPhaseCommandTests() =>
        visits = scratch.Write(
            "visits.csv",
            "id,time,count,x1,x2,x3,x4\n"
                + string.Concat(
                    Enumerable
                        .Range(0, Data.Ids.Count)
                        .Select(row =>
                            FormattableString.Invariant(
                                $"{Data.Ids[row]},{Data.Times[row]},{Data.Counts[0].Values[row]},{string.Join(',', Data.Covariates.Select(c => SafeCsv.Cell(c.Values[row])))}\n"
                            )
                        )
                )
        );

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void SavedFitPredictsAsTheLibraryDoes()
    {
        var token = TestContext.Current.CancellationToken;
        ToolRun
            .Of(
                "fit",
                visits,
                "--model",
                "two-phase",
                "--cuts",
                "12",
                "--rate-cuts",
                "10",
                "--estimation",
                "two-stage",
                "--out",
                scratch["out"]
            )
            .Succeeded();
        Assert.Equal(["coefficients.csv", "model.json", "phase-curves.csv", "report.html"], scratch.List("out"));
        string model = Path.Combine(scratch["out"], "model.json"),
            subjects = scratch.Write("new.csv", "x4,x3,x2,x1\n0,0,1,2\n");
        var count = ToolRun
            .Of("predict", model, subjects, "--times", "20", "--json", "--out", scratch["predicted"])
            .Json["subjects"]![0]!["expectedCounts"]![0]!;

        var expected = Survival
            .FitTwoPhase(
                Data,
                new()
                {
                    Cuts = [12],
                    RateCuts = [10],
                    Estimation = TwoPhaseEstimation.TwoStage,
                },
                cancellation: token
            )
            .Predict([new("x1", [2]), new("x2", [1]), new("x3", [0]), new("x4", [0])], new() { Times = [20] }, token)
            .Subjects[0]
            .ExpectedCounts[0];
        Assert.Equal(expected.Estimate, (double)count["estimate"]!, 1e-8);
        Assert.Equal(expected.Upper!.Value, (double)count["upper"]!, 1e-8);
        Assert.EndsWith(
            "count_20,count_20_lower,count_20_upper",
            File.ReadLines(Path.Combine(scratch["predicted"], "predictions.csv")).First(),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "Events by 20",
            ToolRun.Of("predict", model, subjects, "--times", "20").Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void ReportShowsBothCurves()
    {
        ToolRun.Of("fit", visits, "--model", "two-phase", "--out", scratch["out"]).Succeeded();
        string report = Path.Combine(scratch["out"], "report.html");
        Assert.All(["Probability of at least one event", "Mean number of events", "equal effects of x1"], text =>
            Assert.Contains(text, File.ReadAllText(report), StringComparison.Ordinal)
        );
        Browser.Inspect(report);
    }

    [Fact]
    public void SelectionTakesPairsByDefault()
    {
        var json = ToolRun
            .Of("select", visits, "--model", "two-phase", "--lambda", "0.3", "--groups", "x3+x4", "--json")
            .Json;
        Assert.Equal("group-lasso", (string)json["penalty"]!);
        Assert.Equal(
            ["x1[onset]", "x2[onset]", "x1[rate]", "x2[rate]"],
            json["coefficients"]!.AsArray().Where(c => (double)c!["estimate"]! != 0).Select(c => (string)c!["name"]!)
        );
    }

    [Theory]
    [InlineData("1,2,-1", "row 3")]
    [InlineData("1,2,1.5", "row 3")]
    [InlineData("1,1,2", "already has a visit at 1, in row 2")]
    public void BadVisitsNameTheirRows(string row, string message) =>
        Assert.Contains(
            message,
            ToolRun.Refused("fit", scratch.Write("bad.csv", $"id,time,count\n1,1,0\n{row}\n"), "--model", "two-phase"),
            StringComparison.Ordinal
        );

    [Fact]
    public void FlagsThatDoNotApplyAreRefused()
    {
        Assert.Contains(
            "--truncate-left",
            ToolRun.Refused("fit", visits, "--model", "two-phase", "--truncate-left", "x1"),
            StringComparison.Ordinal
        );
        Assert.Contains("--rate-cuts", ToolRun.Refused("fit", visits, "--rate-cuts", "3"), StringComparison.Ordinal);
        Assert.Contains(
            "--rate-pieces",
            ToolRun.Refused("fit", visits, "--model", "two-phase", "--rate-cuts", "3", "--rate-pieces", "2"),
            StringComparison.Ordinal
        );
    }
}
