using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class LimitTests
{
    private static readonly byte[] Parquet = File.ReadAllBytes(Sample("duckdb.parquet"));

    [Fact]
    public void A_long_line_is_refused() =>
        Refused(
            () => ReadTable(Bytes("a,b\n1," + new string('x', 3 << 20)), new() { LineBytes = 1 << 20 }),
            "row 2 is longer than 1 MiB"
        );

    [Fact]
    public void Too_many_columns_are_refused()
    {
        Refused(() => ReadTable(Bytes(Repeat("a,", 1_000_000) + "a\n")), "more than 1,000,000 columns");
        Refused(() => ReadTable(Parquet, new() { Columns = 6 }), "more than 6 columns");
    }

    [Fact]
    public void A_wide_table_is_read() =>
        Assert.Equal(
            50_000,
            Read(
                $"left,right,{string.Join(',', Enumerable.Range(0, 50_000).Select(i => $"x{i}"))}\n1,2{Repeat(",1", 50_000)}"
            ).Cohort.Covariates.Count
        );

    [Fact]
    public void Too_much_decompressed_data_is_refused_in_every_format()
    {
        Refused(
            () => ReadTable(Gzip(Bytes("a,b\n" + Repeat("1,2\n", 1 << 19))), new() { DecompressedBytes = 1 << 20 }),
            "more than 1 MiB"
        );
        Refused(() => ReadTable(Parquet, new() { DecompressedBytes = 100 }), "more than 100 bytes");
        Refused(
            () =>
                ReadTable(
                    Workbook([
                        ["a"],
                        [1],
                    ]),
                    new() { BufferedBytes = 1000 }
                ),
            "more than 1000 bytes"
        );
    }

    [Fact]
    public void A_stray_cell_in_a_sheets_far_corner_is_refused() =>
        Refused(
            () =>
                ReadTable(
                    Workbook(
                        [
                            ["a"],
                            [1],
                        ],
                        sheet => sheet.Cell(1_000_000, 10_000).Value = 1
                    )
                ),
            "spans more than"
        );

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_table_too_large_for_memory_is_refused_before_the_memory_is_taken(bool gzip)
    {
        byte[] text = Bytes("a,b\n" + Repeat("1,2\n", 2_000_000));
        long allocated = With(gzip ? Gzip(text) : text, path =>
            Allocated(() =>
                Refused(
                    () => Table.Read(path, new() { Limits = new() { Cells = 16_000_000 } }),
                    "1,000,000 rows",
                    "memory"
                )
            )
        );
        Assert.InRange(allocated, 0, 2 << 20);
    }

    [Theory]
    [InlineData(1_000)]
    [InlineData(10_000)]
    public void Reading_allocates_little_more_than_the_numbers(int rows)
    {
        string text =
            $"left,right,{string.Join(',', Enumerable.Range(0, 198).Select(i => $"x{i}"))}\n"
            + Repeat($"1,2{Repeat(",0.25", 198)}\n", rows);
        long allocated = With(Bytes(text), path => Allocated(() => CohortFile.Read(path)));
        Assert.InRange(allocated, 8 * 200 * rows, 9 * 200 * rows + (2 << 20));
    }

    [Fact]
    public void Too_many_levels_are_refused()
    {
        static string Levels(int count) =>
            "left,right,site\n" + string.Concat(Enumerable.Range(0, 3 * count).Select(i => $"1,2,s{i % count}\n"));
        Assert.Equal(99, Read(Levels(100)).Cohort.Covariates.Count);
        Refused(() => Read(Levels(101)), "'site'", "--categorical");
        Assert.Equal(999, Read(Levels(1000), new() { Categorical = ["site"] }).Cohort.Covariates.Count);
        Refused(() => Read(Levels(1001), new() { Categorical = ["site"] }), "more than 1,000");
    }

    private static string Repeat(string text, int times) => string.Concat(Enumerable.Repeat(text, times));

    private static long Allocated(Action action)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        action();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
