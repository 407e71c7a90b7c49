using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>
/// Tables that mean something else than they are read as. The telling column is called q, so that only its values can
/// tell.
/// </summary>
public class MisreadTests
{
    private static readonly ReadOptions NoCovariates = new() { Covariates = [] };

    public static TheoryData<int, bool> Cohorts =>
        new()
        {
            { 1, false },
            { 2, true },
            { 3, false },
            { 4, true },
        };

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void A_status_is_found_whether_it_is_ignored_or_a_covariate(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 150, scheduled: scheduled);
        string[] words = ["right", "none", "left", "interval"];
        string Table(Func<double, string> filler, bool inWords = false) =>
            cohort.Write("left,right,q", s =>
                $"{(s.Status == 2 ? s.Right : s.Left)},{(s.Status == 3 ? $"{s.Right}" : filler(s.Status == 2 ? s.Right : s.Left))},{(inWords ? words[s.Status] : s.Status)}"
            );
        foreach (
            string table in new[]
            {
                Table(time => $"{time}"),
                Table(_ => "NA"),
                Table(_ => "1"),
                Table(_ => "NA", inWords: true),
            }
        )
        {
            Says("--status q", table, NoCovariates);
            Says("--status q", table);
            Same(cohort, table, new() { Status = "q" });
        }
        string flagged = cohort.Write("left,right,q", s => $"{s.Left},{s.Right},{s.Event}");
        Says("--event q", flagged);
        Says("name it with --event, not --status", flagged, new() { Status = "q" });
        Assert.Empty(Read(flagged, NoCovariates).Summary.Warnings);
        Says(
            "--exclude q",
            cohort.Write("left,right,q", s => $"{s.Left},{s.Right},{(s.Event == 1 ? "dead" : "alive")}")
        );
        Says(
            "--exclude q",
            cohort.Write("id,time,state,q", s => s.Times.Select((time, k) => $"{s.Id},{time},{s.State(k)},{s.Event}"))
        );
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void Censored_rows_with_equal_ends_are_found(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 100, scheduled: scheduled);
        string Table(string no, string yes) =>
            cohort.Write("left,right,q", s => s.Event == 1 ? $"{s.Left},{s.Right},{yes}" : $"{s.Left},{s.Left},{no}");
        Says("add --event q.", Table("1", "2"), NoCovariates);
        Says("add --event q. That column must be 1", Table("alive", "dead"));
        Says("add --event q. Add --censor-state 1", Table("1", "0"));
        Same(cohort, Table("1", "0"), new() { Event = "q", CensorStates = [1] });
        Same(cohort, Table("no", "yes"), new() { Event = "q" });
        Says("--event status", cohort.Write("left,right,status", s => $"{s.Exit},{s.Exit},{s.Event}"));
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void Start_and_stop_rows_are_found_with_or_without_an_id(int seed, bool scheduled)
    {
        const string Flags = "--truncate-left a --time b --event q";
        var cohort = new SimulatedTable(seed, 60, scheduled: scheduled);
        string table = cohort.Write("id,a,b,q", s => s.Episodes.Select(row => $"{s.Id},{row}"));
        var ends = new ReadOptions
        {
            Left = "a",
            Right = "b",
            Covariates = [],
        };
        Says(Flags, table, ends);
        Says(Flags, cohort.Write("a,b,q", s => s.Episodes), ends);
        Says(Flags, table, ends with { Event = "q" });
        Says("--truncate-left a", table, new() { Time = "b", Event = "q" });
        Assert.Empty(
            Read(
                table,
                new()
                {
                    TruncateLeft = "a",
                    Time = "b",
                    Event = "q",
                }
            ).Summary.Warnings
        );
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void States_and_counts_of_other_kinds_are_found(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 100, scheduled: scheduled, exactShare: 0);
        string fromOne = cohort.Visits((s, k) => 1 + s.State(k)),
            deaths = cohort.Visits((s, k) => s.State(k) * (1 + s.Id % 2));
        Says("--event-state 2", fromOne);
        Same(cohort, fromOne, new() { EventState = 2 });
        Says("--censor-state 2", deaths);
        Same(cohort, deaths, new() { EventState = 1 });
        Assert.Empty(With(Bytes(deaths), path => PooledFile.Read(path)).Summary.Warnings);

        byte[] totals = Bytes(cohort.Visits((s, k) => s.Counts[..(k + 1)].Sum(), "id,time,count"));
        Warned(With(totals, path => CountFile.ReadPanel(path)).Summary, "--cumulative");
        Warned(With(totals, path => CountFile.Read(path)).Summary, "--cumulative");
        Assert.Empty(With(totals, path => CountFile.ReadPanel(path, new() { Cumulative = true })).Summary.Warnings);
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void Visits_event_times_and_current_status_are_told_apart(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 200, scheduled: scheduled);
        Refused(() => Read(cohort.Visits((s, k) => s.State(k), "q,time,state"), NoCovariates), "--id q");
        Says("--state q", cohort.Visits((s, k) => s.State(k), "id,time,q"), new() { Event = "q" });
        Says("--event state", cohort.Write("time,state", s => $"{s.Exit},{s.Event}"));
        Says(
            "suggests the opposite",
            cohort.Write("time,CNSR", s => $"{s.Exit},{1 - s.Event}"),
            new() { Event = "CNSR" }
        );
    }

