using System.Globalization;
using GpuSurv.Engine.Markers;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

/// <summary>Files that PLINK writes for us, and that we write for it.</summary>
public class PlinkExchangeTests
{
    private static readonly string Data = Repository.File("examples", "screen", "phenotypes.csv");
    private static readonly string Genotypes = Repository.File("examples", "screen", "genotypes");

    private static CancellationToken Stop => TestContext.Current.CancellationToken;

    /// <summary>PLINK 1.9 counts the .bim file's first allele here, and PLINK 2 its second.</summary>
    [Theory]
    [InlineData("plink1.9", "--keep-allele-order --recode A", "g.raw", 1)]
    [InlineData("plink1.9", "--keep-allele-order --recode A-transpose", "g.traw", 1)]
    [InlineData("plink2", "--export A", "g.raw", -1)]
    [InlineData("plink2", "--export A include-alt", "g.raw", -1)]
    [InlineData("plink2", "--export Av", "g.traw", -1)]
    public void An_export_gives_the_bed_files_screen_for_the_allele_that_it_counts(
        string program,
        string flags,
        string file,
        int sign
    )
    {
        using var scratch = new Scratch();
        Plink(program, scratch, ["--bfile", Genotypes, .. flags.Split(' ')]);

        MarkerResult[] packed = Screen(Genotypes),
            exported = Screen(scratch[file]);

        Assert.Equal(packed.Select(row => row.Marker.Id), exported.Select(row => row.Marker.Id));
        foreach ((MarkerResult bed, MarkerResult text) in packed.Zip(exported))
        {
            Assert.Equal(sign > 0 ? bed.Marker.EffectAllele : bed.Marker.OtherAllele, text.Marker.EffectAllele);
            Assert.Equal((bed.Note, bed.Subjects), (text.Note, text.Subjects));
            Assert.Equal(sign > 0 ? bed.Mean : 2 - bed.Mean, text.Mean, 1e-12);
            Assert.Equal(sign * bed.Estimates[0], text.Estimates[0], 1e-6);
            Assert.Equal(bed.NegLog10P, text.NegLog10P, 1e-6);
            if (file == "g.traw")
                Assert.Equal(
                    (bed.Marker.Chromosome, bed.Marker.Position),
                    (text.Marker.Chromosome, text.Marker.Position)
                );
            if (file == "g.traw" || flags.Contains("include-alt"))
                Assert.Equal(sign > 0 ? bed.Marker.OtherAllele : bed.Marker.EffectAllele, text.Marker.OtherAllele);
        }
    }

    [Fact]
    public void Dosages_give_the_results_of_the_same_numbers_in_a_plain_table()
    {
        using var scratch = new Scratch();
        var random = new Random(1);
        string[] rows =
        [
            .. CohortFile.Read(Data).Cohort.Ids!.Select(id => $"{id} ~{random.Next(2001) / 1000.0} {random.Next(3)}"),
        ];
        File.WriteAllLines(
            scratch["d.raw"],
            ["FID IID PAT MAT SEX PHENOTYPE a_T b_C", .. rows.Select(row => $"0 {row.Replace("~", "0 0 1 -9 ")}")]
        );
        File.WriteAllLines(scratch["d.txt"], ["id a b", .. rows.Select(row => row.Replace("~", ""))]);

        Assert.Equal(
            Screen(scratch["d.txt"]).Select(row => row.Estimates[0]),
            Screen(scratch["d.raw"]).Select(row => row.Estimates[0])
        );
        ToolRun
            .Of(
                "screen",
                Data,
                "--markers",
                scratch["d.raw"],
                "--floats",
                "--backend",
                "emulator",
                "--out",
                scratch["out"]
            )
            .Succeeded();
    }

    [Theory]
    [InlineData("--bfile")]
    [InlineData("--export Av")]
    [InlineData("--export A include-alt")]
    public void PLINKs_scores_are_ours_and_missing_calls_take_our_means(string source)
    {
        using var scratch = new Scratch();
        string markers = Genotypes + ".bed";
        if (source != "--bfile")
        {
            Plink("plink2", scratch, ["--bfile", Genotypes, .. source.Split(' ')]);
            markers = scratch[source.EndsWith('v') ? "g.traw" : "g.raw"];
        }

        // Half of the subjects, so that our means are not those that PLINK would find for itself.
        File.WriteAllLines(scratch["half.csv"], File.ReadLines(Data).Take(601));
        ToolRun
            .Of(
                "select",
                scratch["half.csv"],
                "--markers",
                markers,
                "--unpenalized",
                "age,sex",
                "--lambda",
                "0.01",
                "--out",
                scratch["out"]
            )
            .Succeeded();
        const string Weights = "out/plink-score.tsv";
        Plink(
            "plink2",
            scratch,
            "--bfile",
            Genotypes,
            "--score",
            Weights,
            "1",
            "3",
            "5",
            "header",
            "cols=scoresums",
            "--read-freq",
            Weights
        );

        FitResult fit = ModelFile.Load(scratch["out/model.json"]);
        Dictionary<string, double> ours = Scores(
            fit,
            MarkerFile.Open(markers, cancellation: Stop),
            CohortFile.Read(scratch["half.csv"]).Cohort
        );
        string[][] theirs = [.. File.ReadLines(scratch["g.sscore"]).Skip(1).Select(line => line.Split('\t'))];
        Assert.Equal(1200, theirs.Length);

        // PLINK prints six digits.
        Assert.All(theirs, row => Assert.Equal(ours[row[0]], double.Parse(row[1], CultureInfo.InvariantCulture), 1e-5));
        ScoreFile.Save(fit, scratch["saved.tsv"], cancellation: Stop);
        Assert.Equal(File.ReadAllText(scratch[Weights]), File.ReadAllText(scratch["saved.tsv"]));
    }

