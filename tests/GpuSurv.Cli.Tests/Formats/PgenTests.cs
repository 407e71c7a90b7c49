using GpuSurv.Engine.Markers;
using GpuSurv.IO;
using static GpuSurv.Cli.Tests.FormatChecks;

namespace GpuSurv.Cli.Tests;

public sealed class PgenTests : IDisposable
{
    // Each pattern of calls with each share of phased calls and each share of dosages.
    private const int Combinations = SimulatedVcf.Patterns * 3 * 4;

    private readonly Scratch scratch = new();

    private string Pgen => scratch["g.pgen"];

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Every_record_type_that_PLINK_writes_gives_the_dosages_that_went_in()
    {
        var vcf = new SimulatedVcf(301, 13 * Combinations);
        MakePgen(scratch, vcf.Text);
        MarkerSet markers = MarkerFile.Open(Pgen);
        Holds(vcf.Dosages, markers, PgenStep);

        PgenRecord[] records = Records(markers);
        foreach (PgenDosages dosages in Enum.GetValues<PgenDosages>())
        {
            PgenRecord[] some = Array.FindAll(records, record => record.Dosages == dosages);
            Assert.Equal([0, 1, 2, 3, 4, 6, 7], some.Select(record => (int)record.Calls).Distinct().Order());
            Assert.Equal(2, some.DistinctBy(record => record.HasPhase).Count());
            Assert.Equal(dosages != PgenDosages.None, some.Any(record => record.HasDosagePhase));
        }

        Assert.True(records[markers.BlockSize].IsLdCompressed);
    }

    /// <summary>The width of a subject's number in a list changes at 256 and at 65,536.</summary>
    [Theory]
    [InlineData(1, Combinations)]
    [InlineData(64, Combinations)]
    [InlineData(255, Combinations)]
    [InlineData(256, Combinations)]
    [InlineData(65_536, SimulatedVcf.Patterns)]
    public void Any_number_of_subjects_is_read(int subjects, int variants)
    {
        var vcf = new SimulatedVcf(subjects, variants);
        MakePgen(scratch, vcf.Text);
        Holds(vcf.Dosages, MarkerFile.Open(Pgen), PgenStep);
    }

    [Theory]
    [InlineData("")]
    [InlineData("vzs")]
    [InlineData("erase-phase")]
    [InlineData("erase-phase format=2")]
    public void Hard_calls_stay_in_two_bits(string form)
    {
        var vcf = new SimulatedVcf(203, Combinations, hasDosages: false);
        MakePgen(scratch, vcf.Text, form);
        MarkerSet markers = MarkerFile.Open(scratch["g"]);
        Assert.True(markers.IsPacked);
        Assert.IsType<GenotypeBlock>(markers.ReadBlock(0));
        Holds(vcf.Dosages, markers);
        var last = new Marker("v84")
        {
            Chromosome = "1",
            Position = 84,
            EffectAllele = "G",
            OtherAllele = "A",
        };
        Assert.Equal(last, markers.Markers.Last());
    }

    [Fact]
    public void A_header_of_several_pages_is_read()
    {
        var vcf = new SimulatedVcf(9, 65_600);
        MakePgen(scratch, vcf.Text);
        MarkerSet markers = MarkerFile.Open(Pgen);
        Holds(vcf.Dosages, markers, PgenStep);
        Assert.Equal(Enumerable.Range(1, 65_600).Select(j => $"v{j}"), markers.Markers.Select(marker => marker.Id));
    }

    [Fact]
    public void A_bed_file_with_its_bim_and_fam_is_a_pgen_file()
    {
        var vcf = new SimulatedVcf(30, 20, hasDosages: false);
        scratch.Write("g.vcf", vcf.Text);
        Plink(scratch, "--vcf g.vcf --make-bed");
        File.Move(scratch["g.bed"], Pgen);
        Holds(vcf.Dosages, MarkerFile.Open(scratch["g.bim"]));
    }

    [Theory]
    [InlineData(0x03)]
    [InlineData(0x04)]
    public void Records_of_a_fixed_width_are_read(byte mode)
    {
        // Three subjects have the dosages 0.5, 2 and none. A byte of flags for provisional alleles ends the header.
        byte[] phases = new byte[mode == 0x04 ? 6 : 0];
        byte[] record = [0b11_10_11, 0x00, 0x20, 0x00, 0x80, 0xFF, 0xFF, .. phases];
        WriteTwoVariants([0x6C, 0x1B, mode, 2, 0, 0, 0, 3, 0, 0, 0, 0xC0, 0b01, .. record, .. record]);
        Same(
            [
                [0.5, 2, double.NaN],
                [0.5, 2, double.NaN],
            ],
            Values(Pgen)
        );
    }

