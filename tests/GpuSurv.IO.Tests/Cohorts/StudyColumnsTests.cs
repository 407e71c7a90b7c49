using GpuSurv.Data.Cohorts;
using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>Clusters, sampling weights, strata and the offset mean the same to every reader.</summary>
public class StudyColumnsTests
{
    private static readonly ReadOptions Design = new()
    {
        Cluster = "family",
        SamplingWeights = "w",
        Strata = ["site"],
        Offset = "known",
    };

    private static readonly string[] Subjects = ["01,2,1,0.5", "1,4,01,-1", "1,1.5,1.0,3"];

    public static TheoryData<string> Readers => ["intervals", .. VisitReaders.Select(row => row.Data)];

    public static TheoryData<string> VisitReaders => ["visits", "counts", "panel", "pooled"];

    [Theory]
    [MemberData(nameof(Readers))]
    public void The_columns_are_no_covariates_and_labels_stay_text(string reader)
    {
        (IStudyRows rows, IReadOnlyList<Covariate> covariates, ReadSummary summary) = ReadAs(reader, Subjects, Design);

        Assert.Equal("x", Assert.Single(covariates).Name);
        Assert.Equal(["01", "1", "1"], BySubject(rows, rows.Clusters));
        Assert.Equal([2, 4, 1.5], BySubject(rows, rows.SamplingWeights));
        Assert.Equal(["1", "01", "1.0"], BySubject(rows, rows.Strata));
        Assert.Equal([0.5, -1, 3], BySubject(rows, rows.Offset?.Values));
        Assert.Equal(["site"], rows.StrataColumns);
        Assert.Empty(summary.Warnings);
    }

    [Theory]
    [MemberData(nameof(Readers))]
    public void A_subject_who_lacks_one_is_left_out_or_refused(string reader)
    {
        string[] columns = ["family", "w", "site", "known"];
        foreach ((int position, string column) in columns.Index())
        {
            string gappy = string.Join(',', columns.Select((_, k) => k == position ? "NA" : "1"));
            string[] subjects = [.. Subjects, gappy];

            (IStudyRows rows, _, ReadSummary summary) = ReadAs(reader, subjects, Design);
            Assert.Equal(["s0", "s1", "s2"], rows.Ids!.Distinct());
            Warned(summary, $"({column}: 1)");
            Refused(
                () => ReadAs(reader, subjects, Design with { Missing = MissingPolicy.Refuse }),
                $"'{column}'",
                "missing"
            );
        }
    }

    [Fact]
    public void A_mean_fills_the_offset_by_the_sampling_weights_and_never_a_label_or_a_weight()
    {
        string[] subjects = [.. Subjects, "1,1,1,NA", "NA,1,1,0", "1,NA,1,0", "1,1,NA,0"];
        IStudyRows rows = ReadAs("intervals", subjects, Design with { Missing = MissingPolicy.Mean }).Rows;

        Assert.Equal(["s0", "s1", "s2", "s3"], rows.Ids);
        Assert.Equal((2 * 0.5 - 4 + 1.5 * 3) / 7.5, rows.Offset!.Values[3], 1e-12);
    }

    [Theory]
    [MemberData(nameof(VisitReaders))]
    public void A_stratum_or_a_sampling_weight_cannot_change_between_visits(string reader)
    {
        Refused(() => ReadAs(reader, Subjects, Design, lastVisit: "1,1.5,1,3"), "row 7", "one stratum");
        Refused(() => ReadAs(reader, Subjects, Design, lastVisit: "1,2,1.0,3"), "row 7", "one sampling weight");
        Assert.Empty(ReadAs(reader, Subjects, Design, lastVisit: "1,1.50,1.0,3.0").Summary.Warnings);
        Assert.Equal(3, ReadAs(reader, Subjects, Design, lastVisit: "NA,NA,NA,NA").Rows.Ids!.Distinct().Count());
    }

    [Fact]
    public void Only_the_released_reader_lets_a_cluster_change_and_only_the_pooled_one_an_offset()
    {
        const string OtherCluster = "2,1.5,1.0,3";
        const string OtherOffset = "1,1.5,1.0,4";
        Warned(ReadAs("visits", Subjects, Design, OtherCluster).Summary, "change between a subject's visits in family");
        foreach (string reader in (string[])["counts", "panel", "pooled"])
            Refused(() => ReadAs(reader, Subjects, Design, OtherCluster), "one cluster");

        Assert.Equal([3, 4], ReadAs("pooled", Subjects, Design, OtherOffset).Rows.Offset!.Values.TakeLast(2));
        foreach (string reader in (string[])["visits", "counts", "panel"])
            Refused(() => ReadAs(reader, Subjects, Design, OtherOffset), "one offset");
    }

