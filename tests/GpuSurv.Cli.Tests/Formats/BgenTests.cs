using GpuSurv.Engine.Markers;
using GpuSurv.IO;
using static GpuSurv.Cli.Tests.FormatChecks;

namespace GpuSurv.Cli.Tests;

public sealed class BgenTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Bgen => scratch["g.bgen"];

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("bgen-1.2 bits=8", 1.0 / 255)]
    [InlineData("bgen-1.3 bits=16", PgenStep)]
    [InlineData("bgen-1.2 bits=11", 1.0 / 2047)]
    [InlineData("bgen-1.3 bits=5", 1.0 / 31)]
    public void PLINKs_exports_give_the_dosages_that_went_in(string form, double step)
    {
        var vcf = new SimulatedVcf(203, 84);
        MakePgen(scratch, vcf.Text);
        Plink(scratch, $"--pfile g --export {form} ref-first");
        MarkerSet markers = MarkerFile.Open(Bgen);
        Holds(vcf.Dosages, markers, step + PgenStep);
        Assert.Equal(MarkerFile.Open(scratch["g.pgen"]).Markers, markers.Markers);
    }

    [Theory]
    [InlineData(0, new[] { 2 })]
    [InlineData(1, new[] { 1 })]
    [InlineData(2, new[] { 2, 1, 0, 2 })]
    [InlineData(1, new[] { 1, 2, 3, 4, 63 })]
    public void Every_bit_depth_is_read_phased_or_not(int compression, int[] ploidies)
    {
        var bgen = new SimulatedBgen(
            [.. Enumerable.Range(0, 77).Select(i => ploidies[i % ploidies.Length])],
            compression
        );
        for (int bits = 1; bits <= 32; bits++)
            bgen.Add(bits, isPhased: false).Add(bits, isPhased: true);
        File.WriteAllBytes(Bgen, bgen.AddMultiallelic().Bytes());
        Holds(bgen.Dosages, MarkerFile.Open(Bgen), 0.51 / DosageBlock.UsualSteps);

        // Up to 15 bits, nothing is rounded.
        if (ploidies.Max() <= 2)
            Same(bgen.Dosages[..30], Values(Bgen)[..30]);
    }

    [Fact]
    public void Ids_come_from_a_sample_file_that_is_named_or_lies_beside()
    {
        File.WriteAllBytes(Bgen, ThreeSubjects().Bytes(hasIds: false));
        Refused(Bgen, "Name its sample file with --sample");
        scratch.Write("g.sample", "ID_1 ID_2 missing sex\n0 0 0 D\nf a 0 1\nf b 0 2\ng c 0 NA\n");
        MarkerSet beside = MarkerFile.Open(Bgen);
        Assert.Equal(["a", "b", "c"], beside.Subjects);
        Assert.Equal(["f", "f", "g"], beside.Families);
        Assert.Equal([Sex.Male, Sex.Female, Sex.Unknown], beside.Sexes);
        Assert.Equal(
            ["x", "y", "z"],
            MarkerFile.OpenWithSamples(Bgen, scratch.Write("s", "ID\n0\nx\ny\nz\n")).Subjects
        );
    }

    [Theory]
    [InlineData("a", "a")]
    [InlineData("s1", "s1")]
    [InlineData("other", "a")]
    public void A_sample_file_beside_gives_the_sexes_though_there_are_ids_inside(string cohortId, string first)
    {
        File.WriteAllBytes(Bgen, ThreeSubjects().Bytes());
        scratch.Write("g.sample", "ID_1 ID_2 missing sex\n0 0 0 D\nf a 0 1\nf b 0 2\ng c 0 NA\n");
        MarkerSet markers = MarkerFile.Open(Bgen, [cohortId], cancellation: TestContext.Current.CancellationToken);
        Assert.Equal(first, markers.Subjects[0]);
        Assert.Equal([Sex.Male, Sex.Female, Sex.Unknown], markers.Sexes);
    }

    [Theory]
    [InlineData("ID\n0\ns1\ns2\n", "has 3 subjects, but s lists 2")]
    [InlineData("ID\n0\ns1\ns3\ns2\n", "must be in the genotypes' order")]
    [InlineData("ID\ns1\ns2\ns3\n", "should give the columns' types")]
    public void A_sample_file_that_does_not_fit_is_refused(string text, string cause)
    {
        File.WriteAllBytes(Bgen, ThreeSubjects().Bytes());
        var error = Assert.Throws<InputException>(() => MarkerFile.OpenWithSamples(Bgen, scratch.Write("s", text)));
        Assert.Contains(cause, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Version_1_1_is_refused_by_name()
    {
        File.WriteAllBytes(Bgen, ThreeSubjects().Bytes(layout: 1));
        Refused(Bgen, "version 1.1 of BGEN");
    }

    [Fact]
    public void A_wrong_checksum_is_refused_only_if_its_variant_is_asked_for()
    {
        SimulatedBgen bgen = ThreeSubjects();
        byte[] bytes = bgen.Bytes();
        bytes[^1]++;
        File.WriteAllBytes(Bgen, bytes);
        Refused(Bgen, "variant 2 ('v2'): its probabilities are damaged");
        Same(bgen.Dosages[..1], Values(MarkerFile.Open(Bgen).Read([0], null)));
    }

    private static SimulatedBgen ThreeSubjects() => new SimulatedBgen([2, 2, 2], 1).Add(8, false).Add(8, false);
}
