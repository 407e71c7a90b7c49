using System.IO.Compression;
using System.Text;
using GpuSurv.IO;
using static GpuSurv.Cli.Tests.FormatChecks;

namespace GpuSurv.Cli.Tests;

public sealed class VcfTests : IDisposable
{
    private const double None = double.NaN;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(true, "Read dosages (DS) from")]
    [InlineData(false, "Read hard calls (GT) from")]
    public void Plain_gzip_and_what_bcftools_writes_give_the_same(bool hasDosages, string note)
    {
        var vcf = new SimulatedVcf(101, 1100, hasDosages);
        scratch.Write("g.vcf", vcf.Text);
        using (var gzip = new GZipStream(File.Create(scratch["gzip.vcf.gz"]), CompressionLevel.Fastest))
            gzip.Write(Encoding.UTF8.GetBytes(vcf.Text.ReplaceLineEndings("\r\n")));
        Run(scratch, "bcftools", "view -Oz -o bgzf.vcf.gz g.vcf");
        foreach (string name in new[] { "g.vcf", "gzip.vcf.gz", "bgzf.vcf.gz" })
        {
            MarkerSet markers = MarkerFile.Open(scratch[name]);
            Holds(vcf.Dosages, markers);
            Assert.Equal(!hasDosages, markers.IsPacked);
            Assert.Equal([$"{note} {name}."], markers.Notes);
        }
    }

    [Theory]
    [InlineData("DS")]
    [InlineData("DS-force")]
    [InlineData("DS-only")]
    [InlineData("HDS")]
    public void PLINKs_exports_give_the_dosages_that_went_in(string field)
    {
        var vcf = new SimulatedVcf(101, 84);
        MakePgen(scratch, vcf.Text);
        Plink(scratch, $"--pfile g --export vcf bgz vcf-dosage={field}");
        Holds(vcf.Dosages, MarkerFile.Open(scratch["g.vcf.gz"]), 2 * PgenStep);
    }

    [Theory]
    [InlineData("1", "GT", "0|1 1/1 ./.", new[] { 1, 2, None })]
    [InlineData("1", "GT", "./1 |0|1 .", new[] { None, 1, None })]
    [InlineData("X", "GT:GQ", "1:9 0 0/1:.", new[] { 2, 0, 1.0 })]
    [InlineData("chrX", "GT:DS", "1:0.9 .:0.25 ./.:0.25", new[] { 1.8, 0.5, 0.25 })]
    [InlineData("1", "GT:DS", ".:0.25 0/1:. 1/1", new[] { 0.25, 1, 2 })]
    [InlineData("1", "GT:AD:DS:GP", "0/0:3,4:1e-3:1,0,0 0/1:2 1/1:.:2.001", new[] { 0.001, 1, 2 })]
    [InlineData("1", "DS", ".5 1.2500000000001 .", new[] { 0.5, 1.25, None })]
    [InlineData("1", "GT:DS", "0/0/1/1:1.5 0/0/0/1 1/1/1", new[] { 0.75, 0.5, 2 })]
    public void Cells_are_read_on_the_scale_from_0_to_2(string chromosome, string format, string cells, double[] values)
    {
        string path = Write("1 1 v1 A G . . . GT 0/0 0/1 1/1", $"{chromosome} 2 v2 A G . . . {format} {cells}");
        Same(
            [
                [0, 1, 2],
                values,
            ],
            Values(path)
        );
    }

    [Theory]
    [InlineData("GT 0/0 0/2 0/0", "the subject 'b' has '0/2', whose GT")]
    [InlineData("GT 0/0 0/10 0/0", "whose GT is not a call")]
    [InlineData("GT 0/0 0/0/1 0/0", "more than two alleles")]
    [InlineData("DS 0 2.5 0", "whose DS is out of range")]
    [InlineData("DS 0 -1 0", "whose DS is out of range")]
    [InlineData("DS 0 0,5 0", "whose DS is not one number")]
    [InlineData("GT:DS 0:0 1:1.9 0:0", "as its haploid GT needs")]
    [InlineData("GP 1,0,0 1,0,0 1,0,0", "neither DS nor GT")]
    [InlineData("GT 0/0 0/0", "line 10 has 11 columns, but the header has 12")]
    public void A_wrong_line_is_refused(string end, string cause) => Refused(Write($"1 1 v1 A G . . . {end}"), cause);

    [Fact]
    public void The_notes_tell_of_lines_without_DS_and_of_unknown_ploidy()
    {
        MarkerSet markers = MarkerFile.Open(Write("1 1 v1 A G . . . GT 0/0 0/1 1/1", "X 2 v2 A G . . . DS 0 1 0.5"));
        Assert.Equal(
            ["Read dosages (DS) from g.vcf, and hard calls (GT) for the 1 variant with no DS."],
            markers.Notes
        );
        Assert.Contains("does not say who is haploid", Assert.Single(markers.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void A_file_that_is_cut_off_between_blocks_or_within_a_number_is_refused()
    {
        string path = Write("1 1 v1 A G . . . DS 0 1 0.55");
        Run(scratch, "bcftools", "view -Oz -o g.vcf.gz g.vcf");
        Edit(scratch["g.vcf.gz"], bytes => bytes[..^28]);
        Refused(scratch["g.vcf.gz"], "is cut off before the marker that ends a BGZF file");
        Edit(path, bytes => bytes[..^2]);
        Refused(path, "is cut off within line 10");
    }

    private string Write(params string[] lines) =>
        scratch.Write("g.vcf", SimulatedVcf.Header + $"a b c\n{string.Join('\n', lines)}\n".Replace(' ', '\t'));
}
