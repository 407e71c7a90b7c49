using GpuSurv.IO;
using static GpuSurv.Cli.Tests.SmallBiobank;

namespace GpuSurv.Cli.Tests;

/// <summary>The example biobank's dosages, against PLINK.</summary>
public sealed class BiobankJobTests : IDisposable
{
    private readonly SmallBiobank bank = new("1");

    public BiobankJobTests()
    {
        foreach (string file in Directory.GetFiles(Repository.File("examples", "biobank")))
            File.Copy(file, bank[Path.GetFileName(file)]);
    }

    public void Dispose() => bank.Dispose();

    [Fact]
    public void Frequencies_and_qualities_are_those_of_plink_among_the_kept_subjects()
    {
        var rows = Rows(Screen("chr*.pgen", "--remove", bank["withdrawn.txt"], "--min-info", "0.8"));

        foreach (string stem in (string[])["chr2", "chrX"])
        {
            string quality = stem == "chrX" ? "" : " cols=+machr2";
            bank.Plink("plink2", $"--pfile {stem} --remove withdrawn.txt --freq{quality} --out p");
            foreach ((string id, var plink) in Rows(bank["p.afreq"], "ID"))
            {
                Assert.Equal(Number(plink["ALT_FREQS"]), Number(rows[id]["effect_allele_frequency"]), 1e-5);
                if (plink.TryGetValue("MACH_R2", out string? r2))
                    Assert.Equal(Number(r2), Number(rows[id]["info"]), 1e-5);
            }
        }
        Assert.Contains(rows.Values, row => row["note"] == "imputation quality too low");
        Assert.All(rows.Values, row => Assert.Equal(Number(row["info"]) < 0.8, row["beta"] == "NA"));
    }

    /// <summary>
    /// Males at 0.5 and 1.5 and females at 0 and 2 have squares of 2.5, where sure calls would have 2·1 + 2·0.5.
    /// </summary>
    [Fact]
    public void A_males_sure_call_on_X_has_twice_a_females_variance()
    {
        int[] subjects = [.. Enumerable.Range(1, 1000)];
        string[] dosages = ["0.5", "1.5", "0", "2"];
        bank.Write("x.psam", ["#IID SEX", .. subjects.Select(i => $"P{i:D4} {1 + i % 4 / 2}")]);
        string names = string.Join('\t', subjects.Select(i => $"P{i:D4}"));
        string values = string.Join('\t', subjects.Select(i => $"0/1:{dosages[i % 4]}"));
        bank.Write(
            "x.vcf",
            [
                "##fileformat=VCFv4.2",
                "##FORMAT=<ID=DS,Number=A,Type=Float,Description=\"\">",
                $"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}",
                $"chrX\t9000000\tv\tA\tG\t.\t.\t.\tGT:DS\t{values}",
                $"chrX\t9000001\tw\tA\tG,T\t.\t.\t.\tGT:DS\t{values}",
            ]
        );

        var rows = Rows(Screen("x.vcf", "--sample", bank["x.psam"]));

        Assert.Equal(2.5 / 3, Number(rows["v"]["info"]), 1e-9);
        Assert.Equal("750", rows["v"]["minor_allele_count"]);
        Assert.Equal("multiallelic", rows["w"]["note"]);
    }

    [Fact]
    public void Mixed_formats_with_other_subjects_give_each_files_own_results()
    {
        bank.Plink("plink2", "--pfile chr1 --make-bed --out m1");
        bank.Plink("plink2", "--pfile chr2 --export vcf bgz vcf-dosage=DS --out m2");
        bank.Write("order.txt", File.ReadLines(bank["covariates.tsv"]));
        bank.Plink("plink2", "--pfile chrX --indiv-sort f order.txt --make-pgen --out sorted");
        bank.Plink("plink2", "--pfile sorted --export bgen-1.2 ref-first --out mX");
        string[] some = [.. Enumerable.Range(1, 120).Where(j => j % 3 != 0).Select(j => $"snp{j}")];
        string[] extract = ["--extract", bank.Write("ids.txt", some)];

        var mixed = Rows(Screen("m*,chr10.pgen", extract));

        var own = Rows(Screen("chr*.pgen")).Concat(Rows(Screen("m1.bed"))).GroupBy(row => row.Key, row => row.Value);
        Assert.Equal(some.Order(), mixed.Keys.Order());
        foreach (var alone in own.Where(marker => some.Contains(marker.Key)))
        {
            foreach (string column in (string[])["beta", "effect_allele_frequency", "info", "n"])
                Assert.Equal(
                    Number(alone.Last().GetValueOrDefault(column, "NA")),
                    Number(mixed[alone.Key][column]),
                    1e-3
                );
        }
    }

    [Fact]
    public void Plink_clumps_the_table_round_the_two_causal_markers()
    {
        string table = Screen("chr*.pgen");
        bank.Write("p.tsv", ["SNP P", .. Rows(table).Select(row => $"{row.Key} {row.Value["p_value"]}")]);
        bank.Write("list.txt", ["chr1", "chr2", "chr10"]);

        bank.Plink("plink2", "--pmerge-list list.txt --make-bed --out all");
        bank.Plink("plink1.9", "--bfile all --clump p.tsv --clump-r2 0.1 --out c");

        string[][] clumps = [.. WordLines.Of(bank["c.clumped"], TestContext.Current.CancellationToken)];
        Assert.Equal(["snp39", "snp76"], clumps.Skip(1).Select(words => words[2]).Order());
    }

    [Fact]
    public void The_summary_of_many_outcomes_counts_the_subsets()
    {
        string[] job = ["screen", bank["outcomes.tsv"], "--outcomes", "gout,asthma", "--markers", bank["chr*.pgen"]];
        string[] subsets = ["--region", "X", "--remove", bank["withdrawn.txt"]];

        string summary = ToolRun.Of([.. job, "--model", "weibull", .. subsets]).Succeeded().Output;

        Assert.Contains("Rows left out: 8 in the list to remove.\nMarkers left out: 90 outside the regions.", summary);
    }

    [Fact]
    public void A_fingerprint_covers_the_files_that_are_read_and_no_others()
    {
        string[] Parts() => [.. JobRecipe.Parts(bank["chr1.pgen"]).Select(file => file.Extension)];
        bank.Bed("chr1");
        Assert.Equal([".pgen", ".pvar", ".psam"], Parts());
        File.Delete(bank["chr1.psam"]);
        Assert.Equal([".pgen", ".pvar", ".fam"], Parts());
    }

    private string Screen(string markers, params string[] more)
    {
        string folder = bank[$"out-{Guid.NewGuid():N}"];
        string[] outcome = ["--left", "diabetes_left", "--right", "diabetes_right", "--covariates", "age,sex"];
        string[] files = ["--markers", string.Join(',', markers.Split(',').Select(name => bank[name]))];
        string[] job =
        [
            "screen",
            bank["outcomes.tsv"],
            "--covariate-file",
            bank["covariates.tsv"],
            .. outcome,
            .. files,
        ];
        ToolRun.Of([.. job, "--model", "weibull", "--out", folder, .. more]).Succeeded();
        return Path.Combine(folder, ScreenCommand.TableFile);
    }
}
