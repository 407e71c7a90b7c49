namespace GpuSurv.Cli.Tests;

public sealed class PredictCommandTests : IDisposable
{
    // Hazards 0.1 and then 0.2 from time 2, at age 50 and arm=B 0.5; the coefficients are 0.05 and -1, and noise has 0.
    private static readonly string Model = Repository.File("tests", "GpuSurv.IO.Tests", "Models", "format-1.json");

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Columns_are_matched_by_name_and_factors_by_the_levels_of_the_model()
    {
        string data = scratch.Write("new.csv", "noise,arm,other,id,age\n0,B,x,p1,70\n");
        var subject = ToolRun
            .Of("predict", Model, data, "--times", "1,3", "--quantiles", "0.5", "--level", "0.9", "--json")
            .Json["subjects"]![0]!;
        double hazard = 0.1 * Math.Exp(0.5),
            error = Math.Sqrt(400 * 0.0001 + 0.25 * 0.09 + 0.04);
        Assert.Equal("p1", (string?)subject["id"]);
        Assert.Equal(0.5, (double)subject["riskScore"]!["estimate"]!, 1e-14);
        Assert.Equal(Math.Exp(-4 * hazard), (double)subject["survival"]![1]!["estimate"]!, 1e-14);
        Assert.Equal(
            Math.Exp(-hazard * Math.Exp(1.6448536269514722 * error)),
            (double)subject["survival"]![0]!["lower"]!,
            1e-12
        );
        Assert.Equal(1 + Math.Log(2) / (2 * hazard), (double)subject["quantiles"]![0]!["estimate"]!, 1e-12);
    }

    [Fact]
    public void Every_row_keeps_its_place_in_the_files_and_ids_stay_text()
    {
        string data = scratch.Write("new.csv", "id,age,arm,noise\n=1+1,NA,A,0\n007,60,B,NA\n");
        var run = ToolRun.Of("predict", Model, data, "--times", "0", "--out", scratch["out"]).Succeeded();
        Assert.Equal(["predictions.csv", "predictions.json"], scratch.List("out"));
        Assert.Equal(
            [
                "id,risk_score,risk_score_lower,risk_score_upper,survival_0,survival_0_lower,survival_0_upper",
                "'=1+1,NA,NA,NA,NA,NA,NA",
                "007,0,NA,NA,1,NA,NA",
            ],
            File.ReadAllLines(scratch["out/predictions.csv"])
        );
        Assert.Contains("no prediction for 1 of 2", run.Error);
    }

    [Fact]
    public void Only_the_selected_columns_are_required()
    {
        var run = ToolRun.Of("predict", Model, scratch.Write("new.csv", "age,arm\n60,B\n"), "--times", "2").Succeeded();
        Assert.Matches(@"(?m)^1 +0\.000 +0\.819$", run.Output);
        Assert.Contains("There are no intervals", run.Error);
    }

    [Theory]
    [InlineData("id,arm,noise\n1,B,0\n", "age")]
    [InlineData("age,arm,noise\n60,C,0\n", "'C'")]
    [InlineData("age,arm,noise\nold,B,0\n", "'old'")]
    public void Subjects_that_the_model_cannot_score_are_refused(string table, string cause) =>
        Assert.Contains(cause, ToolRun.Refused("predict", Model, scratch.Write("new.csv", table)));

    [Theory]
    [InlineData("\"format\": 1", "\"format\": 3", "Update GpuSurv")]
    [InlineData("\"model\": \"piecewise\"", "\"model\": \"spline\"", "Update GpuSurv")]
    [InlineData("\"converged\": true", "\"converged\": false", "did not converge")]
    [InlineData("\"tests\": [],", "\"tests\": [", "damaged")]
    public void A_model_that_cannot_be_used_is_refused(string before, string after, string cause) =>
        Assert.Contains(
            cause,
            ToolRun.Refused(
                "predict",
                scratch.Write("model.json", File.ReadAllText(Model).Replace(before, after)),
                ToolRun.Pbc
            )
        );

    [Fact]
    public void An_input_is_never_replaced_by_an_output()
    {
        string data = scratch.Write("predictions.csv", "age,arm,noise\n60,B,0\n");
        Assert.Contains("is an input", ToolRun.Refused("predict", Model, data, "--out", scratch.Folder));
        Assert.Equal(["predictions.csv"], scratch.List());
    }
}
