using System.Text;
using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class TextTableTests
{
    [Theory]
    [InlineData("", "is empty")]
    [InlineData("left,right\n", "no rows of data")]
    [InlineData("1,2\n3,4\n", "neither the columns")]
    [InlineData("left,right,x\n1,2,3\n1,2\n1,2,3\n", "row 3 has 2 values")]
    [InlineData("left,right,x\n1,2,3\n1,2,3,5\n1,2,3\n1,2,3\n", "row 3 has 4 values")]
    [InlineData("left,right,x\n1,2,3,5\n1,2,4,5\n", "one name fewer")]
    [InlineData("left,right,x\n1,2,\"a\n1,2,b\n", "row 2: a quotation mark")]
    [InlineData("left,right,x,x\n1,2,3,4\n", "2 columns named 'x'")]
    [InlineData("left,right,x\n1,2,\"1,234\"\n1,2,999\n", "thousands separator")]
    [InlineData("left;right;x\n1,5;2;1.234\n1;2;999\n", "thousands separator")]
    [InlineData("left;right;x;y\n1,5;2;1.234;0.5\n1;2;999;1\n", "thousands separator")]
    [InlineData("left;right\n1,5;2\n1.5;2\n", "has a point")]
    [InlineData("left,right,x\n1,2,15%\n1,2,20%\n", "not a plain number")]
    [InlineData("left,right,x\n1,2,\"a\nb\"\n\n1,oops,c\n", "row 5, column 'right'")]
    [InlineData("<stata_dta><header>", "Stata data set")]
    [InlineData("HEADER RECORD*******LIBRARY", "SAS data set")]
    [InlineData("left,right\n1,2\0\n", "binary data")]
    public void A_damaged_or_ambiguous_table_is_refused_with_its_cause(string text, string cause) =>
        Refused(() => Read(text), cause);

    [Fact]
    public void An_absent_file_or_a_folder_is_named()
    {
        Refused(() => CohortFile.Read(Sample("absent.csv")), "absent.csv", "does not exist");
        Refused(() => CohortFile.Read(Sample("")), "is a folder");
    }

    [Fact]
    public void A_fault_in_an_unused_column_does_no_harm() =>
        Assert.Equal(
            [1, 3],
            Read("left,right,cost\n1,2,\"1,234\"\n3,4,oops\n", new() { Exclude = ["cost"] }).Cohort.Left
        );

    [Fact]
    public void A_gzip_file_cut_at_any_byte_is_refused()
    {
        byte[] whole = Gzip(File.ReadAllBytes(Sample("clean.csv")));
        for (int length = 2; length < whole.Length; length++)
            Refused(() => Read(whole[..length]), "damaged or incomplete");
    }

    [Theory]
    [InlineData(',', false)]
    [InlineData('\t', true)]
    [InlineData(' ', false)]
    public void Random_cells_survive_quoting_and_buffer_ends(char separator, bool gzip)
    {
        var random = new Random(separator);
        string[] pieces = [",", "\"", "\n", "\r\n", " ", "\t", ";", "é", "word"];
        var rows = Enumerable
            .Range(0, 40_000)
            .Select(_ =>
                (Number: random.NextDouble() - 0.5, Word: $"<{string.Concat(random.GetItems(pieces, random.Next(5)))}>")
            )
            .ToList();
        var text = new StringBuilder($"number{separator}word\r\n");
        foreach (var (number, word) in rows)
            text.Append(number).Append(separator).Append('"').Append(word.Replace("\"", "\"\"")).Append("\"\r\n");

        var table = ReadTable(gzip ? Gzip(Bytes(text.ToString())) : Bytes(text.ToString()));

        Assert.Equal(rows.Select(row => row.Number), table.Columns[0].Cells);
        Assert.Equal(rows.Select(row => row.Word), Enumerable.Range(0, table.RowCount).Select(table.Columns[1].Text));
    }

    [Fact]
    public void Rows_can_be_streamed_with_their_line_numbers()
    {
        var rows = With(Gzip(Bytes("marker\ts1\ts2\nrs1\t0\t2\n\nrs2\tNA\t1\n")), path =>
        {
            using var source = TableSource.Open(path, new());
            var reader = RowReader.Open(source, new(), default);
            var seen = new List<(long, string, double)>();
            while (reader.Read())
                seen.Add((reader.Line, reader.Text(0), reader.TryNumber(1, out double value) ? value : -1));
            return seen;
        });
        Assert.Equal([(2, "rs1", 0), (4, "rs2", double.NaN)], rows);
    }

    [Fact]
    public void Cancelling_stops_the_reading() =>
        Assert.ThrowsAny<OperationCanceledException>(() =>
            CohortFile.Read(Sample("clean.csv"), null, new CancellationToken(canceled: true))
        );

    [Theory]
    [InlineData("x*", new[] { 0, 1 })]
    [InlineData("X?", new[] { 2 })]
    [InlineData("AGE", new[] { 3 })]
    [InlineData("a*b", new[] { 4 })]
    public void A_pattern_prefers_an_exact_name_and_then_its_own_letter_case(string pattern, int[] expected) =>
        Assert.Equal(expected, NamePattern.Select([pattern], ["x1", "x10", "X2", "age", "a*b", "arb"], "--covariates"));
}
