using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>Each layout against intervals worked out on paper.</summary>
public class LayoutTests
{
    private static readonly ReadOptions Event = new() { Event = "e" },
        Status = new() { Status = "s" };

    [Theory]
    [InlineData("0", "1")]
    [InlineData("1", "2")]
    [InlineData("FALSE", "TRUE")]
    [InlineData("No", "yes")]
    [InlineData("F", "T")]
    public void An_event_has_many_codes(string no, string yes)
    {
        Gives("3,3 4,Inf", $"time,e,x 3,{yes},5 4,{no},6", Event);
        Gives("1,3 4,Inf 5,Inf 0,2", $"left,right,e,x 1,3,{yes},5 4,4,{no},6 5,NA,{no},6 NA,2,{yes},7", Event);
    }

    [Fact]
    public void An_interval_beside_a_named_time_is_no_covariate() =>
        Gives("2,2", "left,right,t,e,x 1,3,2,1,5", Event with { Time = "t" });

    [Fact]
    public void Status_words_are_not_taken_for_the_header() =>
        Refused(() => Rows("y,y2,s 1,2,interval 3,NA,left 4,NA,right 5,NA,right"), "is 'y', 'y2', 's'", "--status");

    [Fact]
    public void A_column_of_one_code_is_read_as_R_reads_it()
    {
        Gives("3,3", "time,e,x 3,1,5", Event);
        Gives("3,3", "time,e,x 3,2,5", Event);
    }

    [Fact]
    public void One_of_several_endings_can_be_the_event()
    {
        const string Table = "time,e,x 3,0,5 4,1,5 5,2,5";
        Gives("3,Inf 4,Inf 5,5", Table, Event with { EventState = 2 });
        Gives("3,Inf 4,4 5,Inf", Table, Event with { CensorStates = [2] });
        Refused(() => Rows(Table, Event), "holds 0, 1, 2", "--event-state");
    }

    [Theory]
    [InlineData("2,2,0,5 3,3,1,5 4,4,2,5 5,6,3,5")]
    [InlineData("2,1,0,5 3,1,1,5 4,1,2,5 5,6,3,5")]
    [InlineData("2,NA,right,5 3,NA,none,5 4,NA,left,5 5,6,interval,5")]
    [InlineData("2,Inf,Right,5 3,3,exact,5 NA,4,left,5 5,6,INTERVAL,5")]
    public void Statuses_mean_what_they_do_in_R(string rows) =>
        Gives("2,Inf 3,3 0,4 5,6", $"left,right,s,x {rows}", Status);

    [Fact]
    public void Statuses_without_an_interval_need_no_second_time() =>
        Gives("2,Inf 0,4", "left,s,x 2,0,5 4,2,5", Status);

    [Fact]
    public void A_filler_date_beside_no_event_is_not_checked() =>
        Gives(
            "2,Inf 1,3",
            "o,left,right,e,x 2020-01-01,2020-01-03,1900-01-01,0,5 2020-01-01,2020-01-02,2020-01-04,1,5",
            Event with
            {
                Origin = "o",
            }
        );

    [Fact]
    public void Rows_with_no_time_or_flag_are_left_out_and_named()
    {
        var file = Rows("time,e,x 3,NA,1 NA,1,2 0,0,3 4,1,4 5,0,5", Event);
        Assert.Equal([4, 5], file.Cohort.Covariates[0].Values);
        Warned(file.Summary, "(rows 2, 3): a missing value in 'time' or 'e'");
        Warned(file.Summary, "(row 4): open at both ends");
    }

    [Fact]
    public void Start_and_stop_rows_are_counted_as_subjects_and_fit_as_the_unsplit_rows_do()
    {
        var options = new FitOptions
        {
            Backend = BackendKind.Cpu,
            Model = new PiecewiseModel { Pieces = 1 },
        };
        Cohort Split(string rows) => Rows($"id,start,time,e,x {rows}", Event with { TruncateLeft = "start" }).Cohort;
        Cohort cohort = Split("a,1,3,1,1 a,0,1,0,0 b,0,2,1,0 c,0,1,0,0 c,1,5,0,1");
        FitResult fit = Survival.Fit(cohort, options);

        // One event in 6 years with x = 1, and one in 4 years with x = 0.
        Assert.Equal(Math.Log(4 / 6.0), fit.Coefficients[0].Estimate, 1e-6);
        Assert.Equal((3, 2), (fit.Subjects, fit.Events));
        Assert.Equal(3, Survival.Curve(cohort, new() { Backend = BackendKind.Cpu }).Curves[0].Subjects);
        Assert.DoesNotContain(fit.Warnings, warning => warning.Contains("repeat", StringComparison.Ordinal));
        FitResult overlapping = Survival.Fit(Split("a,0.5,3,1,1 a,0,1,0,0 b,0,2,1,0"), options);
        Assert.Contains(overlapping.Warnings, warning => warning.Contains("repeat", StringComparison.Ordinal));
    }

