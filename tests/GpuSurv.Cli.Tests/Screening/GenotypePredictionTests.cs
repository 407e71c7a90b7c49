using System.Text.Json.Nodes;
using static GpuSurv.Cli.Tests.SmallBiobank;

namespace GpuSurv.Cli.Tests;

/// <summary>Predictions from genotype files, against those from a table of the right counts.</summary>
public sealed class GenotypePredictionTests : IDisposable
{
    private readonly SmallBiobank bank = new("1", "2");

    public void Dispose() => bank.Dispose();

    [Theory]
    [InlineData("same", "Missing calls took the fit's mean")]
    [InlineData("swapped", "turned round, since the files count the other allele: '1_1'")]
    [InlineData("renamed", "under another id. Check that the assembly is the fit's: '1_1'")]
    [InlineData("moved", "Missing calls")]
    [InlineData("strand", "read from the opposite strand: '1_1'")]
    [InlineData("strand, swapped", "read from the opposite strand: '1_1'")]
    [InlineData("beside another allele", "Missing calls")]
    public void A_marker_is_found_however_it_is_spelled(string change, string warning)
    {
        Select();
        int[] backwards = [.. Everyone.Reverse()];
        bank.Bed("new1", [bank.Variants[0], .. Changed(bank.Variants[1], change), .. bank.Variants[2..6]], backwards);
        bank.Bed("new2", bank.Variants[6..]);

        ToolRun run = ToolRun.Of(Predict("whole.txt", "--markers", bank["new*.bed"]));

        AssertSame(ToolRun.Of(Predict(Counts())).Json, run.Json);
        Assert.Contains(warning, run.Error);
    }

    [Theory]
    [InlineData("absent", "'1_1' is absent")]
    [InlineData("other allele", "'1_1' has 'A/C' at '1:2000' in the files, and 'A/G' at '1:2000' in the model")]
    [InlineData("other chromosome", "'1_1' has 'A/G' at '7:2000' in the files")]
    [InlineData("twice", "'1_1' is in the files more than once")]
    public void A_marker_that_cannot_be_matched_is_refused_by_name(string change, string cause)
    {
        Select();
        string bed = bank.Bed("new", [bank.Variants[0], .. Changed(bank.Variants[1], change), .. bank.Variants[2..]]);
        Assert.Contains(cause, ToolRun.Refused(Predict("whole.txt", "--markers", bed)));
    }

    [Fact]
    public void Alleles_that_fit_either_strand_are_named_and_are_refused_on_any_sign_of_a_flip()
    {
        bank.Variants[1] = bank.Variants[1] with { Other = "T" };
        Select();
        string[] With(int place, string change)
        {
            Variant[] variants = [.. bank.Variants];
            variants[place] = Changed(variants[place], change)[0];
            return Predict("whole.txt", "--markers", bank.Bed("new", variants));
        }

        Assert.Contains("which their alleles cannot show: '1_1'", ToolRun.Of(With(1, "same")).Succeeded().Error);
        Assert.Contains(
            "'1_1' has 'T/A', which fits either strand, and a frequency of 0.7",
            ToolRun.Refused(With(1, "strand"))
        );
        Assert.Contains("other markers are on the strand opposite", ToolRun.Refused(With(11, "strand")));
    }

    [Fact]
    public void Intervals_get_the_markers_that_only_replicates_selected()
    {
        JsonNode model = Select("--bootstrap", "20");
        Assert.NotEmpty(model["markers"]!["resampled"]!.AsArray());

        JsonNode predicted = ToolRun.Of(Predict("whole.txt", "--markers", bank["g.bed"])).Json;

        Assert.Contains("\"lower\"", predicted["subjects"]![0]!.ToJsonString());
        AssertSame(ToolRun.Of(Predict(Counts())).Json, predicted);
    }

    [Fact]
    public void A_subject_with_no_genotypes_gets_no_prediction()
    {
        Select();
        ToolRun run = ToolRun.Of(Predict("whole.txt", "--markers", bank.Bed("new", subjects: Everyone[1..])));
        Assert.Contains("1 subject, such as 's0', cannot be found in new.fam", run.Error);
        Assert.Null(run.Json["subjects"]![0]!["survival"]![0]!["estimate"]);
    }

    [Fact]
    public void An_assessment_takes_genotypes_too()
    {
        Select();
        string Assess(string table, params string[] more) =>
            ToolRun.Of(["assess", bank["m/model.json"], bank[table], "--landmarks", "3", "--json", .. more]).Json[
                "landmarks"
            ]![0]!["estimators"]![0]!.ToJsonString();
        Assert.Equal(Numbers(Assess(Counts())), Numbers(Assess("whole.txt", "--markers", bank["g.bed"])), Close);
    }

    private static Variant[] Changed(Variant variant, string change)
    {
        static string Opposite(string allele) => $"{"TGCA"["ACGT".IndexOf(allele[0])]}";
        int?[] others = [.. variant.Copies.Select(copies => 2 - copies)];
        return change switch
        {
            "swapped" => [variant with { Effect = variant.Other, Other = variant.Effect, Copies = others }],
            "renamed" => [variant with { Id = "rs1", Chromosome = "chr1" }],
            "moved" => [variant with { Position = 3000 }],
            "strand" => [variant with { Effect = Opposite(variant.Effect), Other = Opposite(variant.Other) }],
            "strand, swapped" => Changed(Changed(variant, "strand")[0], "swapped"),
            "beside another allele" => [variant with { Effect = "C", Copies = others }, variant],
            "absent" => [],
            "other allele" => [variant with { Other = "C" }],
            "other chromosome" => [variant with { Chromosome = "7" }],
            "twice" => [variant, variant],
            _ => [variant],
        };
    }

    private static bool Close(double expected, double actual) => Math.Abs(expected - actual) < 1e-9;

    private static double[] Numbers(string json) =>
        [.. json.Split([':', ',', '}', ']']).Where(word => word is [>= '0' and <= '9' or '-', ..]).Select(Number)];

    private static void AssertSame(JsonNode expected, JsonNode actual)
    {
        double[] numbers = Numbers(expected["subjects"]!.ToJsonString());
        Assert.True(numbers.Distinct().Count() > 10);
        Assert.Equal(numbers, Numbers(actual["subjects"]!.ToJsonString()), Close);
    }

    private JsonNode Select(params string[] more)
    {
        string[] words = ["--model", "weibull", "--lambda", "0.06", "--unpenalized", "age", "--json", .. more];
        return ToolRun.Of(["select", bank["whole.txt"], "--markers", bank.Bed("g"), "--out", bank["m"], .. words]).Json;
    }

    /// <summary>Writes whole.txt with a column for each marker, and its mean for a missing call.</summary>
    private string Counts()
    {
        string Cells(int subject) =>
            string.Join(
                ' ',
                bank.Variants.Select(v => FormattableString.Invariant($"{v.Copies[subject] ?? v.Copies.Average()}"))
            );
        string[] added = [string.Join(' ', bank.Variants.Select(variant => variant.Id)), .. Everyone.Select(Cells)];
        bank.Write("counts.txt", File.ReadLines(bank["whole.txt"]).Zip(added, (line, more) => $"{line} {more}"));
        return "counts.txt";
    }

    private string[] Predict(string table, params string[] more) =>
        ["predict", bank["m/model.json"], bank[table], "--times", "3", "--json", .. more];
}
