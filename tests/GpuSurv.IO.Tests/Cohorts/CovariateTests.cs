using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

public class CovariateTests
{
    private const string Gaps = "left,right,x,arm,w\n1,2,1,A,3\n1,2,NA,B,1\n1,2,5,,1\n1,2,2,B,0\n1,2,2,A,0\n";

    private static readonly Factor Arm = new("arm", ["A", "B", "C"]);

    [Fact]
    public void Text_becomes_a_factor_whose_reference_does_not_depend_on_row_order()
    {
        var cohort = Read("left,right,arm\n1,2,C\n1,2,a\n1,2,B\n").Cohort;
        Assert.Equal(["a", "B", "C"], Assert.Single(cohort.Factors).Levels);
        Assert.Equal(["arm=B", "arm=C"], Names(cohort));
        Assert.Equal([0, 0, 1, 1, 0, 0], cohort.Covariates.SelectMany(covariate => covariate.Values));
    }

    [Fact]
    public void Declared_numbers_are_levels_in_numeric_order() =>
        Assert.Equal(
            ["2", "10"],
            Read("left,right,stage\n1,2,10\n1,2,2\n1,2,2.0\n", new() { Categorical = ["st*"] }).Cohort.Factors[0].Levels
        );

    [Fact]
    public void A_level_seen_only_in_a_dropped_row_is_no_level() =>
        Assert.Equal(["arm=C"], Names(Read("left,right,arm\n0,,A\n1,2,B\n1,2,C\n").Cohort));

    [Theory]
    [InlineData("1|2|high|4", "row 4, column 'x': 'high' is not a number")]
    [InlineData("A|B|7|A", "row 4, column 'x': 7 is a number")]
    [InlineData("1|Inf|2", "row 3, column 'x': the value is infinite")]
    [InlineData("a|b|c|d|e|f", "identifiers or free text")]
    [InlineData("2020-01-01|2020-01-02", "is a date")]
    [InlineData("1|NA|NA", "2 of 3 rows have a missing value (x: 2)")]
    public void A_column_that_is_no_covariate_is_refused(string values, string cause) =>
        Refused(() => Read("left,right,x\n1,2," + values.Replace("|", "\n1,2,")), cause);

    [Fact]
    public void Suspicious_levels_are_warned_of()
    {
        Warned(Read("left,right,sex\n1,2,male\n1,2,Male\n").Summary, "differ only in letter case");
        Warned(Read("left,right,site\n1,2,Z\u00FCrich\n1,2,Zu\u0308rich\n").Summary, "accents in two ways");
        Warned(Read("left,right,sex\n1,2,male\n1,2,male\n").Summary, "is always 'male'");
    }

    [Fact]
    public void Rows_with_missing_values_are_dropped_and_counted_by_column()
    {
        var file = Read(Gaps);
        Assert.Equal([1, 2, 2], file.Cohort.Covariates[0].Values);
        Assert.Equal(new DroppedRows("a missing value (x: 1, arm: 1)", 2), Assert.Single(file.Summary.Dropped));
    }

    [Fact]
    public void Means_are_weighted_by_frequency()
    {
        var file = Read(Gaps, new() { Missing = MissingPolicy.Mean, Weights = "w" });
        Assert.Equal([1, (3 * 1 + 5) / 4.0, 5, 2, 2], file.Cohort.Covariates[0].Values);
        Assert.Equal([0, 1, 1 / 4.0, 1, 0], file.Cohort.Covariates[1].Values);
        Warned(file.Summary, "x: 1");
    }

    [Fact]
    public void Missing_values_can_be_refused() =>
        Refused(() => Read(Gaps, new() { Missing = MissingPolicy.Refuse }), "row 3, column 'x'");

    [Fact]
    public void Names_and_globs_choose_the_covariates()
    {
        const string Text = "ID,left,right,x1,x2,age\n1,1,2,3,4,5\n";
        Assert.Equal(["x1", "x2", "age"], Names(Read(Text, new() { Covariates = ["*"] }).Cohort));
        Assert.Equal(["age", "x2"], Names(Read(Text, new() { Covariates = ["age", "x*"], Exclude = ["x1"] }).Cohort));
        Assert.Empty(Names(Read(Text, new() { Covariates = [] }).Cohort));
        Refused(() => Read(Text, new() { Covariates = ["id"] }), "another role");
        Refused(() => Read(Text, new() { Exclude = ["agee"] }), "--exclude", "Did you mean 'age'?");
    }

    [Fact]
    public void A_saved_factor_keeps_its_levels() =>
        Assert.Equal(["arm=B", "arm=C"], Names(Read("left,right,arm\n1,2,C\n", new() { Factors = [Arm] }).Cohort));

    [Fact]
    public void New_subjects_are_matched_by_column_name_and_none_is_dropped()
    {
        var file = Subjects("note,AGE,arm,id\nx,61,C,007\ny,,A,008\nz,50,,009\n");
        Assert.Equal(["007", "008", "009"], file.Ids);
        Assert.Equal(
            [0, 0, double.NaN, 1, 0, double.NaN, 61, double.NaN, 50],
            file.Covariates.SelectMany(covariate => covariate.Values)
        );
        Warned(file.Summary, "missing in 2 rows");
    }

    [Fact]
    public void New_subjects_need_the_models_columns_and_levels()
    {
        Refused(() => Subjects("age,arm\n61,D\n"), "row 2, column 'arm'", "no level 'D'");
        Refused(() => Subjects("x,arm\n61,A\n"), "no column 'age'");
    }

    [Theory]
    [InlineData("age\n61.5\n50\n")]
    [InlineData("age\n61,5\n50\n")]
    public void One_column_is_a_table(string text) =>
        Assert.Equal([61.5, 50], With(Bytes(text), path => SubjectFile.Read(path, ["age"], [])).Covariates[0].Values);

    private static SubjectFile Subjects(string text) =>
        With(Bytes(text), path => SubjectFile.Read(path, ["arm=B", "arm=C", "age"], [Arm]));

    private static IEnumerable<string> Names(Cohort cohort) => cohort.Covariates.Select(covariate => covariate.Name);
}