    [Fact]
    public void The_BIC_and_the_marginal_model_count_the_subjects_behind_start_and_stop_rows()
    {
        var table = new SimulatedTable(1, 80);
        var options = new ReadOptions { Event = "e", Covariates = ["exposed", "stage"] };
        string split = table.Write("who,start,time,e", s => s.Episodes.Select(row => $"{s.Id},{row}"));
        Cohort rows = Read(split, options with { TruncateLeft = "start", Id = "who" }).Cohort;
        var select = new SelectOptions
        {
            Backend = BackendKind.Cpu,
            Model = new PiecewiseModel { Pieces = 1 },
            Tune = TuningRule.Bic,
        };
        FitResult fit = Survival.Select(rows, select);
        Assert.True(rows.Left.Count > 120);
        Assert.All(fit.Selection!.Path, point =>
            Assert.Equal(Math.Log(80) * (point.Selected + 1), point.Bic + 2 * point.LogLikelihood, 1e-9)
        );

        var marginal = new FitOptions { Backend = BackendKind.Cpu, Model = new MarginalModel() };
        Assert.Equal(80, Survival.Fit(rows, marginal).Subjects);
        Assert.Equal(
            80,
            Survival
                .Fit(Read(split, options with { TruncateLeft = "start", Cluster = "who" }).Cohort, marginal)
                .Subjects
        );
    }

    [Fact]
    public void States_with_no_id_are_current_status()
    {
        Gives("0,3 3,Inf", "age,pos,x 3,yes,5 3,no,6", new() { Time = "age", State = "pos" });
        Assert.Null(Rows("time,state 3,1 4,0").Cohort.Ids);
    }

    [Fact]
    public void States_may_start_at_1_and_move_on_either_side_of_the_event() =>
        Gives("3,4 2,Inf", "id,time,state,x a,1,1,5 a,2,2,5 a,3,1,5 a,4,4,5 a,5,3,5 b,2,2,6", new() { EventState = 3 });

    [Fact]
    public void Death_censors_at_the_visit_before_it()
    {
        const string Table = "id,time,state,x a,1,0,5 a,2,9,5 b,1,0,6 b,2,1,6 b,3,9,6 d,2,9,8 d,2,0,8";
        Gives("1,Inf 1,2 2,Inf", Table, new() { CensorStates = [9] });
        Assert.Equal(
            new DroppedRows("a state that ends follow-up", 3),
            Assert.Single(Rows(Table, new() { CensorStates = [9] }).Summary.Dropped)
        );
        var returned = Rows("id,time,state a,1,0 a,2,2 a,3,1 b,1,2", new() { CensorStates = [2] });
        Assert.Equal(double.PositiveInfinity, returned.Cohort.Right[0]);
        Warned(returned.Summary, "(row 5): a subject with no visit before");
        Warned(returned.Summary, "a visit after a state that ends follow-up");
    }

    [Fact]
    public void The_pooled_model_takes_the_next_state_for_its_second_progression()
    {
        var options = new ReadOptions { EventState = 2, CensorStates = [4] };
        var data = With(Text("id,time,state a,0,1 a,1,2 a,2,3 a,3,4"), path => PooledFile.Read(path, options)).Data;
        Assert.Equal([0, 1, 2], data.States);
    }

    [Fact]
    public void Running_totals_become_new_events_for_each_subject_and_type()
    {
        var options = new ReadOptions { Cumulative = true };
        byte[] table = Text("id,time,count a,3,7 b,1,1 a,1,2 a,2,2 b,2,4");
        Assert.Equal([2, 0, 5, 1, 3], With(table, path => CountFile.Read(path, options)).Data.Counts[0].Values);
        Assert.Equal([2, 0, 5, 1, 3], With(table, path => CountFile.ReadPanel(path, options)).Data.Counts[0].Values);
        var wide = With(Text("id,time,m,n a,1,1,4 a,2,3,4"), path =>
            CountFile.ReadPanel(path, options, ["m", "n"])
        ).Data;
        Assert.Equal([1, 4, 2, 0], wide.Counts[0].Values);
        Refused(() => Rows("id,time,count a,1,2 a,2,1", options), "row 3", "falls to 1 from 2");
    }

    [Fact]
    public void Missing_codes_reach_every_column_but_the_id_and_every_reader()
    {
        var options = new ReadOptions { MissingCodes = ["99", "unknown"] };
        var cohort = Rows("id,left,right,x 99,1,99,5 2,1,2,unknown 3,1,2,99.0 4,2,3,6", options).Cohort;
        Assert.Equal(["99", "4"], cohort.Ids);
        Assert.Equal([double.PositiveInfinity, 3], cohort.Right);
        Assert.Equal([5, 6], cohort.Covariates[0].Values);
        byte[] visits = Text("id,time,state,x a,0,0,5 a,1,99,6 a,2,1,99");
        Assert.Equal([5, double.NaN], With(visits, path => PooledFile.Read(path, options)).Data.Covariates[0].Values);
        Assert.Equal(
            [5, 6, double.NaN],
            With(visits, path => SubjectFile.Read(path, ["x"], [], options)).Covariates[0].Values
        );
        Refused(
            () => With(Text("id,start,z a,0,99"), path => Rows("id,left,right a,1,2", options with { History = path })),
            "'z': the value is missing"
        );
    }

