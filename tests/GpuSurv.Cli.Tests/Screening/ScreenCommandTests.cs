using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public class ScreenCommandTests
{
    private static readonly string Data = Repository.File("examples", "screen", "phenotypes.csv"),
        Bed = Repository.File("examples", "screen", "genotypes.bed");

    [Fact]
    public void Wald_tests_match_direct_maximisation_in_R()
    {
        using var scratch = new Scratch();
        var run = ToolRun.Of(
            "screen",
            Data,
            "--markers",
            Bed,
            "--cuts",
            "1.5,3,4.5",
            "--test",
            "wald",
            "--out",
            scratch["out"],
            "--json"
        );
        Assert.Equal(
            (1199, 2, "rs3"),
            (
                (int)run.Json["matching"]!["matched"]!,
                (int)run.Json["bonferroni"]!["count"]!,
                (string)run.Json["top"]![0]!["name"]!
            )
        );
        Assert.Contains("Matched 1,199 subjects", run.Error);
        string[][] rows = [.. File.ReadLines(scratch["out/markers.tsv"]).Select(line => line.Split('\t'))];
        Assert.Equal(
            "chromosome base_pair_location effect_allele other_allele beta standard_error effect_allele_frequency neg_log_10_p_value variant_id n note",
            string.Join(' ', rows[0][..11])
        );
        Assert.Equal((41, "rs3", "bonferroni"), (rows.Length, rows[3][8], rows[3][13]));
        Assert.Equal(0.523757574282, double.Parse(rows[3][4], null), 1e-5);
    }

    [Fact]
    public void A_screen_says_which_cuts_it_added()
    {
        using var scratch = new Scratch();

        // Quantiles of a Weibull with shape 6, which four constant rates cannot follow.
        static double Onset(int i) => Math.Floor(80 * Math.Pow(-Math.Log((i + 0.5) / 2000), 1.0 / 6));
        string data = scratch.Write(
            "d.csv",
            $"id,left,right\n{string.Concat(Enumerable.Range(0, 2000).Select(i => $"s{i},{Onset(i)},{Onset(i) + 1}\n"))}"
        );
        string bed = new SimulatedGenotypes(2000, 5, 1).Write(scratch["g"]);
        var run = ToolRun.Of("screen", data, "--markers", bed, "--out", scratch["out"]).Succeeded();
        var saved = System.Text.Json.Nodes.JsonNode.Parse(File.ReadAllText(scratch["out/screen.json"]))!;
        string cuts =
            $"with cuts at {string.Join(", ", saved["null"]!["baseline"]!["cuts"]!.AsArray().Select(cut => (double)cut!))}.";
        Assert.Contains(cuts, run.Output);
        Assert.Contains(cuts, File.ReadAllText(scratch["out/report.html"]));
        Assert.DoesNotContain(
            "with cuts at",
            ToolRun.Of("screen", data, "--markers", bed, "--pieces", "4").Succeeded().Output
        );
    }

    [Theory]
    [InlineData("screen")]
    [InlineData("select")]
    public void Start_and_stop_rows_are_matched_as_subjects(string command)
    {
        using var scratch = new Scratch();
        var rows = Enumerable
            .Range(0, 200)
            .Select(i => $"s{i},0,1,0,0\ns{i},1,{2 + i / 50.0},{(i % 3 == 0 ? 1 : 0)},{i % 2}\n");
        string data = scratch.Write("d.csv", $"id,start,stop,status,treated\n{string.Concat(rows)}");
        string bed = new SimulatedGenotypes(210, 5, 1).Write(scratch["g"]);
        var run = ToolRun
            .Of(command, data, "--markers", bed, "--truncate-left", "start", "--time", "stop", "--event", "status")
            .Succeeded();
        Assert.Contains("200 subjects, 67 events", run.Output);
        Assert.Contains("Matched 200 subjects by id, of 200 in the cohort and 210 with markers.", run.Output);
    }

    [Fact]
    public void A_table_has_no_genomic_columns_and_its_names_stay_text()
    {
        using var scratch = new Scratch();
        var ids = File.ReadLines(Data).Skip(1).Select(line => line.Split(',')[0]);
        string table = scratch.Write(
            "m.csv",
            $"id,=1+1,<script>,flat\n{string.Concat(ids.Select((id, i) => $"{id},{i % 7},{i % 11},2\n"))}"
        );
        ToolRun.Of("screen", Data, "--markers", table, "--out", scratch["out"]).Succeeded();
        string[] lines = File.ReadAllLines(scratch["out/markers.tsv"]);
        Assert.StartsWith("beta\tstandard_error\tneg_log_10_p_value\tvariant_id\tn\tnote\t", lines[0]);
        Assert.Contains("\t'=1+1\t", lines[1]);
        Assert.StartsWith("NA\tNA\tNA\tflat\t1199\tconstant\t", lines[3]);
        Assert.Contains("<script>", Browser.Inspect(scratch["out/report.html"]).Text);
    }

    [Fact]
    public void The_report_of_many_markers_stays_small()
    {
        using var scratch = new Scratch();
        string data = scratch.Write(
            "d.csv",
            $"id,left,right\n{string.Concat(Enumerable.Range(0, 100).Select(i => $"s{i},{i % 5},{(i % 3 == 0 ? "Inf" : i % 5 + 1)}\n"))}"
        );
        ToolRun
            .Of(
                "screen",
                data,
                "--markers",
                new SimulatedGenotypes(100, 60_000, 1).Write(scratch["g"]),
                "--out",
                scratch["out"]
            )
            .Succeeded();
        Assert.InRange(new FileInfo(scratch["out/report.html"]).Length, 1, 300_000);
        var page = Browser.Inspect(scratch["out/report.html"]);
        Assert.Equal(2, page.Charts);
        Assert.Contains("22", page.Labels);
    }

    [Theory]
    [InlineData("cut bed", "it is cut off")]
    [InlineData("short bim", "g.bim should list 40 markers")]
    [InlineData("short fam", "g.fam should list 1,197 to 1,200 subjects")]
    [InlineData("fam less one", "more subjects than the 1,199")]
    [InlineData("repeated id", "is repeated in g.fam")]
    [InlineData("other ids", "share no id")]
    [InlineData("no fam", "g.fam' does not exist")]
    public void Damaged_genotypes_are_refused_and_nothing_is_written(string damage, string cause)
    {
        using var scratch = new Scratch();
        string[] bim = File.ReadAllLines(Path.ChangeExtension(Bed, "bim")),
            fam = File.ReadAllLines(Path.ChangeExtension(Bed, "fam"));
        File.WriteAllBytes(scratch["g.bed"], File.ReadAllBytes(Bed)[..^(damage == "cut bed" ? 7 : 0)]);
        File.WriteAllLines(scratch["g.bim"], damage == "short bim" ? bim[1..] : bim);
        File.WriteAllLines(
            scratch[damage == "no fam" ? "other" : "g.fam"],
            damage switch
            {
                "short fam" => fam[8..],
                "fam less one" => fam[1..],
                "repeated id" => [fam[1], .. fam[1..]],
                "other ids" => fam.Select(line => line.Replace('S', 'T')),
                _ => fam,
            }
        );
        Assert.Contains(cause, ToolRun.Refused("screen", Data, "--markers", scratch["g.bed"], "--out", scratch["out"]));
        Assert.False(Directory.Exists(scratch["out"]));
    }

    [Fact]
    public void Idle_or_missing_flags_are_refused()
    {
        Assert.Contains("--markers is missing", ToolRun.Refused("screen", Data));
        Assert.Contains(
            "--refit-below does not apply",
            ToolRun.Refused("screen", Data, "--markers", Bed, "--test", "wald", "--refit-below", "0.1")
        );
        Assert.Contains("from 0 to 1", ToolRun.Refused("screen", Data, "--markers", Bed, "--max-missing", "10"));
        Assert.Contains("--sis does not apply", ToolRun.Refused("select", Data, "--sis", "5"));
        Assert.Contains(
            "--markers does not apply to the marginal model",
            ToolRun.Refused("select", Data, "--markers", Bed, "--model", "marginal")
        );
        Assert.Contains(
            "Choose from piecewise, weibull, transformation, pooled.",
            ToolRun.Refused("screen", Data, "--markers", Bed, "--model", "marginal")
        );
    }

    [Fact]
    public void Select_finds_the_markers_that_matter_and_saves_what_became_of_the_rest()
    {
        using var scratch = new Scratch();
        ToolRun
            .Of(
                "select",
                Data,
                "--markers",
                Bed,
                "--unpenalized",
                "age,sex",
                "--sis",
                "10",
                "--tune",
                "bic",
                "--out",
                scratch["out"]
            )
            .Succeeded();
        Assert.Contains("so it selects noise", File.ReadAllText(Path.Combine(scratch["out"], "model.json")));
        FitResult fit = ModelFile.Load(scratch["out/model.json"]);
        Assert.Equal(["age", "sex", "rs3", "rs17"], fit.Coefficients.Where(c => c.Estimate != 0).Select(c => c.Name));
        Assert.Equal(new MarkerSummary(new(1199, 1200, 1199), 40, 40, 10), fit.Markers);
    }

    [Theory]
    [InlineData(2, "0.010")]
    [InlineData(1000.30103, "5.0e-1001")]
    [InlineData(1000.0001, "1.0e-1000")]
    public void P_values_are_spelled_however_small(double negLog10P, string expected) =>
        Assert.Equal(expected, Format.FromNegLog10P(negLog10P));
}
