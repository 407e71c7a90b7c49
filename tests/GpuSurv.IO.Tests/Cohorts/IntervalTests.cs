using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class IntervalTests
{
    private const double Inf = double.PositiveInfinity;

    [Theory]
    [InlineData("0", "")]
    [InlineData("", "NA")]
    [InlineData("NA", ".")]
    [InlineData("-Inf", "Inf")]
    [InlineData(".", "Infinity")]
    [InlineData("−∞", "∞")]
    [InlineData("-0", "+inf")]
    public void Open_ends_have_many_spellings(string left, string right)
    {
        var cohort = Read($"left,right\n{left},2\n3,{right}\n4,4\n").Cohort;
        Assert.Equal([0, 3, 4], cohort.Left);
        Assert.Equal([2, Inf, 4], cohort.Right);
    }

    [Fact]
    public void A_row_open_at_both_ends_is_left_out_and_reported()
    {
        var file = Read("left,right,x\n1,2,5\nNA,Inf,6\n3,4,7\n");
        Assert.Equal([5, 7], file.Cohort.Covariates[0].Values);
        Assert.Equal(new DroppedRows("open at both ends", 1), Assert.Single(file.Summary.Dropped));
        Warned(file.Summary, "(row 3)");
        Assert.Equal("data, row 4", file.Cohort.PlaceOf(1));
    }

    [Theory]
    [InlineData("1,2\n3,0", "row 3", "--open-code 0")]
    [InlineData("1,2\n3,-1", "row 3", "--open-code -1")]
    [InlineData("9999,2\n3,4", "row 2", "--open-code 9999")]
    [InlineData("1,2\n-9,4", "row 3", "--open-code -9")]
    [InlineData("2,1\n4,3", "row 2", "swapped")]
    [InlineData("1,2\n4,3", "row 3", "Correct one")]
    [InlineData("Inf,Inf", "row 2", "cannot be infinite")]
    [InlineData("0,Inf", "every interval", "open at both ends")]
    public void An_impossible_interval_names_its_row_and_a_remedy(string rows, string place, string remedy) =>
        Refused(() => Read("left,right\n" + rows), place, remedy);

    [Theory]
    [InlineData(0)]
    [InlineData(-1)]
    [InlineData(9999)]
    public void An_open_code_opens_either_end(int code)
    {
        var cohort = Read($"left,right\n{code},2\n3,{code}\n", new() { OpenCode = code }).Cohort;
        Assert.Equal([0, 3], cohort.Left);
        Assert.Equal([2, Inf], cohort.Right);
    }

    [Fact]
    public void Likely_codes_and_empty_columns_are_warned_of()
    {
        Warned(Read("left,right\n1,9999\n2,9999\n3,Inf\n").Summary, "--open-code 9999");
        Warned(Read("left,right\n,1\n,2\n").Summary, "'left' is empty in every row");
    }

    [Fact]
    public void Extreme_scales_and_narrow_intervals_keep_every_digit()
    {
        var cohort = Read("left,right,x\n1,1.0000000000001,1000000000.25\n3.15e9,3.16e9,1e-9\n").Cohort;
        Assert.Equal([1.0000000000001, 3.16e9], cohort.Right);
        Assert.Equal([1000000000.25, 1e-9], cohort.Covariates[0].Values);
    }

    [Theory]
    [InlineData("2020-02-27,2020-03-01,2020-03-11")]
    [InlineData("2020/2/27,2020/3/1,2020/3/11")]
    [InlineData("27/02/2020,01/03/2020,11/03/2020")]
    [InlineData("2/27/2020,3/1/2020,3/11/2020")]
    [InlineData("27.02.2020,01.03.2020,11.03.2020")]
    [InlineData("27FEB2020,01MAR2020,11MAR2020")]
    [InlineData("27feb2020,01mar2020,11mar2020")]
    [InlineData("27-Feb-2020,1 March 2020,\"Mar 11, 2020\"")]
    [InlineData("27FEB2020:06:00:00,2020-03-01 06:00:00,2020-03-11T08:00:00+02:00")]
    [InlineData("43888,43891,43901")]
    public void Dates_become_days_since_the_origin(string row)
    {
        var cohort = Read($"start,left,right\n{row}\n", new() { Origin = "start" }).Cohort;
        Assert.Equal((3, 13, 0), (cohort.Left[0], cohort.Right[0], cohort.Covariates.Count));
    }

    [Theory]
    [InlineData("01/02/2020,02/03/2020,04/05/2020", "day or the month first")]
    [InlineData("13/02/2020,02/14/2020,", "has the month first")]
    [InlineData("27/02/20,01/03/20,", "four-digit year")]
    [InlineData("2020-02-27,2020-02-30,", "is not a date")]
    [InlineData("2020-02-27,2020-02-26,", "before the origin")]
    [InlineData("2020-02-27,5,", "origin column holds dates")]
    [InlineData("20200227,20200301,", "date written as one number")]
    [InlineData("2020-02-27,2020-03-01,\n,2020-03-01,", "origin is missing")]
    public void A_doubtful_date_is_refused(string rows, string cause) =>
        Refused(() => Read($"start,left,right\n{rows}\n", new() { Origin = "start" }), cause);

    [Fact]
    public void Dates_with_no_origin_ask_for_one() => Refused(() => Read("left,right\n2020-03-01,\n"), "--origin");

    [Fact]
    public void Columns_with_roles_reach_the_cohort_and_are_not_covariates()
    {
        var file = Read(
            "Who,A,B,w,in,out,fold,centre,x\n007,1,2,0,,9,b,01,5\n008,0,,1,0,,a,02,6\n009,3,4,2.5,1,,a,03,7\n",
            new()
            {
                Id = "who",
                Left = "a",
                Right = "b",
                Weights = "w",
                TruncateLeft = "in",
                TruncateRight = "out",
                FoldColumn = "fold",
                LabelColumns = ["centre"],
            }
        );
        Assert.Equal(["007", "009"], file.Cohort.Ids);
        Assert.Equal([0, 2.5], file.Cohort.Weights);
        Assert.Equal([0, 1], file.Cohort.TruncateLeft);
        Assert.Equal([9, Inf], file.Cohort.TruncateRight);
        Assert.Equal([2, 1], file.Cohort.Folds);
        Assert.Equal(["01", "03"], file.Labels["centre"]);
        Assert.Equal("x", Assert.Single(file.Cohort.Covariates).Name);
    }

    [Fact]
    public void A_missing_weight_is_refused() =>
        Refused(() => Read("left,right,w\n1,2,1\n1,2,\n", new() { Weights = "w" }), "row 3, column 'w'");

    [Fact]
    public void A_misspelt_column_gets_a_suggestion() =>
        Refused(() => Read("left,rihgt\n1,2\n"), "Did you mean 'rihgt'?");
}
