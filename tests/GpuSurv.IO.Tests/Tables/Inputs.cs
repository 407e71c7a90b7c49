using System.IO.Compression;
using System.Text;
using ClosedXML.Excel;

namespace GpuSurv.IO.Tests;

/// <summary>Puts a test's content in a file for as long as it takes to read it.</summary>
internal static class Inputs
{
    public static string Sample(string name) => Repository.File("tests", "GpuSurv.IO.Tests", "Samples", name);

    public static T With<T>(byte[] content, Func<string, T> read)
    {
        var folder = Directory.CreateTempSubdirectory("gpusurv-");
        try
        {
            string path = Path.Combine(folder.FullName, "data");
            File.WriteAllBytes(path, content);
            return read(path);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    public static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

    public static CohortFile Read(byte[] content, ReadOptions? options = null) =>
        With(content, path => CohortFile.Read(path, options));

    public static CohortFile Read(string text, ReadOptions? options = null) => Read(Bytes(text), options);

    public static Table ReadTable(byte[] content, TableLimits? limits = null) =>
        With(content, path => Table.Read(path, new TableOptions { Limits = limits ?? new() }));

    /// <summary>Asserts that reading is refused with a message that holds each of the phrases.</summary>
    public static void Refused(Func<object?> read, params string[] phrases)
    {
        string message = Assert.Throws<InputException>(read).Message;
        Assert.All(phrases, phrase => Assert.Contains(phrase, message, StringComparison.Ordinal));
    }

    public static void Warned(ReadSummary summary, string phrase) =>
        Assert.Contains(summary.Warnings, warning => warning.Contains(phrase, StringComparison.Ordinal));

    public static byte[] Gzip(byte[] content)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Optimal))
            gzip.Write(content);
        return packed.ToArray();
    }

    /// <summary>A workbook whose sheet "Data" holds the rows, from its top left corner.</summary>
    public static byte[] Workbook(XLCellValue[][] rows, Action<IXLWorksheet>? change = null)
    {
        using var book = new XLWorkbook();
        var sheet = book.AddWorksheet("Data");
        foreach (var (r, row) in rows.Index())
        {
            foreach (var (c, value) in row.Index())
                sheet.Cell(r + 1, c + 1).Value = value;
        }
        change?.Invoke(sheet);
        var bytes = new MemoryStream();
        book.SaveAs(bytes);
        return bytes.ToArray();
    }
}
