using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public sealed class PooledCommandTests
{
    private const string Header = "id,time,state,x,arm\n";
    private const string Small =
        Header
        + "a,0,0,1,A\na,1,0,NA,A\na,2,1,3,A\nb,0,0,2,B\nb,2,1,1,B\nc,0,0,3,A\nc,1,0,1,NA\nc,2,0,2,A\nd,0,0,0,B\nd,1,0,2,B\nd,2,0,1,B\n";

    [Fact]
    public void FitWritesAReportAndAModelThatPredicts()
    {
        using var scratch = new Scratch();
        string data = Simulate(scratch);
        var run = ToolRun
            .Of("fit", data, "--model", "pooled", "--second-covariates", "x1", "--out", scratch["out"])
            .Succeeded();
        FitResult fit = ModelFile.Load(scratch["out/model.json"]),
            direct = Survival.FitPooled(PooledFile.Read(data).Data, new() { SecondCovariates = ["x1"] });
        Assert.Equal(
            ["(intercept)[1]", "(intercept)[2]", "x1[1]", "x2[1]", "x1[2]"],
            fit.Coefficients.Select(c => c.Name)
        );
        Assert.Equivalent(direct, fit);
        Assert.Contains($"measurements: {Format.Count(direct.Pooled!.Terms.Sum(term => term.Filled))} of", run.Output);
        Assert.Equal(["coefficients.csv", "model.json", "report.html", "score-tests.csv"], scratch.List("out"));

        string paths = scratch.Write("new.csv", "id,time,X1,x2\nz,0,6,0.4\ny,0,7,1\nz,4,7,1\n");
        var predicted = ToolRun
            .Of("predict", scratch["out/model.json"], paths, "--times", "6", "--progression", "2", "--json")
            .Json["subjects"]![0]!;
        var expected = direct
            .PredictPooled(["z", "z"], [0, 4], [new("x1", [6, 7]), new("x2", [0.4, 1])], new() { Times = [6] }, 2)
            .Subjects[0]
            .Survival[0];
        Assert.Equal(
            ("z", expected.Estimate, expected.Lower),
            (
                (string?)predicted["id"],
                (double)predicted["survival"]![0]!["estimate"]!,
                (double?)predicted["survival"]![0]!["lower"]
            )
        );
        Assert.Superset(
            new HashSet<string> { "Score tests", "Missed visits" },
            Browser.Inspect(scratch["out/report.html"]).Headings.ToHashSet()
        );
    }

    [Fact]
    public void PredictionErrorIsNeverCalledALikelihood()
    {
        using var scratch = new Scratch();
        var json = ToolRun
            .Of(
                "select",
                Simulate(scratch),
                "--model",
                "pooled",
                "--penalty",
                "ridge",
                "--tune",
                "prediction-error",
                "--out",
                scratch["out"],
                "--json"
            )
            .Json;
        Assert.Null(json["path"]![0]!["cv"]);
        Assert.Equal(
            (double)json["lambda"]!,
            (double)json["path"]!.AsArray().MinBy(point => (double)point!["predictionError"]!)!["lambda"]!
        );
        Assert.Contains("prediction_error,prediction_error_se", File.ReadLines(scratch["out/path.csv"]).First());
        Assert.Equal(TuningRule.PredictionError, ModelFile.Load(scratch["out/model.json"]).Selection!.Tune);
        Assert.Contains("Held-out squared error", Browser.Inspect(scratch["out/report.html"]).Labels);
    }

    [Fact]
    public void MissingValuesAreFilledAndSubjectsWithNoneAreDropped()
    {
        using var scratch = new Scratch();
        string data = scratch.Write("visits.csv", Small + "e,0,0,NA,A\ne,1,1,NA,A\n");
        var json = ToolRun.Of("fit", data, "--model", "pooled", "--json").Json;
        Assert.Equal(4, (double)json["subjects"]!);
        Assert.Equal(
            [("x", 2), ("arm=B", 2)],
            json["pooled"]!["terms"]!.AsArray().Select(term => ((string?)term!["covariate"], (int)term["filled"]!))
        );
        Assert.Contains("never measured (x: 1)", (string?)json["warnings"]![0]);
        Assert.Contains("row 13", ToolRun.Refused("fit", data, "--model", "pooled", "--missing", "refuse"));
    }

    [Theory]
    [InlineData("e,0,1,1,A\ne,1,0,1,A\n", "row 14, column 'state': the state of subject 'e' falls")]
    [InlineData("e,0,0,1,A\ne,0,0,2,A\n", "already has a visit at 0")]
    [InlineData("e,0,0,1,A\ne,1,2,2,A\n", "row 14: subject 'e' makes both progressions")]
    [InlineData("e,0,0,1,A\ne,0.3,0,1,A\ne,0.6,0,1,A\ne,1.2,0,1,A\ne,1.7,0,1,A\n", "no common schedule")]
    public void BadVisitsNameTheirCause(string rows, string cause)
    {
        using var scratch = new Scratch();
        Assert.Contains(cause, ToolRun.Refused("fit", scratch.Write("visits.csv", Small + rows), "--model", "pooled"));
    }

    [Fact]
    public void SeparationEndsWithItsOwnStatus()
    {
        using var scratch = new Scratch();
        var run = ToolRun.Of(
            "fit",
            scratch.Write("visits.csv", Header + "a,0,0,1,A\na,1,1,1,A\nb,0,0,0,A\nb,1,0,0,A\nc,0,0,0,A\nc,1,1,0,A\n"),
            "--model",
            "pooled",
            "--covariates",
            "x",
            "--out",
            scratch["out"]
        );
        Assert.Equal(ExitCode.NotConverged, run.Exit);
        Assert.Contains("separated", run.Error);
    }

    [Fact]
    public void ScreenRefitsAMarkerAsFitWould()
    {
        using var scratch = new Scratch();
        string data = Simulate(scratch),
            markers = scratch.Write(
                "markers.csv",
                "id,g\n" + string.Concat(Enumerable.Range(1, 150).Reverse().Select(id => $"{id},{id % 3}\n"))
            );
        ToolRun
            .Of(
                "screen",
                data,
                "--model",
                "pooled",
                "--markers",
                markers,
                "--separate-effects",
                "--test",
                "wald",
                "--out",
                scratch["out"]
            )
            .Succeeded();
        string[][] table = [.. File.ReadLines(scratch["out/markers.tsv"]).Select(line => line.Split('\t'))];
        PooledData visits = PooledFile.Read(data).Data;
        static double Number(string text) => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture);
        FitResult fit = Survival.FitPooled(
            visits with
            {
                Covariates = [.. visits.Covariates, new("g", [.. visits.Ids.Select(id => Number(id) % 3)])],
            }
        );
        Assert.Equal(fit.Coefficients[^1].Estimate, Number(table[1][Array.IndexOf(table[0], "beta[2]")]), 1e-5);
    }

    [Fact]
    public void AStudyDrawsPowerCurves()
    {
        using var scratch = new Scratch();
        ToolRun.Of("study", "pooled-two", "--subjects", "100", "--datasets", "5", "--out", scratch["out"]).Succeeded();
        Assert.Contains("Null less truth", Browser.Inspect(scratch["out/report.html"]).Labels);
    }

    private static string Simulate(Scratch scratch)
    {
        ToolRun
            .Of("simulate", "pooled-two", "--subjects", "150", "--markers", "2", "--out", scratch["sim"])
            .Succeeded();
        return scratch["sim/data.csv"];
    }
}
