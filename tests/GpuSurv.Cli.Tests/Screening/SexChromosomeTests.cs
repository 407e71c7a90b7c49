using System.IO.Compression;
using static GpuSurv.Cli.Tests.SmallBiobank;

namespace GpuSurv.Cli.Tests;

/// <summary>Counts, frequencies and filters where not everyone has two copies.</summary>
public sealed class SexChromosomeTests : IDisposable
{
    private readonly SmallBiobank bank = new("1", "X", "XY", "Y", "MT");

    public void Dispose() => bank.Dispose();

    [Fact]
    public void Counts_and_frequencies_are_those_of_plink()
    {
        // Some males are heterozygous, some females have a Y, and some sexes are unknown.
        foreach (Variant variant in bank.Variants)
            Array.Fill(variant.Copies, 1, 0, 12);
        foreach (int subject in Everyone.Where(i => i > 280 && bank.Sexes[i] == 2))
            bank.Sexes[subject] = 0;
        string bed = bank.Bed("g");
        bank.Write("keep.txt", Everyone.Skip(3).Select(i => $"f{i} s{i}"));

        string table = bank.Screen(bed, "--keep", bank["keep.txt"]);

        bank.Plink("plink2", "--bfile g --keep keep.txt --freq counts --out g");
        AssertCounts(table, bank["g.acount"]);
        Assert.All(Rows(table).Values, row => Assert.Equal("", row["note"]));
        Assert.Contains("is not known", ToolRun.Of(bank.Job(bed)).Error);
    }

    [Fact]
    public void Pseudo_autosomal_positions_draw_a_warning_until_they_are_split_off()
    {
        long[] positions = [60_001, 2_781_479, 2_781_480, 155_701_382, 155_701_383, 156_000_000];
        string bed = bank.Bed(
            "g",
            bank.Variants[12..18].Zip(positions, (v, at) => v with { Chromosome = "chrX", Position = at })
        );

        Assert.Contains("add --split-par", ToolRun.Of(bank.Job(bed)).Succeeded().Error);
        Assert.DoesNotContain("add --split-par", ToolRun.Of(bank.Job(bed, "--split-par", "GRCh38")).Succeeded().Error);
        bank.Plink("plink2", "--bfile g --split-par b38 --freq counts --out g");
        AssertCounts(bank.Screen(bed, "--split-par", "GRCh38"), bank["g.acount"]);
    }

    [Fact]
    public void The_filters_count_males_once_and_expect_no_Y_of_females()
    {
        int[] males = [.. Everyone.Where(i => bank.Sexes[i] == 1)];
        Variant Rare(string chromosome, int carriers, int missing = 0)
        {
            int? Call(int rank) => rank >= males.Length - missing ? null : (rank >= 0 && rank < carriers ? 2 : 0);
            int?[] copies = [.. Everyone.Select(i => Call(Array.IndexOf(males, i)))];
            return new(chromosome, $"{chromosome}_{carriers}_{missing}", 1, "A", "G", copies);
        }
        int tenth = males.Length / 10;
        Variant[] variants =
        [
            Rare("1", 5),
            Rare("23", 9),
            Rare("X", 10),
            Rare("MT", 9),
            Rare("Y", 20, tenth),
            Rare("24", 20, tenth + 1),
        ];

        var rows = Rows(bank.Screen(bank.Bed("g", variants))).Values;

        const string TooRare = "minor allele count too low";
        Assert.Equal(["", TooRare, "", TooRare, "", "too many missing values"], rows.Select(row => row["note"]));
        Assert.Equal(["10", "9", "10", "9", "20", "20"], rows.Select(row => row["minor_allele_count"]));
    }

    [Fact]
    public void In_a_species_with_more_chromosomes_the_numbers_are_autosomes()
    {
        string[] names = ["1", "23", "24", "26", "29"];
        string bed = bank.Bed("g", names.Select(name => bank.Variants[2] with { Chromosome = name, Id = name }));

        var rows = Rows(bank.Screen(bed, "--region", "1,23,24,26")).Values;

        Assert.Single(rows.Select(row => (row["n"], row["minor_allele_count"], row["beta"])).Distinct());
    }

    [Fact]
    public void A_male_with_the_allele_is_tested_as_two_copies()
    {
        Variant onX = bank.Variants[8];
        var rows = Rows(bank.Screen(bank.Bed("g", [onX, onX with { Chromosome = "1", Id = "twin" }])));
        Assert.Equal(rows["twin"]["beta"], rows[onX.Id]["beta"]);
    }

    /// <summary>
    /// The first block is autosomal, and is kept. The second has X, Y and MT, which that format miscounted.
    /// </summary>
    [Fact]
    public void Shards_that_counted_every_marker_as_diploid_merge_to_a_fresh_runs_table()
    {
        string saved = Repository.File("tests", "GpuSurv.Cli.Tests", "Screening", "saved-in-format-2.zip");
        ZipFile.ExtractToDirectory(saved, bank["old"]);
        void Run(string words) =>
            ChildProcess
                .Run(ChildProcess.Dotnet, [ChildProcess.ToolAssembly, .. words.Split(' ')], bank["old"])
                .Succeeded();

        Run("merge shards");

        string[] job = ["screen", bank["old/cohort.csv"], "--markers", bank["old/g.bed"], "--model", "weibull"];
        ToolRun.Of([.. job, "--out", bank["fresh"]]).Succeeded();
        var merged = Rows(bank["old/shards/markers.tsv"]);
        foreach ((string id, var row) in Rows(bank["fresh/markers.tsv"]))
        {
            Assert.Equal(
                (row["note"], row["minor_allele_count"]),
                (merged[id]["note"], merged[id]["minor_allele_count"])
            );
            foreach (string column in (string[])["beta", "standard_error", "effect_allele_frequency"])
                Assert.Equal(Number(row[column]), Number(merged[id][column]), 1e-6);
        }
    }

    private static void AssertCounts(string table, string plinkCounts)
    {
        var rows = Rows(table);
        var counts = Rows(plinkCounts, "ID");
        Assert.Equal(counts.Keys.Order(), rows.Keys.Order());
        foreach ((string id, var plink) in counts)
        {
            double copies = Number(plink["ALT_CTS"]);
            double all = Number(plink["OBS_CT"]);
            Assert.Equal(copies / all, Number(rows[id]["effect_allele_frequency"]), 1e-5);
            Assert.Equal(Math.Min(copies, all - copies), Number(rows[id]["minor_allele_count"]), 2e-3);
        }
    }
}
