using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>Durations, dates, ids and odd types as Arrow, pandas, polars, DuckDB and openpyxl store them.</summary>
public class StoredTypeTests
{
    /// <summary>Files named TABLE.WRITER.ENDING, each of which holds the values of TABLE.csv.</summary>
    public static TheoryData<string> Twins =>
        [.. Directory.GetFiles(Typed("")).Select(path => Path.GetFileName(path)).Where(name => name.Count('.') == 2)];

    [Theory]
    [MemberData(nameof(Twins))]
    public void A_typed_file_reads_as_its_text_does(string name)
    {
        var options = new TableOptions { KeepText = column => column is "id" or "int64" };
        Table expected = Table.Read(Typed($"{name.Split('.')[0]}.csv"), options),
            actual = Table.Read(Typed(name), options);

        Assert.Equal(expected.RowCount, actual.RowCount);
        Assert.All(expected.Columns, column =>
        {
            Column read = actual.Require(column.Name, "the test");
            for (int row = 0; row < expected.RowCount; row++)
            {
                // A duration is divided on its way to days, so its last bit may differ.
                if (
                    name.StartsWith("durations", StringComparison.Ordinal)
                    && column.Name != "id"
                    && column.IsNumber(row)
                )
                    Assert.Equal(column.Cells[row], read.Cells[row], 1e-11);
                else
                    Assert.Equal(column.Text(row), read.Text(row));
            }
        });
    }

    [Fact]
    public void The_summary_says_that_durations_are_in_days() =>
        Assert.Equal("Parquet with durations in days", Table.Read(Typed("durations.polars.parquet")).Format);

    [Theory]
    [InlineData("odd.arrow.parquet", "map", "lists or records")]
    [InlineData("odd.arrow.parquet", "bytes", "binary values")]
    [InlineData("odd.arrow.parquet", "far", "outside the years 1 to 9999")]
    [InlineData("months.parquet", "months", "intervals in months")]
    public void An_odd_column_is_refused_only_if_it_is_used(string name, string column, string cause)
    {
        Assert.Equal(3, CohortFile.Read(Typed(name), new() { Covariates = [] }).Cohort.Right[0]);
        Refused(() => CohortFile.Read(Typed(name), new() { Covariates = [], Right = column }), $"'{column}'", cause);
    }

    [Theory]
    [InlineData("markers-sample.parquet")]
    [InlineData("markers-IID.parquet")]
    public void The_ids_of_a_marker_table_are_text(string name) =>
        Assert.Equal(["007", "1e3"], MarkerFile.Open(Typed(name)).Subjects);

    [Fact]
    public void The_ids_in_a_pandas_index_are_text() =>
        Assert.Equal(["007", "1e3"], SubjectFile.Read(Typed("index.parquet"), ["left"], []).Ids);

    private static string Typed(string name) => Path.Combine(Sample("typed"), name);
}
