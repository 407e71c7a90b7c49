using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

/// <summary>A covariate file and lists of subjects, against one table that was joined and cut by hand.</summary>
public sealed class JoinedTableTests : IDisposable
{
    private readonly SmallBiobank bank = new("1");

    public void Dispose() => bank.Dispose();

    [Theory]
    [InlineData("FID IID age", "f{0} s{0} {1}", "-9")]
    [InlineData("#FID\tIID\tage", "0\ts{0}\t{1}", "NONE")]
    [InlineData("#IID age", "s{0} {1}", "NA")]
    [InlineData("age,id", "{1},s{0}", "")]
    public void Covariates_are_joined_by_id_and_absent_or_missing_ones_drop_their_subjects(
        string header,
        string layout,
        string missing
    )
    {
        string Row(int i) => layout.Replace("{0}", $"{i}").Replace("{1}", i == 5 ? missing : $"{bank.Ages[i % 301]}");
        string file = bank.Write("c.txt", [header, .. Enumerable.Range(2, 310).Reverse().Select(Row)]);

        JsonNode joined = Screen("outcomes.txt", "--covariate-file", file);

        AssertSame(ByHand(i => i is not (0 or 1 or 5)), joined);
        Assert.Equal("""[{"name":"not in c.txt","count":2}]""", joined["leftOut"]!["rows"]!.ToJsonString());
    }

    [Theory]
    [InlineData("", "s{0}")]
    [InlineData("#IID SEX", "s{0} 1")]
    [InlineData("FID IID", "0\ts{0}\r")]
    [InlineData("", "f{0} s{0} 0 0 1 -9")]
    public void Subjects_are_kept_and_then_removed(string header, string layout)
    {
        string List(string name, IEnumerable<int> some) =>
            bank.Write(name, [header, .. some.Select(i => layout.Replace("{0}", $"{i}"))]);
        string[] flags = ["--keep", List("k.txt", Enumerable.Range(50, 400)), "--remove", List("r.txt", [3, 60, 61])];

        AssertSame(ByHand(i => i is >= 50 and not (60 or 61)), Screen("whole.txt", flags));
        Assert.Contains(
            "Rows left out: 50 not in the list to keep; 2 in the list to remove.",
            ToolRun.Of(bank.Job(bank["g.bed"], flags)).Output
        );
    }

    [Theory]
    [InlineData("--keep", "t1|t2", "--keep x.txt matches no subject of whole.txt")]
    [InlineData("--remove", "f2 s1", "--remove x.txt matches no subject of whole.txt")]
    [InlineData("--keep", "#IID", "--keep x.txt lists no subject")]
    [InlineData("--covariate-file", "IID bmi|t1 20|t2 21", "whole.txt and x.txt share no id")]
    [InlineData("--covariate-file", "IID bmi|s1 20|s1 21", "x.txt, row 3: the id 's1' is also in row 2")]
    [InlineData("--covariate-file", "f1 s1 20|f2 s2 21", "x.txt has no column of ids")]
    [InlineData("--covariate-file", "IID bmi|s9 20|s2 21|s4 Inf", "x.txt, row 4, column 'bmi': the value is infinite")]
    [InlineData("--covariate-file", "IID age|s1 1|s2 2", "x.txt has a column of that name too")]
    public void A_file_that_does_not_fit_is_refused_by_name(string flag, string lines, string cause) =>
        Assert.Contains(cause, ToolRun.Refused(bank.Job(bank.Bed("g"), flag, bank.Write("x.txt", lines.Split('|')))));

    [Fact]
    public void A_column_that_both_files_have_alike_counts_once()
    {
        string file = bank.Write("c.txt", ["IID age", .. SmallBiobank.Everyone.Select(i => $"s{i} {bank.Ages[i]}")]);
        AssertSame(Screen("whole.txt"), Screen("whole.txt", "--covariate-file", file));
    }

    private static void AssertSame(JsonNode expected, JsonNode actual)
    {
        Assert.Equal(expected["top"]!.ToJsonString(), actual["top"]!.ToJsonString());
        Assert.Equal(
            expected["null"]!["coefficients"]!.ToJsonString(),
            actual["null"]!["coefficients"]!.ToJsonString()
        );
    }

    private JsonNode ByHand(Func<int, bool> stays)
    {
        bank.Write("hand.txt", File.ReadLines(bank["whole.txt"]).Where((_, line) => line == 0 || stays(line - 1)));
        return Screen("hand.txt");
    }

    private JsonNode Screen(string table, params string[] more) =>
        ToolRun.Of(["screen", bank[table], "--markers", bank.Bed("g"), "--model", "weibull", "--json", .. more]).Json;
}
