using GpuSurv.IO;
using static GpuSurv.Cli.Tests.FormatChecks;

namespace GpuSurv.Cli.Tests;

/// <summary>What must hold in all three formats, which PLINK 2 writes from the same genotypes.</summary>
public sealed class FormatAgreementTests : IDisposable
{
    private static readonly string[] Files = ["g.pgen", "e.bgen", "e.vcf.gz"];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_haploid_dosage_is_doubled()
    {
        string lines = """
            a b c
            X 50000000 x A G . . . GT:DS 1:0.95 0:0.3 0/1:1.05
            Y 5000000 y A G . . . GT:DS 1:1 0:0.3 .:.
            MT 500 m A G . . . GT:DS 1:0.95 0:0 1:0.6

            """;
        scratch.Write("sexes", "#IID SEX\na 1\nb 1\nc 2\n");
        scratch.Write("g.vcf", SimulatedVcf.Header + lines.Replace(' ', '\t'));
        Plink(scratch, "--vcf g.vcf dosage=DS --update-sex sexes --make-pgen");
        Export();
        foreach (string name in Files)
            Same(
                [
                    [1.9, 0.6, 1.05],
                    [2, 0.6, double.NaN],
                    [1.9, 0, 1.2],
                ],
                Values(scratch[name]),
                PgenStep
            );
    }

    [Fact]
    public void Ids_that_PLINK_joined_are_split_if_the_cohort_needs_it()
    {
        scratch.Write("g.vcf", new SimulatedVcf(2, 1).Text);
        Plink(scratch, "--vcf g.vcf --const-fid fam --make-pgen");
        Export();
        foreach (string path in Files[1..].Select(name => scratch[name]))
        {
            Assert.Equal(["s1", "s2"], MarkerFile.Open(path, ["s2"]).Subjects);
            Assert.Equal(["fam_s1", "fam_s2"], MarkerFile.Open(path, ["fam_s2"]).Subjects);
        }
    }

    [Fact]
    public void Screens_agree_and_their_imputation_quality_is_PLINKs()
    {
        MakePgen(scratch, new SimulatedVcf(300, 28).Text);
        Export();
        Plink(scratch, "--pfile g --freq cols=+machr2");
        string[][] table = [.. File.ReadLines(scratch["g.afreq"]).Select(line => line.Split('\t'))];
        int column = Array.IndexOf(table[0], "MACH_R2");
        double[] quality = [.. table[1..].Select(row => double.Parse(row[column], null))];
        MarkerResult[] first = Screen(Files[0]).Markers.ToArray();
        Assert.Contains(first, row => row.Source != PValueSource.None);
        foreach (string name in Files)
        {
            foreach ((int j, MarkerResult row) in Screen(name).Markers.Index())
            {
                Assert.Equal(quality[j], row.Info, 1e-3);
                Assert.Equal(first[j].NegLog10P, row.NegLog10P, 1e-3);
            }
        }
    }

    [Theory]
    [InlineData("g.vcf")]
    [InlineData("g.pgen")]
    public void A_multiallelic_variant_is_counted_and_named(string name)
    {
        string text = new SimulatedVcf(300, 4, hasDosages: false).Text;
        scratch.Write("g.vcf", text.Replace("v2\tA\tG", "v2\tA\tG,T"));
        Plink(scratch, "--vcf g.vcf --make-pgen");
        ScreenResult result = Screen(name);
        Assert.Equal(1, result.Notes[MarkerNote.Multiallelic]);
        Assert.Equal("v2", result.Markers.Single(row => row.Note == MarkerNote.Multiallelic).Marker.Id);
        Assert.Contains(result.Warnings, text => text.Contains("1 multiallelic variant") && text.Contains("'v2'"));
    }

    private void Export()
    {
        Plink(scratch, "--pfile g --export bgen-1.3 ref-first", "e");
        Plink(scratch, "--pfile g --export vcf bgz vcf-dosage=DS", "e");
    }

    private ScreenResult Screen(string name)
    {
        IEnumerable<string> rows = Enumerable
            .Range(1, 300)
            .Select(i => $"s{i},{i % 5 + 1},{(i % 3 == 0 ? null : i % 5 + 3)}\n");
        Cohort cohort = CohortFile.Read(scratch.Write("cohort.csv", $"id,left,right\n{string.Concat(rows)}")).Cohort;
        return Survival.Screen(cohort, MarkerFile.Open(scratch[name], cohort.Ids), new() { Threads = 1 });
    }
}
