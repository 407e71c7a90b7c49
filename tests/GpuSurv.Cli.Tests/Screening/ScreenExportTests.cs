using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using GpuSurv.IO;

namespace GpuSurv.Cli.Tests;

public sealed class ScreenExportTests : IDisposable
{
    private static readonly string Data = Repository.File("examples", "screen", "phenotypes.csv"),
        Bed = Repository.File("examples", "screen", "genotypes.bed");
    private static readonly string[] Study =
    [
        "--gwas-ssf",
        "--trait",
        "a \"trait\"\nkey: 1",
        "--assembly",
        "GRCh38",
        "--ancestry",
        "European",
        "--genotyping",
        "array",
    ];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void The_last_columns_are_the_p_value_and_counts_made_by_hand()
    {
        var markers = new SimulatedGenotypes(90, 30, 1, 0.05, 0.95, 0.03);
        string data = scratch.Write(
            "d.csv",
            $"id,left,right\n{string.Concat(Enumerable.Range(0, 90).Select(i => $"s{i},{i % 5},{(i % 3 == 0 ? "Inf" : i % 5 + 1)}\n"))}"
        );
        ToolRun
            .Of(
                "screen",
                data,
                "--markers",
                markers.Write(scratch["g"]),
                "--min-allele-count",
                "1",
                "--out",
                scratch["out"]
            )
            .Succeeded();
        string[][] rows = Table("out/markers.tsv");
        Assert.Equal(["neg_log_10_fdr", "p_value", "minor_allele_count", "carrier_events"], rows[0][14..]);
        foreach ((int j, string[] row) in rows[1..].Index())
        {
            // Every fifteenth subject is censored at time 0, and so is not analysed.
            var called = markers
                .Column(j)
                .Index()
                .Where(call => !double.IsNaN(call.Item) && call.Index % 15 != 0)
                .ToList();
            double major = called.Average(call => call.Item) <= 1 ? 0 : 2;
            Assert.Equal(
                $"{called.Sum(call => Math.Abs(call.Item - major))} {called.Count(call => call.Item != major && call.Index % 3 != 0)}",
                $"{row[16]} {row[17]}"
            );
            Assert.Equal(double.Parse(row[7], null), -Math.Log10(double.Parse(row[15], null)), 1e-12);
        }

        Assert.Equal("5.000000E-1001", ScreenFile.PValue(1000 + Math.Log10(2)));
    }

    [Fact]
    [SuppressMessage("Security", "CA5351", Justification = "The format names this checksum.")]
    public void The_export_has_the_formats_codes_order_and_metadata()
    {
        string[] changes =
        [
            "X rs1 0 7 a G",
            "26 rs2 0 9 A G",
            "25 rs3 0 5 AT G",
            "chrY 24:3 0 3 A G",
            "0 rs5 0 1 A G",
            "1 rs6 0 0 A G",
            "1 rs7 0 1 I D",
            "chr10 rs8 0 1 A G",
        ];
        File.Copy(Bed, scratch["g.bed"]);
        File.Copy(Path.ChangeExtension(Bed, "fam"), scratch["g.fam"]);
        File.WriteAllLines(
            scratch["g.bim"],
            [.. changes, .. Enumerable.Range(9, 32).Select(j => $"2 rs{j} 0 {1000 - j} C T")]
        );
        var run = ToolRun
            .Of(["screen", Data, "--markers", scratch["g.bed"], "--out", scratch["out"], .. Study])
            .Succeeded();
        Assert.Contains("leaves out 3 of the tested markers", run.Error);
        string[][] rows = Table("out/gwas-ssf.tsv");
        Assert.Equal(
            "chromosome base_pair_location effect_allele other_allele beta standard_error effect_allele_frequency neg_log_10_p_value rsid n",
            string.Join(' ', rows[0])
        );
        Assert.Equal(
            ["2 991 C T rs9", "10 1 A G rs8", "23 5 AT G rs3", "23 7 A G rs1", "24 3 A G #NA", "25 9 A G rs2"],
            rows[32..].Select(row => string.Join(' ', [.. row[..4], row[8]]))
        );
        Assert.Equal(Table("out/markers.tsv")[3][4..8], rows[34][4..8]);
        string[] metadata = File.ReadAllLines(scratch["out/gwas-ssf.tsv-meta.yaml"]);
        string checksum = Convert.ToHexStringLower(MD5.HashData(File.ReadAllBytes(scratch["out/gwas-ssf.tsv"])));
        string[] expected =
        [
            $"data_file_md5sum: \"{checksum}\"",
            @"  - ""a \u0022trait\u0022\u000akey: 1""",
            "    sample_size: 1199",
            "adjusted_covariates: [\"age\", \"sex\"]",
        ];
        Assert.All(expected, line => Assert.Contains(line, metadata));

        // A later screen in the folder must not leave an export that no longer matches it.
        ToolRun.Of("screen", Data, "--markers", Bed, "--out", scratch["out"]).Succeeded();
        Assert.Equal(["markers.tsv", "report.html", "screen.json"], scratch.List("out"));
    }

    [Fact]
    public void What_cannot_be_exported_is_refused_before_the_work()
    {
        string[] screen = ["screen", Data, "--markers", Bed],
            output = ["--out", scratch["out"]];
        Assert.Contains("also needs --ancestry, --genotyping", ToolRun.Refused([.. screen, .. output, .. Study[..5]]));
        Assert.Contains("--trait does not apply", ToolRun.Refused([.. screen, .. output, .. Study[1..]]));
        Assert.Contains("without --out", ToolRun.Refused([.. screen, .. Study]));
        Assert.Contains(
            "one effect",
            ToolRun.Refused([.. screen, .. output, .. Study, "--model", "pooled", "--separate-effects"])
        );
        string table = scratch.Write(
            "m.csv",
            $"id,m\n{string.Concat(File.ReadLines(Data).Skip(1).Select((line, i) => $"{line.Split(',')[0]},{i % 7}\n"))}"
        );
        Assert.Contains("holds genotypes", ToolRun.Refused(["screen", Data, "--markers", table, .. output, .. Study]));
        scratch.Write("gwas-ssf.tsv", "mine\n");
        Assert.Contains("was not written by GpuSurv", ToolRun.Refused([.. screen, "--out", scratch.Folder, .. Study]));
    }

    [Fact]
    public void The_library_replaces_its_own_export_and_no_other_file()
    {
        CancellationToken cancellation = TestContext.Current.CancellationToken;
        Cohort cohort = CohortFile.Read(Data).Cohort;
        ScreenResult result = Survival.Screen(
            cohort,
            MarkerFile.Open(Bed, cancellation: cancellation),
            new() { Backend = BackendKind.Cpu },
            null,
            cancellation
        );
        int Save(string name, bool overwrite = false) =>
            GwasSsfFile.Save(
                result,
                scratch[name],
                new("onset", "GRCh38", "European", "array"),
                overwrite,
                cancellation
            );
        Assert.Equal((0, 0, 41), (Save("a.tsv"), Save("a.tsv"), Table("a.tsv").Length));
        scratch.Write("b.tsv-meta.yaml", "mine\n");
        Assert.Throws<IOException>(() => Save("b.tsv"));
        Assert.Throws<InputException>(() => Save("b.csv"));
        Assert.Equal(["a.tsv", "a.tsv-meta.yaml", "b.tsv-meta.yaml"], scratch.List());
        Assert.Equal(0, Save("b.tsv", overwrite: true));
    }

    private string[][] Table(string name) => [.. File.ReadLines(scratch[name]).Select(line => line.Split('\t'))];
}