    [Fact]
    public void A_selected_marker_that_PLINK_counts_as_haploid_is_named()
    {
        using var scratch = new Scratch();
        File.Copy(Genotypes + ".bed", scratch["g.bed"]);
        File.Copy(Genotypes + ".fam", scratch["g.fam"]);
        scratch.Write("g.bim", File.ReadAllText(Genotypes + ".bim").Replace("1\trs3\t", "chrM\trs3\t"));

        Assert.Contains(
            "double BETA for rs3.",
            ToolRun.Of("select", Data, "--markers", scratch["g.bed"], "--lambda", "0.05").Succeeded().Output
        );
    }

    [Fact]
    public void A_score_file_replaces_only_its_own_kind_and_holds_only_plain_words()
    {
        using var scratch = new Scratch();
        FitResult fit = Survival.SelectMarkers(
            CohortFile.Read(Data).Cohort,
            MarkerFile.Open(Genotypes, cancellation: Stop),
            new() { Lambdas = [0.05] },
            cancellation: Stop
        );
        string Refusal(FitResult other) =>
            Assert.Throws<InputException>(() => ScoreFile.Save(other, scratch["no.tsv"], cancellation: Stop)).Message;
        FitResult Only(Marker marker) => fit with { SelectedMarkers = [new(marker, 1, 1)] };

        ScoreFile.Save(fit, scratch["s.tsv"], cancellation: Stop);
        ScoreFile.Save(Only(new("indel") { EffectAllele = "-" }), scratch["s.tsv"], cancellation: Stop);
        Assert.Equal("indel\t.\t-\t0.5\t1", File.ReadLines(scratch["s.tsv"]).Last());
        Assert.Contains("did not converge", Refusal(fit with { Converged = false }));
        Assert.Contains("no marker was selected", Refusal(fit with { SelectedMarkers = [] }));
        Assert.Contains("no effect allele", Refusal(Only(new("gene"))));
        Assert.Contains("'=1+1'", Refusal(Only(new("=1+1") { EffectAllele = "A" })));
    }

    private static void Plink(string program, Scratch scratch, params string[] words)
    {
        string? plink = ChildProcess.Find(program);
        Assert.SkipWhen(plink is null, $"{program} is not installed.");
        ChildProcess
            .Run(plink, [.. words, "--memory", "640", "--threads", "1", "--out", "g"], scratch.Folder)
            .Succeeded();
    }

    private static MarkerResult[] Screen(string markers)
    {
        Cohort cohort = CohortFile.Read(Data).Cohort;
        return
        [
            .. Survival
                .Screen(
                    cohort,
                    MarkerFile.Open(markers, cohort.Ids, cancellation: Stop),
                    new() { Threads = 1 },
                    cancellation: Stop
                )
                .Markers,
        ];
    }

    /// <summary>Each subject's sum of coefficient times call, with the cohort's mean call for a missing one.</summary>
    private static Dictionary<string, double> Scores(FitResult fit, MarkerSet markers, Cohort cohort)
    {
        HashSet<string> analysed = [.. cohort.Ids!];
        int[] everyone = [.. Enumerable.Range(0, markers.Subjects.Count)];
        double[] scores = new double[everyone.Length];
        int filled = 0;
        MarkerBlock block = markers.ReadBlock(0);
        foreach ((int j, Marker marker) in markers.Markers.Index())
        {
            double estimate = fit.Coefficients.FirstOrDefault(coefficient => coefficient.Name == marker.Id)?.Estimate
                ?? 0;
            double[] calls = block.Values(j, everyone);
            double mean = calls
                .Where((call, i) => !double.IsNaN(call) && analysed.Contains(markers.Subjects[i]))
                .DefaultIfEmpty()
                .Average();
            filled += estimate == 0 ? 0 : calls.Count(double.IsNaN);
            foreach (int i in everyone)
                scores[i] += estimate * (double.IsNaN(calls[i]) ? mean : calls[i]);
        }

        Assert.NotEqual(0, filled);
        return markers.Subjects.Zip(scores).ToDictionary();
    }
}
