using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class QuotingTests
{
    [Theory]
    [InlineData("""  "D:\scans\"  """, """D:\scans\""")]
    [InlineData("""  "to ""D:\scans\"", then read"  """, """to "D:\scans\", then read""")]
    [InlineData("""  "a \""b\"" c"  """, """a \"b\" c""")]
    [InlineData("""  "R's \"escaped\" quotes"  """, """R's "escaped" quotes""")]
    [InlineData("""  "height 5\""  """, "height 5\"")]
    public void A_backslash_escapes_a_quote_only_where_RFC_4180_has_no_reading(string field, string text)
    {
        Table table = ReadTable(Bytes($"left,note,right\n1,{field.Trim()},2\n3,\"plain\",4\n5,{field.Trim()},6\n"));

        Assert.Equal([text, "plain", text], Enumerable.Range(0, 3).Select(table.Columns[1].Text));
        Assert.Equal([2, 4, 6], table.Columns[2].Cells);
    }

    /// <summary>The file spans several of the reader's buffers, so that fields are also cut at their ends.</summary>
    [Theory]
    [InlineData(',')]
    [InlineData('\t')]
    [InlineData(';')]
    public void Any_text_that_is_quoted_by_RFC_4180_reads_back(char separator)
    {
        var random = new Random(separator);
        string Draw() =>
            $"a{new string(random.GetItems<char>("\\\\\"\",;\t \nb", random.Next(8)))}{"b\\\""[random.Next(3)]}";
        string[] notes = [.. Enumerable.Range(0, 40_000).Select(_ => Draw())];
        string Row(string note, int row) => $"{row}{separator}\"{note.Replace("\"", "\"\"")}\"{separator}{row + 1}\r\n";
        byte[] file = Bytes($"left{separator}note{separator}right\r\n{string.Concat(notes.Select(Row))}");

        Table table = With(file, path => Table.Read(path, new() { ExpectedNames = ["left", "right"] }));

        Assert.Equal(notes, Enumerable.Range(0, table.RowCount).Select(table.Columns[1].Text));
        Assert.Equal(notes.Length + 1 + notes.SkipLast(1).Sum(note => note.Count('\n')), table.Line(notes.Length - 1));
    }
}
