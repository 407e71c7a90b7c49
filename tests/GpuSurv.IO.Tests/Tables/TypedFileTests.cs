using ClosedXML.Excel;
using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>What workbooks and Parquet files hold that text cannot.</summary>
public class TypedFileTests
{
    private static readonly XLCellValue[][] Two =
    [
        ["left", "right"],
        [1, 2],
        [3, 4],
    ];

    [Fact]
    public void An_error_cell_is_not_an_open_end() =>
        Refused(
            () => Read(Workbook(Two, sheet => sheet.Cell("B3").Value = XLError.DivisionByZero)),
            "row 3, column 'right'",
            "#DIV/0!"
        );

    [Fact]
    public void A_formula_with_no_saved_value_is_not_an_open_end() =>
        Refused(
            () => Read(Workbook(Two, sheet => sheet.Cell("B3").FormulaA1 = "A3+1")),
            "row 3, column 'right'",
            "no saved value"
        );

    [Fact]
    public void Excels_not_available_is_missing() =>
        Assert.Equal(
            [2, double.PositiveInfinity],
            Read(Workbook(Two, sheet => sheet.Cell("B3").Value = XLError.NoValueAvailable)).Cohort.Right
        );

    [Fact]
    public void Two_likely_sheets_are_ambiguous_unless_one_is_hidden()
    {
        Refused(() => Read(Workbook(Two, sheet => sheet.CopyTo("Old"))), "'Data', 'Old'");
        Assert.Equal(
            [2, 4],
            Read(Workbook(Two, sheet => sheet.CopyTo("Old").Hide().Cell("B3").Value = 9)).Cohort.Right
        );
    }

    [Fact]
    public void A_workbooks_dates_count_days_and_its_display_format_rounds_nothing()
    {
        byte[] book = Workbook(
            [
                ["start", "left", "right", "x"],
                [new DateTime(2020, 2, 27), new DateTime(2020, 3, 1), new DateTime(2020, 3, 11, 12, 0, 0), 1.234],
            ],
            sheet => sheet.Cell("D2").Style.NumberFormat.Format = "0%"
        );
        var cohort = Read(book, new() { Origin = "start" }).Cohort;
        Assert.Equal((3, 13.5, 1.234), (cohort.Left[0], cohort.Right[0], cohort.Covariates[0].Values[0]));
    }

    [Fact]
    public void Parquet_types_become_numbers_dates_and_ids()
    {
        var cohort = CohortFile
            .Read(Sample("types.parquet"), new() { Origin = "stamp", Covariates = ["price", "single", "small"] })
            .Cohort;
        Assert.Equal(["9007199254740993", "9007199254740992"], cohort.Ids);
        Assert.Equal([2.5, 30.75], cohort.Left);
        Assert.Equal([12.5, double.PositiveInfinity], cohort.Right);
        Assert.Equal([1.25, -30.1, 0.5, -2, -3, 100], cohort.Covariates.SelectMany(covariate => covariate.Values));
    }

    [Theory]
    [InlineData("list", "lists or records")]
    [InlineData("flag", "run-length encoded")]
    public void An_unreadable_Parquet_column_is_refused_in_any_role(string column, string cause)
    {
        Refused(
            () => CohortFile.Read(Sample("types.parquet"), new() { Origin = "start", Covariates = [column] }),
            cause
        );
        Refused(
            () =>
                CohortFile.Read(
                    Sample("types.parquet"),
                    new()
                    {
                        Origin = "start",
                        Covariates = [],
                        LabelColumns = [column],
                    }
                ),
            cause
        );
    }

    [Fact]
    public void Half_a_file_is_refused()
    {
        Refused(() => Read(Workbook(Two)[..2000]), "damaged workbook");
        Refused(() => Read(File.ReadAllBytes(Sample("duckdb.parquet"))[..500]), "damaged Parquet");
    }
}