    [Fact]
    public void A_header_with_extensions_or_in_a_file_of_its_own_is_read()
    {
        // The tables have types of four bits, and lengths and counts of alleles of a byte each.
        static byte[] Header(byte mode, byte start) =>
            [0x6C, 0x1B, mode, 2, 0, 0, 0, 3, 0, 0, 0, 0x50, start, 0, 0, 0, 0, 0, 0, 0, 0x30, 1, 1, 2, 2];
        byte[] records = [0b10_01_00, 0];
        double[][] expected =
        [
            [0, 1, 2],
            [2, 1, 0],
        ];
        byte[] writerName = [0x02, 0x00, 1, (byte)'w'];
        WriteTwoVariants([.. Header(0x11, 29), .. writerName, .. records]);
        Same(expected, Values(Pgen));

        WriteTwoVariants([0x6C, 0x1B, 0x20, .. records]);
        Refused(Pgen, "g.pgen.pgi' does not exist");
        File.WriteAllBytes(scratch["g.pgen.pgi"], Header(0x30, 3));
        Same(expected, Values(Pgen));
    }

    [Fact]
    public void A_variant_is_read_whose_calls_are_changes_to_those_of_a_multiallelic_one()
    {
        var vcf = new SimulatedVcf(301, 2, hasDosages: false);
        string[] lines = vcf.Text.Split('\n');
        lines[^3] = lines[^3].Replace("\tG\t", "\tG,T\t").Replace("1/1", "1/2");
        scratch.Write("g.vcf", string.Join('\n', lines));
        Plink(scratch, "--vcf g.vcf --make-pgen");
        MarkerSet markers = MarkerFile.Open(Pgen);
        Assert.True(Records(markers) is [{ HasFurtherAlleles: true }, { IsLdCompressed: true }]);
        Same(
            [
                [.. Enumerable.Repeat(double.NaN, 301)],
                vcf.Dosages[1],
            ],
            Values(markers)
        );

        scratch.Write("g.pvar", File.ReadAllText(scratch["g.pvar"]).Replace("G,T", "G"));
        Refused(Pgen, "variant 1 ('v1'): it has calls of a third allele");
    }

    [Theory]
    [InlineData("g.pvar", "has 7 variants, but g.pvar lists 6")]
    [InlineData("g.psam", "has 30 subjects, but g.psam lists 29")]
    public void A_list_that_lost_a_line_is_refused(string name, string cause)
    {
        MakePgen(scratch, new SimulatedVcf(30, 7).Text);
        File.WriteAllLines(scratch[name], File.ReadAllLines(scratch[name])[..^1]);
        Refused(Pgen, cause);
        File.Delete(scratch[name]);
        Refused(Pgen, $"{name}' does not exist");
    }

    [Fact]
    public void A_fam_file_may_start_as_a_header_does_but_a_blank_may_not_shift_the_alleles()
    {
        WriteTwoVariants([0x6C, 0x1B, 0x01, 0, 0]);
        File.Delete(scratch["g.psam"]);
        scratch.Write("g.fam", "ID1 ID1 0 0 1 -9\nID2 ID2 0 0 2 -9\nID3 ID3 0 0 0 -9\n");
        Assert.Equal(["ID1", "ID2", "ID3"], MarkerFile.Open(Pgen).Subjects);
        scratch.Write("g.pvar", "#CHROM POS ID REF ALT\n1 1 v1 A G\n1 2 v 2 A G\n");
        Refused(Pgen, "g.pvar, line 3 has 6 fields, not 5");
    }

    [Fact]
    public void A_dosage_above_two_is_refused()
    {
        byte[] record = [0, 0, 0, 0x01, 0x80, 0, 0];
        WriteTwoVariants([0x6C, 0x1B, 0x03, 2, 0, 0, 0, 3, 0, 0, 0, 0x40, .. record, .. record]);
        Refused(Pgen, "a dosage is above 2");
    }

    private PgenRecord[] Records(MarkerSet markers) =>
        [.. new PgenHeader(new(Pgen), new("g.psam", markers.Subjects), markers.Count, "g.pvar").Records()];

    private void WriteTwoVariants(byte[] pgen)
    {
        File.WriteAllBytes(Pgen, pgen);
        scratch.Write("g.psam", "#IID\na\nb\nc\n");
        scratch.Write("g.pvar", "#CHROM POS ID REF ALT\n1 1 v1 A G\n1 2 v2 A G\n");
    }
}