    [Fact]
    public void A_code_in_the_midst_of_a_used_columns_values_is_queried()
    {
        const string Table = "left,right,x,z 1,9,0,3 1,12,1,9 2,5,0,20";
        var summary = Rows(Table, new() { MissingCodes = ["9"], Covariates = ["x"] }).Summary;
        Assert.Contains(
            "9 is read as missing in column 'right'",
            Assert.Single(summary.Warnings),
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData("9999-12-31")]
    [InlineData("31/12/9999")]
    [InlineData("9999-12-31T23:59:59")]
    public void An_open_date_matches_in_any_spelling(string never)
    {
        var options = new ReadOptions { Origin = "o", OpenDate = DateOnly.MaxValue };
        Gives("2,Inf 0,1", $"o,left,right,x 2020-01-01,2020-01-03,{never},5 2020-01-01,,2020-01-02,6", options);
        var visits = Rows($"id,o,time,state a,2020-01-01,2020-01-03,0 a,2020-01-01,{never},1", options);
        Assert.Equal((2, double.PositiveInfinity), (visits.Cohort.Left[0], visits.Cohort.Right[0]));
        Warned(visits.Summary, "a visit at the open code");
    }

    [Fact]
    public void A_resolution_widens_exact_times_alone()
    {
        Gives("0,1 3,4 4,Inf", "time,e,x 0,1,5 3,1,5 4,0,5", Event with { Resolution = 1 });
        Gives(
            "3,3.5 1,2 3,4",
            "left,right,c,x 3,3,3.5,5 1,2,9,5 3,3,NA,5",
            new() { Resolution = 1, TruncateRight = "c" }
        );
    }

    [Theory]
    [InlineData("time,e 1,3", "3 is not allowed")]
    [InlineData("time,e 1,dead", "'dead' is not a number")]
    [InlineData("time,e -1,1", "cannot be negative")]
    [InlineData("time,e 1,1 2,NA", "only events or only censored")]
    [InlineData("time,e 1,1 NA,0", "only events or only censored")]
    [InlineData("left,right,e 1,NA,1", "the right end is open")]
    [InlineData("left,right,e 2,1,1", "comes before the left end")]
    [InlineData("left,right,s 1,NA,3", "the right end is open")]
    [InlineData("left,right,s 1,2,4", "'4' is no status")]
    [InlineData("left,s 1,3", "--right")]
    public void An_impossible_row_is_refused(string table, string cause) =>
        Refused(() => Rows(table, table.Contains(",s ", StringComparison.Ordinal) ? Status : Event), cause);

    [Fact]
    public void An_option_that_cannot_apply_is_refused()
    {
        const string Ends = "left,right,e,s 1,2,1,3",
            Visits = "id,time,state,e a,1,0,1";
        Refused(() => Rows(Ends, Event with { Status = "s" }), "Give one of them");
        Refused(() => Rows(Ends, Status with { Time = "left" }), "--time and --event");
        Refused(() => Rows(Ends, new() { EventState = 1 }), "needs a column of states");
        Refused(() => Rows(Ends, new() { OpenDate = DateOnly.MaxValue }), "--origin");
        Refused(() => Rows(Ends, new() { Resolution = 0 }), "positive width");
        Refused(() => Rows(Visits, new() { Resolution = 1 }), "visits give none");
        Refused(() => Rows(Visits, new() { Cumulative = true }), "--count");
        Refused(() => Rows(Visits, new() { EventState = 0 }), "1 or more");
        Refused(() => Rows(Visits, new() { EventState = 2, CensorStates = [2] }), "both");
        Refused(() => Rows(Visits, Event with { State = "state" }), "does not apply to visits");
        Refused(() => With(Text(Visits), path => PooledFile.Read(path, Event)), "does not apply to visits");
    }

    private static byte[] Text(string rows) => Bytes(rows.Replace(' ', '\n'));

    private static CohortFile Rows(string rows, ReadOptions? options = null) => Read(Text(rows), options);

    /// <summary>The table reads as the plain intervals do, with x as its only covariate and no warning.</summary>
    private static void Gives(string intervals, string table, ReadOptions options)
    {
        var (expected, file) = (Rows($"left,right {intervals}").Cohort, Rows(table, options));
        Assert.Equal(expected.Left, file.Cohort.Left);
        Assert.Equal(expected.Right, file.Cohort.Right);
        Assert.Equal("x", Assert.Single(file.Cohort.Covariates).Name);
        Assert.Empty(file.Summary.Warnings);
    }
}