    [Fact]
    public void Crossed_strata_never_share_a_name()
    {
        const string Table = "left,right,a,b\n1,2,\"p, q\",r\n1,3,p,\"q, r\"\n2,3,p,01\n";
        Cohort cohort = Read(Table, new() { Strata = ["A", "b", "a"] }).Cohort;

        Assert.Equal(["\"p, q\", r", "p, \"q, r\"", "p, 01"], cohort.Strata);
        Assert.Equal(["a", "b"], cohort.StrataColumns);
    }

    [Fact]
    public void A_column_that_cannot_have_its_role_is_refused_with_advice_that_suits_the_role()
    {
        const string Table = "left,right,w,arm\n1,2,1,A\n1,3,-9,B\n";
        Refused(() => Read(Table, new() { SamplingWeights = "w" }), "row 3", "negative", "--missing-code -9");
        Refused(() => Read(Table, new() { Offset = "arm" }), "An offset is a number");
        Refused(() => Read(Table, new() { Weights = "w", SamplingWeights = "W" }), "count it twice");
        Refused(() => Read(Table, new() { Strata = ["right"] }), "--strata", "part of the outcome");
        Refused(() => Read(Table, new() { Strata = ["site"] }), "'site'", "--strata");
        Refused(() => Read("left,right,w\n1,2,1\n1,3,\n1,4,\n", new() { SamplingWeights = "w" }), "remove the rows");
    }

    [Fact]
    public void The_checks_for_a_misread_table_pass_over_these_columns()
    {
        // In a case-cohort study, the weight tells exactly who had the event.
        string caseCohort = Rows("left,right,w", 200, row => row % 4 == 0 ? $"0,{1 + row},1" : $"{1 + row},Inf,10");
        Warned(Read(caseCohort).Summary, "tells exactly which rows");
        Assert.Empty(Read(caseCohort, new() { SamplingWeights = "w" }).Summary.Warnings);

        string lifeTable = Rows("left,right,n", 12, row => $"{row},{row + 1},{20 + 3 * row}");
        Warned(Read(lifeTable).Summary, "--weights n");
        Assert.Empty(Read(lifeTable, new() { SamplingWeights = "n" }).Summary.Warnings);

        string currentStatus = Rows("time,state,family_id", 40, row => $"{1 + row},{row % 2},{row / 4}");
        Refused(() => Read(currentStatus), "--id family_id", "--cluster family_id");
        Assert.Equal(40, Read(currentStatus, new() { Cluster = "family_id" }).Cohort.Count);
    }

    private static string Rows(string header, int count, Func<int, string> row) =>
        string.Join('\n', Enumerable.Range(0, count).Select(row).Prepend(header));

    private static IEnumerable<T> BySubject<T>(IStudyRows rows, IReadOnlyList<T>? values) =>
        rows.Ids!.Zip(values!).Distinct().Select(pair => pair.Second);

    /// <summary>Reads subjects who have one interval or two visits each.</summary>
    /// <param name="reader">The kind of table.</param>
    /// <param name="subjects">Each one's family, weight, site and offset.</param>
    /// <param name="options">The columns' roles.</param>
    /// <param name="lastVisit">What the last row has in their place.</param>
    private static (IStudyRows Rows, IReadOnlyList<Covariate> Covariates, ReadSummary Summary) ReadAs(
        string reader,
        string[] subjects,
        ReadOptions options,
        string? lastVisit = null
    )
    {
        const string Columns = "x,family,w,site,known";
        string Interval(int subject) => $"s{subject},1,2,{subject},{subjects[subject]}";
        string Visit(int row)
        {
            int subject = row / 2;
            string values = row == 2 * subjects.Length - 1 ? lastVisit ?? subjects[subject] : subjects[subject];
            return $"s{subject},{1 + row % 2},{row % 2},{subject},{values}";
        }
        string outcome = reader is "counts" or "panel" ? "count" : "state";
        string table =
            reader == "intervals"
                ? Rows($"id,left,right,{Columns}", subjects.Length, Interval)
                : Rows($"id,time,{outcome},{Columns}", 2 * subjects.Length, Visit);
        return With(Bytes(table), path => ReadFile(reader, path, options));
    }

    private static (IStudyRows, IReadOnlyList<Covariate>, ReadSummary) ReadFile(
        string reader,
        string path,
        ReadOptions options
    )
    {
        switch (reader)
        {
            case "counts" or "panel":
                CountFile counts =
                    reader == "panel" ? CountFile.ReadPanel(path, options) : CountFile.Read(path, options);
                return (counts.Data, counts.Data.Covariates, counts.Summary);
            case "pooled":
                var pooled = PooledFile.Read(path, options);
                return (pooled.Data, pooled.Data.Covariates, pooled.Summary);
            default:
                var cohort = CohortFile.Read(path, options);
                return (cohort.Cohort, cohort.Cohort.Covariates, cohort.Summary);
        }
    }
}
