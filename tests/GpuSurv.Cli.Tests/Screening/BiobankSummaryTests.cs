using System.Text.RegularExpressions;

namespace GpuSurv.Cli.Tests;

/// <summary>What a screen says of rare diseases, gaps in covariates and a file for each chromosome.</summary>
public sealed class BiobankSummaryTests : IDisposable
{
    private const int Outcomes = 5;

    private readonly SmallBiobank bank = new("1", "MT", "X", "Y");

    public void Dispose() => bank.Dispose();

    [Fact]
    public void The_Manhattan_plot_ends_in_X_Y_and_MT_whatever_the_order_of_the_files()
    {
        string table = bank.Screen(bank.Bed("all"));
        string page = File.ReadAllText(Path.Combine(Path.GetDirectoryName(table)!, "report.html"));
        Assert.Equal(["X", "Y", "MT"], Regex.Matches(page, ">(X|Y|MT)</text>").Select(label => label.Groups[1].Value));
    }

    [Fact]
    public void Warnings_that_differ_only_in_their_numbers_are_given_once()
    {
        string warnings = ToolRun.Of(Job("--covariates", "age")).Succeeded().Error;
        Assert.Single(Regex.Matches(warnings, "a missing value"));
        Assert.Contains("(age: 20). The same, with their own numbers, for 'y1', 'y2', 'y3'", warnings);
    }

    [Fact]
    public void A_centre_with_no_event_is_met_with_a_remedy_that_works()
    {
        Assert.Contains("Give 'centre' as strata", ToolRun.Refused(Job("--covariates", "age,centre")));
        ToolRun run = ToolRun.Of(Job("--covariates", "age", "--strata", "centre")).Succeeded();
        Assert.DoesNotContain("not fitted", run.Output);
    }

    [Fact]
    public void A_failed_fit_with_few_events_counts_them()
    {
        string Row(int i) => $"s{i},{(i < 2 ? "1,2" : $"{1 + i % 3},Inf")},{(i < 2 ? 1 : 0)}";
        string table = bank.Write("few.csv", ["id,left,right,x", .. SmallBiobank.Everyone.Select(Row)]);
        Assert.Contains("2 for 1, so use fewer", ToolRun.Refused("screen", table, "--markers", bank.Bed("all")));
    }

    /// <summary>
    /// The first 20 subjects have no age, and outcome k lacks k of them. The third centre has no event.
    /// </summary>
    private string[] Job(params string[] flags)
    {
        IEnumerable<int> outcomes = Enumerable.Range(0, Outcomes);
        string Ends(int i, int k) => i < k ? "," : $"{1 + i % 5},{(i % 3 < 2 && i % 2 == 0 ? 2 + i % 5 : "Inf")}";
        string Row(int i) =>
            $"s{i},{(i < 20 ? "NA" : bank.Ages[i])},c{i % 3},{string.Join(',', outcomes.Select(k => Ends(i, k)))}";
        string header = $"id,age,centre,{string.Join(',', outcomes.Select(k => $"y{k}_left,y{k}_right"))}";
        string table = bank.Write("y.csv", [header, .. SmallBiobank.Everyone.Select(Row)]);
        return ["screen", table, "--outcomes", "*", "--model", "weibull", "--markers", bank.Bed("all"), .. flags];
    }
}
