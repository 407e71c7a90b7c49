using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace GpuSurv.Cli.Tests;

public sealed partial class StrataReportTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Hundreds_of_strata_give_a_short_page_and_whole_files_and_their_labels_stay_text()
    {
        const string Label = "=<img src=x> St Mary's Hospital and its outlying clinics";
        var random = new Random(3);
        var rows = new StringBuilder("left,right,x,site\n");
        for (int row = 0; row < 6000; row++)
        {
            string site = row < 300 ? Label : $"site {row % 299}";
            rows.Append(CultureInfo.InvariantCulture, $"{Interval(random, rate: 0.3)},{random.Next(2)},{site}\n");
        }
        string data = scratch.Write("data.csv", rows.ToString());
        string text = ToolRun
            .Of("fit", data, "--cuts", "2", "--strata", "site", "--out", scratch["out"])
            .Succeeded()
            .Output;

        Assert.InRange(text.Count('\n'), 12, 35);
        Assert.Contains("the 12 largest of 300", text);
        string[] baselines = File.ReadAllLines(scratch["out/strata-baselines.csv"]);
        Assert.Equal(1 + 2 * 300, baselines.Length);
        Assert.Equal(2, baselines.Count(line => line.StartsWith($"'{Label},", StringComparison.Ordinal)));
        RenderedPage page = Browser.Inspect(scratch["out/report.html"]);
        Assert.Contains(Label, page.Text);
        Assert.InRange(page.Charts, 3, 6);
    }

    /// <summary>
    /// Two sites have very different rates. Within each, an offset makes half of the subjects far more prone, and those
    /// have five times the weight. A curve that ignored any of this would miss the other by 0.1 or more.
    /// </summary>
    [Fact]
    public void The_fitted_curve_meets_Turnbulls_under_strata_an_offset_and_sampling_weights()
    {
        var random = new Random(5);
        var rows = new StringBuilder("left,right,site,known,w\n");
        for (int row = 0; row < 4000; row++)
        {
            int site = row % 2;
            int prone = row / 2 % 2;
            double rate = (site == 0 ? 0.03 : 0.2) * Math.Exp(2 * prone);
            rows.Append(
                CultureInfo.InvariantCulture,
                $"{Interval(random, rate)},{site},{100 + 2 * prone},{1 + 4 * prone}\n"
            );
        }
        string data = scratch.Write("data.csv", rows.ToString());
        string[] flags = ["--strata", "site", "--offset", "known", "--sampling-weights", "w"];
        ToolRun.Of(["fit", data, "--cuts", "1,2,3", .. flags, "--out", scratch["out"]]).Succeeded();

        MatchCollection charts = Curves().Matches(File.ReadAllText(scratch["out/report.html"]));
        Assert.Equal(2, charts.Count);
        double[] turnbull = [.. charts.Select(chart => LastHeight(chart.Groups["turnbull"].Value))];
        double[] model = [.. charts.Select(chart => LastHeight(chart.Groups["model"].Value))];
        Assert.Equal(turnbull, model, (first, second) => Math.Abs(first - second) < 0.02);

        // At the last visit, the weighted survival is (exp(−4r) + 5 exp(−4r·e²)) / 6 for the site's rate r.
        Assert.Equal(0.491 - 0.077, turnbull[1] - turnbull[0], 0.05);
    }

    [Fact]
    public void A_stratum_has_no_baseline_in_the_file_before_its_first_entry()
    {
        const string Rows =
            "0,0,1,early\n0,1,3,early\n0,3,5,early\n0,6,Inf,early\n3,3,4,late\n3,4,5,late\n3,6,Inf,late\n";
        string data = scratch.Write("data.csv", $"entry,left,right,site\n{Rows}");
        string[] flags = ["--truncate-left", "entry", "--strata", "site", "--cuts", "2"];
        ToolRun.Of(["fit", data, .. flags, "--out", scratch["out"]]).Succeeded();

        var pieces = File.ReadLines(scratch["out/strata-baselines.csv"]).Select(line => line.Split(',')[..3]);
        Assert.Equal(
            ["stratum from to", "early 0 2", "early 2 Inf", "late 3 Inf"],
            pieces.Select(cells => string.Join(' ', cells))
        );
    }

    /// <summary>An exponential time between yearly visits, of which the fourth is the last.</summary>
    private static string Interval(Random random, double rate)
    {
        int year = (int)(-Math.Log(1 - random.NextDouble()) / rate);
        return year < 4 ? $"{year},{year + 1}" : "4,Inf";
    }

    /// <summary>How far down the plot a path ends, as a share of its height.</summary>
    private static double LastHeight(string path) =>
        double.Parse(path.Split(' ')[^1], CultureInfo.InvariantCulture) / Chart.UsualHeight;

    [GeneratedRegex($"""<path d="(?<turnbull>[^"]+)" fill="none" stroke="{Pen.Ink}"[^>]*><path d="(?<model>[^"]+)" """)]
    private static partial Regex Curves();
}