    [Theory]
    [InlineData("-9", 18, 40, 1)]
    [InlineData("-9", 0, 1, 1)]
    [InlineData("-9", 0, 90, 3)]
    [InlineData("-9", -3, 3, 3)]
    [InlineData("-999", -20, 20, 1)]
    [InlineData("-1", 40, 70, 2)]
    [InlineData("9", 0, 1, 3)]
    [InlineData("99", 18, 40, 3)]
    [InlineData("999", 18, 90, 1)]
    public void A_code_among_a_covariates_values_is_found_by_every_reader(string code, int low, int high, int times)
    {
        var random = new Random(1);
        var values = Enumerable
            .Range(0, 50)
            .Select(i =>
                i < times ? code : $"{(i == 9 ? low : (random.Next(low, high + 1) + random.Next(low, high + 1)) / 2)}"
            );
        byte[] table = Bytes(
            "id,start,time,state,count,q\n"
                + string.Join('\n', values.Select((value, i) => $"{i},0,{1 + i},{i % 2},{i % 2},{value}"))
        );
        ReadSummary[] summaries = With(table, path =>
            new[]
            {
                CohortFile.Read(path).Summary,
                CountFile.Read(path).Summary,
                CountFile.ReadPanel(path).Summary,
                PooledFile.Read(path).Summary,
                SubjectFile.Read(path, ["q"], []).Summary,
                Read("id,left,right\n1,1,2", new() { History = path, Covariates = ["q"] }).Summary,
            }
        );
        Assert.All(summaries, summary => Warned(summary, $"--missing-code {code}."));
    }

    [Fact]
    public void A_code_for_never_is_found_among_dates_and_numbers()
    {
        var dated = new ReadOptions { Origin = "o" };
        Says("--open-code 9999-12-31", "o,left,right\n2020-01-01,2020-02-01,31/12/9999\n", dated);
        Says("--open-code 2099-12-31", "id,o,time,state\na,2020-01-01,2099-12-31,0\n", dated);
        Says("--open-code 1900-01-01", "o,left,right\n2020-01-01,1900-01-01,2020-02-01\n", dated);
        Says("--open-code 2958465", "o,left,right\n43000,43100,2958465\n43001,43100,2958465\n", dated);
        Says("--open-code 9999", "id,time,state\na,1,0\na,9999,1\nb,9999,0\n");
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void A_life_tables_counts_are_found(int seed, bool byArm)
    {
        var random = new Random(seed);
        int years = byArm ? 5 : 10;
        var cells =
            from arm in Enumerable.Range(0, byArm ? 2 : 1)
            from year in Enumerable.Range(0, years + 1)
            select $"{arm},{year},{(year < years ? $"{year + 1}" : "Inf")},{random.Next(1, 40)}";
        string table = $"arm,left,right,q\n{string.Join('\n', cells)}";
        Says("--weights q", table);
        Says("--weights q", table, NoCovariates);
        Assert.Empty(Read(table, new() { Weights = "q" }).Summary.Warnings);
        var surveyed = Enumerable.Range(0, 24).Select(i => $"{1 + i / 2},{i % 2},{random.Next(1, 40)}");
        Says("--weights q", $"time,state,q\n{string.Join('\n', surveyed)}");
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void Censoring_that_no_column_marks_is_found(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 400, scheduled: scheduled, exactShare: 0);
        Says(
            "empty their right ends",
            cohort.Write("left,right", s => $"{s.Left},{(s.Event == 1 ? s.Right : s.Left)}")
        );

        // On an age scale, only the time since entry shows it.
        string OnAges(Func<double, double> censored) => cohort.Write("entry,left,right", s =>
            {
                double entry = 40 + s.Id % 30,
                    left = entry + s.Left - (s.Event == 1 ? 0 : s.Id % 3 / 10.0);
                return $"{entry},{left},{(s.Event == 1 ? entry + s.Right : censored(left))}";
            });
        var late = new ReadOptions { TruncateLeft = "entry" };
        Says("empty their right ends", OnAges(left => left), late);
        Says("--open-code 120", OnAges(_ => 120), late);
        Assert.Empty(Read(OnAges(_ => 120), late with { OpenCode = 120 }).Summary.Warnings);
    }

    [Fact]
    public void A_date_for_never_is_found_before_2099() =>
        Says(
            "--open-code 2050-12-31",
            "o,left,right\n1.1.2020,1.2.2020,1.8.2020\n"
                + string.Join('\n', "345".Select(month => $"1.1.2020,1.{month}.2020,31.12.2050")),
            new() { Origin = "o" }
        );

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void A_flag_that_is_1_for_censoring_is_read_with_its_censor_state(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 100, scheduled: scheduled, exactShare: 1);
        string table = cohort.Write("time,CNSR", s => $"{s.Exit},{1 - s.Event}");
        Says("--censor-state 1", table, new() { Event = "CNSR" });
        Same(cohort, table, new() { Event = "CNSR", CensorStates = [1] });
        Says("--event q --censor-state 1", cohort.Write("left,right,q", s => $"{s.Left},{s.Right},{1 - s.Event}"));
    }

