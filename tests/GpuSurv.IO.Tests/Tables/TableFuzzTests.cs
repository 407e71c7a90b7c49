using System.IO.Compression;
using System.Text;
using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>
/// Damages good files at random. Each must be read or refused, within a cap on time and memory. GPUSURV_FUZZ_ROUNDS
/// sets how many.
/// </summary>
[CollectionDefinition(nameof(TableFuzzTests), DisableParallelization = true)]
[Collection(nameof(TableFuzzTests))]
public class TableFuzzTests
{
    private const long MemoryCap = 256 << 20;

    private static readonly TimeSpan TimeCap = TimeSpan.FromSeconds(30);

    private static readonly int Rounds = Fuzz.Rounds(300);

    private static readonly string[] Tokens =
    [
        ",",
        ";",
        "\t",
        " ",
        "\"",
        "\\\"",
        "\n",
        "\r",
        ".",
        "-",
        "NA",
        "Inf",
        "-Inf",
        "1e999",
        "99999999",
        "TRUE",
        "id",
        "left",
        "2021-02-30",
        "\uFEFF",
        "\u00A0",
        "#",
    ];

    [Theory]
    [InlineData("clean.csv")]
    [InlineData("r-write-csv2.csv")]
    [InlineData("r-write-table.txt")]
    [InlineData("r-write-csv.csv.gz")]
    [InlineData("arrow-plain.parquet")]
    [InlineData("arrow-zstd-v2.parquet")]
    [InlineData("duckdb.parquet")]
    [InlineData("typed/odd.arrow.parquet")]
    public Task A_damaged_sample_is_read_or_refused(string name)
    {
        byte[] original = File.ReadAllBytes(Sample(name));
        return ReadOrRefuse(random => Mutate(original, random), new());
    }

    [Fact]
    public Task Damaged_visits_with_dates_in_UTF16_are_read_or_refused()
    {
        byte[] original = Bytes(
            "id,start,time,state,arm\n1,27/02/2020,01/03/2020,0,A\n1,27/02/2020,11mar2020,1,A\n2,2021-01-01,2021-02-01T06:00,0,B\n"
        );
        return ReadOrRefuse(
            random => Encoding.Convert(Encoding.UTF8, Encoding.Unicode, Mutate(original, random)),
            new() { Origin = "start" }
        );
    }

    [Fact]
    public Task A_Parquet_footer_that_ends_inside_a_number_is_refused() =>
        Task.Run(() =>
                Refused(() => Read([.. "PAR1"u8, 0x15, 0x80, 0x80, 0x80, 4, 0, 0, 0, .. "PAR1"u8]), "damaged Parquet")
            )
            .WaitAsync(TimeCap);

    [Fact]
    public Task A_Parquet_page_that_claims_a_gigabyte_is_refused()
    {
        byte[] original = File.ReadAllBytes(Sample("arrow-plain.parquet"));

        // The first page's size follows the magic number, the page's type and a field's tag.
        return ReadOrRefuse(
            _ => [.. original[..7], 0xFE, 0xFF, 0xFF, 0xFF, 0x07, .. original[(original[7] < 0x80 ? 8 : 9)..]],
            new()
        );
    }

    /// <summary>The damage is done inside the archive, where no checksum catches it.</summary>
    [Fact]
    public Task A_damaged_workbook_is_read_or_refused()
    {
        byte[] original = Workbook([
            ["left", "right", "arm"],
            [1, 2.5, "A"],
            [3, "Inf", "B"],
        ]);
        return ReadOrRefuse(
            random =>
            {
                var bytes = new MemoryStream();
                bytes.Write(original);
                using (var archive = new ZipArchive(bytes, ZipArchiveMode.Update, leaveOpen: true))
                {
                    using var part = archive
                        .GetEntry(
                            random.GetItems(["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml"], 1)[
                                0
                            ]
                        )!
                        .Open();
                    var content = new MemoryStream();
                    part.CopyTo(content);
                    part.SetLength(0);
                    part.Write(Mutate(content.ToArray(), random));
                }
                return bytes.ToArray();
            },
            new()
        );
    }

    private static async Task ReadOrRefuse(Func<Random, byte[]> damage, ReadOptions options)
    {
        int refused = 0;
        for (int seed = 0; seed < Rounds; seed++)
        {
            byte[] content = damage(new Random(seed));
            long before = GC.GetTotalAllocatedBytes();
            var error = await Record.ExceptionAsync(() =>
                Task.Run(() => AssertSound(Read(content, options).Cohort)).WaitAsync(TimeCap)
            );
            Assert.True(error is null or InputException, $"Seed {seed}: {error}");
            Assert.True(GC.GetTotalAllocatedBytes() - before < MemoryCap, $"Seed {seed} took too much memory: {error}");
            refused += error is null ? 0 : 1;
        }
        Assert.NotEqual(0, refused);
    }

    private static void AssertSound(Cohort cohort)
    {
        Assert.All(cohort.Left.Zip(cohort.Right), ends =>
            Assert.True(double.IsFinite(ends.First) && ends.First >= 0 && ends.Second >= ends.First)
        );
        Assert.All(cohort.Covariates, covariate =>
            Assert.Equal(cohort.Left.Count, covariate.Values.Count(double.IsFinite))
        );
    }

    private static byte[] Mutate(byte[] original, Random random)
    {
        var bytes = original.ToList();
        for (int changes = random.Next(1, 4); changes > 0 && bytes.Count > 0; changes--)
        {
            int at = random.Next(bytes.Count),
                length = random.Next(Math.Min(30, bytes.Count - at) + 1);
            switch (random.Next(7))
            {
                case 0:
                    bytes.RemoveRange(at, length);
                    break;
                case 1:
                    bytes.InsertRange(random.Next(bytes.Count), bytes.GetRange(at, length));
                    break;
                case 2:
                    bytes.InsertRange(at, Bytes(Tokens[random.Next(Tokens.Length)]));
                    break;
                case 3:
                    bytes[at] ^= (byte)(1 << random.Next(8));
                    break;
                case 4:
                    bytes[at] = 0xFF;
                    break;
                case 5:
                    bytes[at] = (byte)random.Next('0', '9' + 1);
                    break;
                default:
                    bytes[at] = (byte)random.Next(256);
                    break;
            }
        }
        return [.. bytes];
    }
}
