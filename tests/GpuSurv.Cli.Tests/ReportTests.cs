namespace GpuSurv.Cli.Tests;

public sealed class ReportTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void The_report_of_the_main_job_has_every_part()
    {
        var page = Browser.Inspect(
            Report("select", ToolRun.Pbc, "--cuts", "2,4,7", "--bootstrap", "50", "--seed", "12345", "--backend", "cpu")
        );
        Assert.Equal(
            [
                "Effects of the selected covariates",
                "How often each covariate is selected",
                "Coefficient paths",
                "Choice of λ",
                "Coefficients",
                "Fitted curve and Turnbull's",
                "Baseline",
                "Data",
            ],
            page.Headings
        );
        Assert.Equal(5, page.Charts);
        Assert.Contains("log_bilirubin", page.Labels);
        Assert.Matches(
            @"gpusurv select .* --bootstrap 50 [\s\S]*Version\s+GpuSurv \d[\s\S]*Back end\s+cpu\s+Seed\s+12345",
            page.Text
        );
    }

    [Fact]
    public void Odd_names_stay_text_and_fit_on_a_narrow_screen()
    {
        string[] names =
        [
            "<script>alert(1)</script>",
            "=1+1",
            "<img src=x>&amp;",
            new('W', 80),
            "血清アルブミン値の測定結果と補正値",
        ];
        var lines = File.ReadLines(ToolRun.Pbc)
            .Skip(1)
            .Select(line => line.Split(','))
            .Select(c => string.Join(',', [c[1], c[2], c[4], .. c[8..12]]));
        string data = scratch.Write(
            "data.csv",
            string.Join('\n', [$"left,right,{string.Join(',', names)}", .. lines, "1,2,NA,1,1,1,1"])
        );
        var page = Browser.Inspect(Report("select", data, "--penalty", "ridge", "--bootstrap", "20"), width: 600);
        Assert.All(names, name => Assert.Contains(name, page.Text));
        Assert.Contains("=1+1", page.Labels);
        Assert.Contains("Warnings", page.Headings);
        Assert.Matches(@"Read\s+266\s+Left out: .*\s+1\s+Used\s+265", page.Text);
        Assert.Contains("\n'=1+1,", File.ReadAllText(scratch["out/coefficients.csv"]));
    }

    [Fact]
    public void Curves_in_seconds_keep_their_labels_apart()
    {
        var rows = Enumerable
            .Range(1, 30)
            .Select(i => $"{i * 1e8},{(i % 5 == 0 ? "Inf" : $"{(i + 3) * 1e8}")},<b>{i % 3}");
        string data = scratch.Write("data.csv", string.Join('\n', rows.Prepend("left,right,arm")));
        Assert.Contains("arm=<b>2", Browser.Inspect(Report("curve", data, "--by", "arm", "--bootstrap", "20")).Labels);
        Assert.Equal(2, Browser.Inspect(Report("fit", data, "--model", "weibull")).Charts);
    }

    [Fact]
    public void The_browser_check_sees_markup_and_clashing_labels() =>
        Assert.Equal(
            ["The page holds <img>", "Overlap: a and b", "Clipped: c"],
            Browser
                .Render(
                    """<title></title><img><svg><text y="20">a</text><text y="22">b</text><text x="-9" y="90">c</text></svg>"""
                )
                .Faults
        );

    [Theory]
    [InlineData(new[] { 10.0, 5, 0, 9, 29, 40, 900, 5000 }, 6)]
    [InlineData(new[] { 10.0, 5, 0, 900, 2, 3 }, 6)]
    [InlineData(new[] { 10.0, 5, 0 }, 3)]
    public void The_tuning_curve_drops_only_a_tail_that_is_far_worse(double[] losses, int drawn) =>
        Assert.Equal(drawn, PathView.BeforeOverfit(losses, 2, 1));

    // The tool ignores a failed rehearsal, so only this test would notice one.
    [Fact]
    public void The_rehearsal_runs_to_its_end()
    {
        Assert.True(Rehearsal.Fit().Converged);
        using var sink = new MemoryStream();
        Rehearsal.Write(Parser.Parse(Parser.FindCommand("select"), ["data.csv"]), sink);
        Assert.Matches(
            @"</html>[\s\S]*""format""[\s\S]*selection_frequency",
            System.Text.Encoding.UTF8.GetString(sink.ToArray())
        );
    }

    private string Report(params string[] words)
    {
        ToolRun.Of([.. words, "--out", scratch["out"]]).Succeeded();
        return scratch["out/report.html"];
    }
}
