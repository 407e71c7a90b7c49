using System.Globalization;
using GpuSurv.Analyses.Fitting;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public sealed class ReportedNumberTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_logarithm_goes_on_where_the_p_value_ends()
    {
        // P(|Z| > 40) = 7.311787e-350 by Mills's ratio, and P(χ² > x) = exp(−x/2)·(1 + x/2) with four degrees of
        // freedom.
        Coefficient strong = Inference.Wald(new("x", -4), 0.1, 0.95);
        Assert.Equal(350 - Math.Log10(7.311787), strong.NegLog10P!.Value, 1e-6);
        Assert.Equal("7.3e-350", Format.PValue(strong));
        Assert.Equal((2500 - Math.Log(2501)) / Math.Log(10), Inference.ChiSquare("all", 5000, 4).NegLog10P, 1e-9);
        Assert.Equal(-Math.Log10(0.05), Inference.Wald(new("x", 1.959963984540054), 1, 0.95).NegLog10P!.Value, 1e-12);
        Assert.Null(new Coefficient("x", 1).NegLog10P);
    }

    [Theory]
    [InlineData("piecewise")]
    [InlineData("weibull")]
    public void A_tiny_p_value_and_the_ratio_reach_every_result(string model)
    {
        string data = scratch.Write(
            "table.csv",
            "left,right,x,n\n0,1,0,9000\n1,2,0,9000\n2,Inf,0,72000\n0,1,1,30000\n1,2,1,20000\n2,Inf,1,40000\n"
        );
        string text = ToolRun
            .Of("fit", data, "--weights", "n", "--model", model, "--out", scratch.Folder)
            .Succeeded()
            .Output;
        string[][] table = [.. File.ReadLines(scratch["coefficients.csv"]).Select(line => line.Split(','))];
        double Cell(string column) =>
            double.Parse(table[1][Array.IndexOf(table[0], column)], CultureInfo.InvariantCulture);

        double z = Cell("estimate") / Cell("se"),
            log = (z * z / 2 + Math.Log(z * Math.Sqrt(Math.PI / 2))) / Math.Log(10);
        Assert.Equal(0, Cell("p"));
        Assert.Equal(log, Cell("neg_log_10_p"), 1e-3);
        Assert.Equal(
            (Math.Exp(Cell("estimate")), Math.Exp(Cell("lower")), Math.Exp(Cell("upper"))),
            (Cell("ratio"), Cell("ratio_lower"), Cell("ratio_upper"))
        );

        var json = System.Text.Json.Nodes.JsonNode.Parse(File.ReadAllText(scratch["model.json"]))!;
        Assert.Equal(Cell("neg_log_10_p"), (double)json["coefficients"]![0]!["negLog10P"]!);
        Assert.Equal(Cell("neg_log_10_p"), ModelFile.Load(scratch["model.json"]).Coefficients[0].NegLog10P);
        foreach (double each in (double[])[log, (double)json["tests"]![0]!["negLog10P"]!])
            Assert.All([text, File.ReadAllText(scratch["report.html"])], shown =>
                Assert.Contains($"e-{Math.Ceiling(each)}", shown)
            );
    }

    [Theory]
    [InlineData("select --lambda 0.01", "estimates are shrunken")]
    [InlineData("select --lambda 0.01 --bootstrap 20", "estimates and their intervals are shrunken")]
    [InlineData("fit --bootstrap 20", null)]
    public void Shrinkage_is_stated_after_a_penalty_and_only_then(string command, string? words)
    {
        string text = ToolRun
            .Of([.. command.Split(' '), ToolRun.Pbc, "--covariates", "albumin", "--out", scratch.Folder])
            .Succeeded()
            .Output;
        foreach (string shown in (string[])[text, File.ReadAllText(scratch["report.html"])])
            Assert.Equal(words is not null, shown.Contains(words ?? "shrunk"));
    }

    [Fact]
    public void A_saved_model_remembers_late_entry_and_assess_takes_the_column()
    {
        string data = scratch.Write(
            "late.csv",
            "entry,left,right,x\n"
                + string.Concat(
                    Enumerable
                        .Range(0, 120)
                        .Select(i =>
                            $"{50 + i % 10},{50 + i % 10 + i % 7},{(i % 3 == 0 ? "Inf" : 53 + i % 10 + i % 7)},{i % 4}\n"
                        )
                )
        );
        string[] entry = ["--truncate-left", "entry"],
            assess = ["assess", scratch["model.json"], data, "--landmarks", "58"];
        ToolRun.Of(["fit", data, "--pieces", "2", .. entry, "--out", scratch.Folder]).Succeeded();
        Assert.Contains("fitted with late entry", ToolRun.Refused(assess));
        Assert.Equal(24, (int)ToolRun.Of([.. assess, .. entry, "--json"]).Json["landmarks"]![0]!["notEntered"]!);
        Assert.Contains(
            "Not entered",
            ToolRun.Of(["cross-validate", data, "--landmarks", "58", "--lambda", "0.01", .. entry]).Succeeded().Output
        );
    }

    [Fact]
    public void A_clock_moves_on_a_terminal_while_nothing_is_reported()
    {
        using var error = new StringWriter();
        using var status = new StatusLine(new(Stream.Null, error, true));
        string LineAt(double seconds)
        {
            error.GetStringBuilder().Clear();
            status.Tick(TimeSpan.FromSeconds(seconds));
            return error.ToString().Trim();
        }

        status.Begin("Working");
        Assert.Equal(["", "Working  0:03"], new[] { LineAt(1), LineAt(3) });

        // The second report comes too soon to be drawn at once, and must not be lost.
        status.Report(new("Path", 9, 9));
        status.Report(new("Fit", 0, 1));
        Assert.Equal(["Fit  0:04", "Fit  1:05"], new[] { LineAt(4), LineAt(65) });
        status.Clear();
        Assert.Empty(LineAt(66));
    }

    [Fact]
    public void A_log_gets_whole_lines_at_growing_gaps()
    {
        using var error = new StringWriter { NewLine = "\n" };
        using var status = new StatusLine(new(Stream.Null, error, false));
        status.Begin("Working");
        for (int second = 0; second < 60; second++)
        {
            status.Report(new("Steps", second, 0));
            status.Tick(TimeSpan.FromSeconds(second));
        }

        Assert.Equal("Steps 10  0:10\nSteps 20  0:20\nSteps 40  0:40\n", error.ToString());
    }
}
