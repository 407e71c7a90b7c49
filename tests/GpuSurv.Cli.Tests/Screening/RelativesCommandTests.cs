using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

public sealed class RelativesCommandTests : IDisposable
{
    private static readonly RelativesStudy Study = new("siblings", 0.5, 0) { Subjects = 400 };
    private static readonly SimulatedFamilies Families = Study.Families();

    private readonly Scratch scratch = new();

    public RelativesCommandTests()
    {
        Cohort cohort = Study.Draw(Families, 1);
        string Line(string id, int i) => FormattableString.Invariant($"{id},{cohort.Left[i]},{cohort.Right[i]}\n");
        scratch.Write("d.csv", $"id,left,right\n{string.Concat(cohort.Ids!.Select(Line))}");
    }

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("cols=+fid")]
    [InlineData("cols=id,kinship")]
    public void The_table_that_plink_makes_gives_the_factor_of_the_true_pedigree(string columns)
    {
        string? plink = ChildProcess.Find("plink2");
        Assert.SkipWhen(plink is null, "plink2 is not installed.");
        WriteMarkers(4000);
        string[] table = ["--bfile", "g", "--make-king-table", columns, "--king-table-filter", "0.0884"];
        ChildProcess
            .Run(plink, [.. table, "--memory", "640", "--threads", "1", "--out", "g"], scratch.Folder)
            .Succeeded();
        WriteMarkers(5);

        JsonNode estimated = Screen("--relatives", scratch["g.kin0"], "--json").Json["relatives"]!;
        JsonNode truth = Screen("--relatives", Families.WritePairs(scratch["t.kin0"]), "--json").Json["relatives"]!;

        Assert.Equal((600, 400), ((int)estimated["pairs"]!, (int)estimated["subjects"]!));
        Assert.Equal((double)truth["varianceFactor"]!, (double)estimated["varianceFactor"]!, 0.02);
    }

    [Fact]
    public void The_terminal_and_the_report_say_what_was_allowed_for()
    {
        WriteMarkers(5);
        string pairs = Families.WritePairs(scratch["t.kin0"]);
        File.AppendAllText(pairs, "s0 nobody 9 0 0 0.25\ns0 s9 9 0 0 0.001\n");

        string text = Screen("--relatives", pairs, "--out", scratch["out"]).Succeeded().Output;

        foreach (string shown in new[] { text, File.ReadAllText(scratch["out/report.html"]) })
        {
            Assert.Contains("Relatives: 600 pairs among 400 subjects.", shown);
            Assert.Contains("Left out 1 pair with a subject who is not analysed, and 1 pair beyond the fourth", shown);
            Assert.Contains("variance is multiplied by 1.", shown);
        }
    }

    [Fact]
    public void Families_tell_apart_members_who_share_an_id()
    {
        WriteMarkers(5);
        string pairs = Families.WritePairs(scratch["t.kin0"]);
        JsonNode expected = Screen("--relatives", pairs, "--json").Json["relatives"]!;
        static string Both(string id, char between)
        {
            int subject = int.Parse(id[1..], null);
            return $"f{subject / 4}{between}{subject % 4}";
        }

        File.WriteAllLines(scratch["g.fam"], Families.Ids.Select(id => $"{Both(id, ' ')} 0 0 0 -9"));
        IEnumerable<string[]> rows = File.ReadAllLines(scratch["d.csv"])[1..].Select(line => line.Split(',', 2));
        File.WriteAllLines(
            scratch["d.csv"],
            ["FID,IID,left,right", .. rows.Select(row => $"{Both(row[0], ',')},{row[1]}")]
        );
        IEnumerable<string> lines = Families.Pairs.Select(pair =>
            $"{Both(pair.First, ' ')} {Both(pair.Second, ' ')} 0.25"
        );
        File.WriteAllLines(scratch["f.kin0"], lines.Prepend("#FID1 IID1 FID2 IID2 KINSHIP"));

        Assert.Equal(
            expected.ToJsonString(),
            Screen("--relatives", scratch["f.kin0"], "--json").Json["relatives"]!.ToJsonString()
        );
        Assert.Contains("Begin t.kin0 with the columns FID and IID", Screen("--relatives", pairs).Error);
    }

    [Fact]
    public void Shards_merge_into_the_same_table_unless_either_file_has_changed()
    {
        WriteMarkers(1100);
        File.WriteAllLines(scratch["k.grm.id"], Families.Ids.Select(id => $"{id}\t{id}"));
        File.WriteAllLines(
            scratch["k.grm.sp"],
            Families.Pairs.Select(pair => $"{pair.First[1..]}\t{pair.Second[1..]}\t0.5")
        );
        string[] relatives = ["--relatives", scratch["k.grm.sp"]];
        Screen([.. relatives, "--out", scratch["whole"]]).Succeeded();
        Screen([.. relatives, "--out", scratch["parts"], "--shard", "1/2"]).Succeeded();
        Screen([.. relatives, "--out", scratch["parts"], "--shard", "2/2"]).Succeeded();

        foreach (string file in new[] { scratch["k.grm.id"], scratch["k.grm.sp"] })
        {
            string[] lines = File.ReadAllLines(file);
            File.WriteAllLines(file, lines.Reverse());
            Assert.Contains("--relatives", ToolRun.Refused("merge", scratch["parts"]));
            File.WriteAllLines(file, lines);
        }

        ToolRun.Of("merge", scratch["parts"]).Succeeded();
        Assert.Equal(File.ReadAllText(scratch["whole/markers.tsv"]), File.ReadAllText(scratch["parts/markers.tsv"]));
        Assert.Equal(600, (int)JsonNode.Parse(File.ReadAllText(scratch["parts/screen.json"]))!["relatives"]!["pairs"]!);
    }

    private ToolRun Screen(params string[] words) =>
        ToolRun.Of(["screen", scratch["d.csv"], "--markers", scratch["g.bed"], "--threads", "1", .. words]);

    private void WriteMarkers(int count)
    {
        long[] seeds = [.. Enumerable.Range(0, count).Select(seed => (long)seed)];
        new DroppedMarkers(Families, seeds, seed => seed % 5 == 0 ? 0.02 : 0.4).Write(scratch["g"]);
    }
}
