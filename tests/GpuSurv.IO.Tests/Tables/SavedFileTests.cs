using System.Text;
using ClosedXML.Excel;
using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>One cohort, saved as many programs save it.</summary>
public class SavedFileTests
{
    private const double Inf = double.PositiveInfinity;

    private static readonly string Clean = File.ReadAllText(Sample("clean.csv"));

    private static readonly Dictionary<string, Func<byte[]>> Forms = new()
    {
        ["Windows line ends"] = () => Bytes(Clean.Replace("\n", "\r\n")),
        ["doubled carriage returns"] = () => Bytes(Clean.Replace("\n", "\r\r\n")),
        ["old Mac line ends"] = () => Bytes(Clean.Replace('\n', '\r')),
        ["no final line end"] = () => Bytes(Clean.TrimEnd()),
        ["DOS end mark"] = () => Bytes(Clean + "\u001A"),
        ["Excel CSV UTF-8"] = () =>
            Encoded(Encoding.UTF8, Clean.Replace("Inf", "").Replace("\n", ",,\r\n") + ",,,,,,,,\r\n,,,,,,,,\r\n"),
        ["Excel CSV Windows-1252"] = () => CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetBytes(Clean),
        ["Excel Unicode text"] = () => Encoded(Encoding.Unicode, Separated("\t").Replace("\n", "\r\n")),
        ["Excel in German"] = () => Bytes(Separated(";").Replace('.', ',')),
        ["Excel separator hint"] = () => Bytes("sep=;\n" + Separated(";")),
        ["UTF-16 big-endian"] = () => Encoded(Encoding.BigEndianUnicode, Clean),
        ["UTF-16 with no mark"] = () => Encoding.Unicode.GetBytes(Clean),
        ["UTF-32"] = () => Encoded(Encoding.UTF32, Clean),
        ["tabs with decimal commas"] = () => Bytes(Separated("\t").Replace('.', ',')),
        ["bars"] = () => Bytes(Separated("|")),
        ["aligned with spaces"] = () =>
            Bytes("  " + Separated("    ", Clean.Replace(",,", ",NA,")).Replace("\n", " \n  ")),
        ["title and blank rows"] = () =>
            Bytes("Trial cohort, final\nTimes in years,,,,,,\n\n" + Clean.Replace("P04", "\n \nP04")),
        ["stray spaces"] = () => Bytes(Separated(" , ").Replace("Århus", "Århus\u00A0").Replace("47", "\u00A047")),
        ["full-width digits"] = () => Bytes(Clean.Replace("61.25", "６１．２５")),
        ["NumPy header"] = () =>
            Bytes(
                "# " + Clean.Replace("Inf", "inf").Replace(",,", ",nan,").Replace("61.25", "6.125000000000000000e+01")
            ),
        ["SAS"] = () =>
            Encoding.Latin1.GetBytes(
                Clean
                    .Replace("id,left,right", "ID,LEFT,RIGHT")
                    .Replace("Inf", ".")
                    .Replace(",,", ",.M,")
                    .Replace("12000", "1.2E4")
            ),
        ["Stata"] = () => Bytes(Clean.Replace("Inf", "").Replace(",0.5,", ",.5,").Replace(",,1000", ",.a,1000")),
        ["gzip"] = () => Gzip(Bytes(Clean)),
        ["gzip in two members"] = () => [.. Gzip(Bytes(Clean[..100])), .. Gzip(Bytes(Clean[100..]))],
        ["gzip of UTF-16"] = () => Gzip(Encoded(Encoding.Unicode, Clean)),
        ["gzip of Parquet"] = () => Gzip(File.ReadAllBytes(Sample("duckdb.parquet"))),
        ["xlsx"] = () => Workbook(Cells(numbersAsText: false)),
        ["xlsx with numbers as text"] = () => Workbook(Cells(numbersAsText: true)),
        ["xlsx with a title and a sheet of notes"] = () => Workbook(Cells(numbersAsText: false), sheet =>
            {
                sheet.Row(1).InsertRowsAbove(2);
                sheet.Column(1).InsertColumnsBefore(1);
                sheet.Range("B1:E1").Merge().FirstCell().Value = "Trial cohort, final";
                sheet.Workbook.AddWorksheet("Read me", 1).Cell("A1").Value = "Times are in years.";
            }),
    };

    public static TheoryData<string> FormNames => [.. Forms.Keys];

    public static TheoryData<string> SampleNames =>
        [
            .. Directory
                .GetFiles(Sample(""))
                .Select(path => Path.GetFileName(path))
                .Where(name => name is not ("types.parquet" or "write.R" or "README.md" or ".gitattributes")),
        ];

    [Theory]
    [MemberData(nameof(FormNames))]
    public void Each_way_of_saving_gives_the_clean_cohort(string form) => AssertClean(Read(Forms[form]()));

    [Theory]
    [MemberData(nameof(SampleNames))]
    public void Files_from_R_Arrow_and_DuckDB_give_the_clean_cohort(string name) =>
        AssertClean(CohortFile.Read(Sample(name)));

    [Fact]
    public void The_summary_names_the_format_and_warns_of_a_guessed_code_page()
    {
        Assert.Equal("semicolon-separated text with decimal commas", Read(Forms["Excel in German"]()).Summary.Format);
        Assert.Equal("UTF-16", Read(Forms["Excel Unicode text"]()).Summary.Encoding);
        Warned(Read(Forms["Excel CSV Windows-1252"]()).Summary, "Windows-1252");
    }

    private static void AssertClean(CohortFile file)
    {
        var cohort = file.Cohort;
        Assert.Equal(["P01", "P02", "P03", "P04", "P05", "P07", "P08"], cohort.Ids);
        Assert.Equal([0, 1.125, 3, 0.5, 6, 0, 7.5], cohort.Left);
        Assert.Equal([2.5, Inf, 3, 4.75, Inf, 1, Inf], cohort.Right);
        Assert.Equal(
            ["age", "dose", "site=Zürich", "site=Århus", "smoker"],
            cohort.Covariates.Select(covariate => covariate.Name)
        );
        Assert.Equal([61.25, 47, 55.5, 70.125, 38, 66, 52.75], cohort.Covariates[0].Values);
        Assert.Equal([1500, 250, 1000, 250, 12000, 500, 250], cohort.Covariates[1].Values);
        Assert.Equal([1, 0, 1, 0, 0, 0, 0], cohort.Covariates[2].Values);
        Assert.Equal([0, 1, 0, 0, 1, 0, 1], cohort.Covariates[3].Values);
        Assert.Equal([1, 0, 0, 1, 0, 1, 0], cohort.Covariates[4].Values);
        Assert.Equal("Lyon, Sud", file.Summary.Factors[0].Levels[0]);
        Assert.Equal((8, 7), (file.Summary.RowsRead, file.Summary.RowsUsed));
    }

    private static byte[] Encoded(Encoding encoding, string text) =>
        [.. encoding.GetPreamble(), .. encoding.GetBytes(text)];

    private static string Separated(string separator, string? text = null) =>
        (text ?? Clean).Replace(", ", "~").Replace(",", separator).Replace("~", ", ");

    private static XLCellValue[][] Cells(bool numbersAsText) =>
        [
            .. Separated("|")
                .Replace("\"", "")
                .TrimEnd()
                .Split('\n')
                .Select(line =>
                    line.Split('|')
                        .Select(
                            XLCellValue (text) =>
                                text is "" or "Inf" ? Blank.Value
                                : !numbersAsText && double.TryParse(text, out double number) ? number
                                : text
                        )
                        .ToArray()
                ),
        ];
}
