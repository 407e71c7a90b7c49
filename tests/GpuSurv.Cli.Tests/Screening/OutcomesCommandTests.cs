using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

public sealed class OutcomesCommandTests : IDisposable
{
    private readonly SmallBiobank bank = new("1", "2", "X", "Y", "MT");

    public OutcomesCommandTests()
    {
        bank.Bed("chr1", bank.Variants[..6]);
        bank.Bed("chr2", bank.Variants[6..]);
        WriteTable("a", "b", "none");
    }

    public void Dispose() => bank.Dispose();

    [Fact]
    public void Each_outcome_has_the_results_of_its_own_screen_with_subsets_and_relatives()
    {
        bank.Write("out.txt", ["s1", "s2"]);
        bank.Write("ids.txt", bank.Variants.Skip(1).Select(variant => variant.Id));
        IEnumerable<string> pairs = Enumerable.Range(2, 100).Select(k => $"s{2 * k} s{2 * k + 1} 0.25");
        bank.Write("k.kin0", ["#IID1 IID2 KINSHIP", .. pairs]);
        string[] more = ["--remove", bank["out.txt"], "--extract", bank["ids.txt"], "--relatives", bank["k.kin0"]];
        ToolRun many = Screen(["--outcomes", "a,b", "--out", bank["many"], .. more]).Succeeded();
        Assert.Contains("Relatives: up to 100 pairs an outcome.", many.Output);
        foreach (string name in new[] { "a", "b" })
        {
            string[] columns = ["--left", $"{name}_left", "--right", $"{name}_right", "--covariates", "age,sex"];
            string[] entry = name == "b" ? ["--truncate-left", "b_entry"] : [];
            JsonNode alone = Screen([.. columns, .. entry, .. more, "--out", bank[name], "--json"]).Json;
            JsonNode among = JsonNode.Parse(File.ReadAllText(bank[$"many/{name}/screen.json"]))!;
            Assert.Equal(
                alone["null"]!["coefficients"]!.ToJsonString(),
                among["null"]!["coefficients"]!.ToJsonString()
            );
            Assert.Equal(alone["relatives"]!.ToJsonString(), among["relatives"]!.ToJsonString());
            AssertAlike(bank[$"{name}/markers.tsv"], bank[$"many/{name}/markers.tsv"]);
        }
    }

    [Fact]
    public void A_failure_is_reported_everywhere_and_replaces_an_earlier_result()
    {
        WriteTable("none", "b", "c");
        Screen("--outcomes", "none", "--out", bank["o"]).Succeeded();
        Assert.True(File.Exists(bank["o/none/markers.tsv"]));

        WriteTable("a", "b", "none");
        ToolRun run = Screen("--outcomes", "*", "--out", bank["o"]).Succeeded();
        Assert.Contains("warning: 'none' could not be fitted. There are no events", run.Error);
        Assert.DoesNotContain("open at both ends", run.Error);
        var rows = SmallBiobank.Rows(bank["o/outcomes.tsv"], key: "outcome");
        Assert.Equal(["done", "done", "failed"], rows.Values.Select(row => row["status"]));
        Assert.Equal($"{bank.Sexes.Count(sex => sex == 2)}", rows["b"]["subjects"]);
        Assert.False(File.Exists(bank["o/none/markers.tsv"]));
        foreach (
            string file in new[]
            {
                "outcomes.tsv",
                "screen.json",
                "report.html",
                "none/screen.json",
                "none/report.html",
            }
        )
            Assert.Contains("There are no events", File.ReadAllText(bank[$"o/{file}"]));
        Assert.Contains("No outcome could be fitted. 'none': There are no events", Refused("--outcomes", "none"));
    }

    [Fact]
    public void Names_stay_text_and_their_folders_stay_inside()
    {
        WriteTable("../up", "=1+<b>", "none");
        Screen("--outcomes", "*up,=*", "--out", bank["o"]).Succeeded();
        Assert.True(File.Exists(bank["o/%2E.%2Fup/markers.tsv"]) && File.Exists(bank["o/%3D1+%3Cb%3E/markers.tsv"]));
        Assert.False(Directory.Exists(bank["up"]));
        Assert.Contains("\n'=1+<b>\t%3D1+%3Cb%3E\t", File.ReadAllText(bank["o/outcomes.tsv"]));
        foreach (string page in new[] { "o/report.html", "o/%3D1+%3Cb%3E/report.html" })
        {
            Assert.Contains("=1+&lt;b&gt;", File.ReadAllText(bank[page]));
            Assert.DoesNotContain("<b>", File.ReadAllText(bank[page]));
        }
    }

    [Theory]
    [InlineData("I21.9 früh", "I21.9 früh")]
    [InlineData("-a-b", "%2Da-b")]
    [InlineData("..", "%2E%2E")]
    [InlineData(@"C:\a%", "C%3A%5Ca%25")]
    [InlineData("nul.txt", "%6Eul.txt")]
    [InlineData("Slurm", "%53lurm")]
    [InlineData("report.html", "%72eport.html")]
    [InlineData("checkpoint.gpusurv", "checkpoint%2Egpusurv")]
    [InlineData("a\nb ", "a%0Ab%20")]
    public void A_folder_meets_no_file_of_the_job_and_no_rule_of_a_system(string name, string folder) =>
        Assert.Equal(folder, OutcomeFolders.Of(name));