    [Theory]
    [MemberData(nameof(Cohorts))]
    public void A_competing_ending_above_the_events_code_is_found(int seed, bool scheduled)
    {
        var cohort = new SimulatedTable(seed, 400, scheduled: scheduled, exactShare: 1);
        string endings = cohort.Write("time,q", s => $"{s.Exit},{(s.Event == 1 ? 1 : s.Id % 2 * 2)}");
        Says("--censor-state 2", endings, new() { Event = "q", EventState = 1 });
        Same(
            cohort,
            endings,
            new()
            {
                Event = "q",
                EventState = 1,
                CensorStates = [2],
            }
        );

        // States 1, 2 and 3 are healthy, ill and dead. Stages of a disease, which the next visit finds again, draw no
        // advice.
        string deaths = cohort.Visits((s, k) => k == s.Times.Length - 1 && s.Id % 2 == 0 ? 3 : 1 + s.State(k));
        Says("--censor-state 3", deaths, new() { EventState = 2 });
        Assert.Empty(Read(deaths, new() { EventState = 2, CensorStates = [3] }).Summary.Warnings);
        Assert.Empty(
            Read(cohort.Visits((s, k) => 1 + s.State(k) * (1 + s.Id % 2)), new() { EventState = 2 }).Summary.Warnings
        );
    }

    [Theory]
    [InlineData("997,998,999", 40)]
    [InlineData("77,88,99", 10)]
    [InlineData("8,9", 2)]
    public void A_surveys_several_codes_do_not_hide_each_other(string codes, int values)
    {
        string[] each = codes.Split(',');
        var rows = Enumerable
            .Range(0, 200)
            .Select(i => $"{i},Inf,{(i < 12 ? each[i % each.Length] : $"{i % values}")}");
        Says($"--missing-code {codes}.", $"left,right,q\n{string.Join('\n', rows)}");
    }

    [Fact]
    public void A_telling_name_is_enough_in_a_tiny_table()
    {
        Says("--weights n", "left,right,n\n0,1,12\n1,2,45\n2,Inf,30\n");
        Says("--event event", "left,right,event\n1,2,1\n3,Inf,0\n");
        Says("--id subject", "subject,time,state\n1,1,0\n1,2,1\n");
    }

    /// <summary>The reader warns or refuses with this advice.</summary>
    private static void Says(string advice, string table, ReadOptions? options = null)
    {
        string said;
        try
        {
            said = string.Join('\n', Read(table, options).Summary.Warnings);
        }
        catch (InputException refusal)
        {
            said = refusal.Message;
        }
        Assert.True(said.Contains(advice, StringComparison.Ordinal), $"No '{advice}' in: {said}");
    }

    /// <summary>With the advice taken, the table gives the true intervals and no warning.</summary>
    private static void Same(SimulatedTable cohort, string table, ReadOptions options)
    {
        var file = Read(table, options);
        Assert.Equal(cohort.Subjects.Select(s => (s.Left, s.Right)), file.Cohort.Left.Zip(file.Cohort.Right));
        Assert.Empty(file.Summary.Warnings);
    }
}