    [Fact]
    public void Shards_merge_and_saved_work_resumes_into_the_same_files()
    {
        string[] job = ["--outcomes", "*", "--out"];
        Screen([.. job, bank["whole"]]).Succeeded();
        Screen([.. job, bank["parts"], "--shard", "1/2"]).Succeeded();
        Screen([.. job, bank["parts"], "--shard", "2/2"]).Succeeded();
        ToolRun.Of("merge", bank["parts"]).Succeeded();

        // A run that ends before it writes its results has saved every block.
        Invocation first = Parser.Parse(new ScreenCommand(), Job([.. job, bank["again"]])[1..]);
        using (var store = new JobProgressStore(first.Command, first, merge: false))
            first.Command.Run(first with { Checkpoint = store.Checkpoint });
        Assert.Contains("Going on from the work saved", Screen([.. job, bank["again"]]).Succeeded().Error);

        foreach (string file in new[] { "outcomes.tsv", "a/markers.tsv", "b/markers.tsv", "b/screen.json" })
        {
            Assert.Equal(File.ReadAllText(bank[$"whole/{file}"]), File.ReadAllText(bank[$"parts/{file}"]));
            Assert.Equal(File.ReadAllText(bank[$"whole/{file}"]), File.ReadAllText(bank[$"again/{file}"]));
        }
        ToolRun plan = Screen([.. job, bank["cluster"], "--executor", "slurm", "--shards", "2", "--dry-run"]);
        Assert.Contains("--outcomes '*'", plan.Succeeded().Output);
    }

    [Theory]
    [InlineData("matches no outcome", "--outcomes", "c")]
    [InlineData("belongs to one of the outcomes", "--outcomes", "a,b", "--covariates", "age,b_left")]
    [InlineData("has another role", "--outcomes", "a", "--covariates", "age,b_*")]
    [InlineData("--left", "--outcomes", "a", "--left", "b_left")]
    [InlineData("--event", "--outcomes", "a", "--event", "sex")]
    [InlineData("its own column of entry", "--outcomes", "b", "--truncate-left", "age")]
    public void What_cannot_be_meant_is_refused(string cause, params string[] flags) =>
        Assert.Contains(cause, Refused(flags));

    [Fact]
    public void Half_an_outcome_and_names_that_would_share_a_folder_are_refused()
    {
        WriteTable("t2d", "T2D", "none");
        Assert.Contains("would share a folder", Refused("--outcomes", "*"));
        File.WriteAllText(bank["y.txt"], File.ReadAllText(bank["y.txt"]).Replace("none_right", "other"));
        Assert.Contains("but no 'none_right'", Refused("--outcomes", "n*"));
    }

    private static void AssertAlike(string alone, string among)
    {
        string[] rounded = ["beta", "standard_error", "neg_log_10_p_value", "p_value", "neg_log_10_fdr"];
        var found = SmallBiobank.Rows(among);
        Assert.Equal(SmallBiobank.Rows(alone).Keys, found.Keys);
        foreach ((string marker, Dictionary<string, string> row) in SmallBiobank.Rows(alone))
        {
            Assert.All(row.Keys.Except(rounded), column => Assert.Equal(row[column], found[marker][column]));
            foreach (string column in rounded[..3].Where(column => row[column] != "NA"))
                Assert.Equal(1, SmallBiobank.Number(found[marker][column]) / SmallBiobank.Number(row[column]), 0.01);
        }
    }

    private string[] Job(string[] flags) =>
        ["screen", bank["y.txt"], "--markers", bank["chr*.bed"], "--model", "weibull", .. flags];

    private ToolRun Screen(params string[] flags) => ToolRun.Of(Job(flags));

    private string Refused(params string[] flags) => ToolRun.Refused(Job(flags));

    /// <summary>
    /// The first outcome is the biobank's. The second is women's, with late entry. The third has no event.
    /// </summary>
    private void WriteTable(string first, string second, string third)
    {
        string[] own = [.. File.ReadLines(bank["outcomes.txt"]).Skip(1)];
        string Second(int i) =>
            bank.Sexes[i] == 1 ? "NA NA NA" : $"{2 + i % 5} {(i % 3 > 0 ? 3 + i % 5 : "NA")} {i % 2}";
        string header =
            $"FID IID {first}_left {first}_right {second}_left {second}_right {second}_entry "
            + $"{third}_left {third}_right age sex";
        string Row(int i) => $"{own[i]} {Second(i)} {1 + i % 4} NA {bank.Ages[i]} {(bank.Sexes[i] == 1 ? "M" : "F")}";
        bank.Write("y.txt", [header, .. SmallBiobank.Everyone.Select(Row)]);
    }
}
