namespace GpuSurv.IO;

/// <summary>Turns a table of intervals or of visits into a cohort.</summary>
internal sealed class CohortReader
{
    private readonly Table table;
    private readonly ReadOptions options;
    private readonly ReadLog log;
    private readonly SubjectIds? ids;
    private readonly StudyColumns study;
    private readonly Column? entry;
    private readonly Column? cutoff;
    private readonly Dictionary<string, Column> labels;
    private readonly OutcomeLayout layout;

    /// <summary>Null for a table with an outcome on each row.</summary>
    private readonly VisitTable? visits;
    private readonly Clock clock;
    private readonly IReadOnlyList<Column?> outcomes;
    private readonly Intervals intervals;

    /// <summary>Finds the columns that have a role, and reads the outcome.</summary>
    private CohortReader(ReadOptions options, ReadLog log, CancellationToken ct)
    {
        this.options = options;
        this.log = log;
        table = log.Table;
        ids = SubjectIds.Find(table, options.Id);
        study = new(table, options, log);
        entry = options.TruncateLeft is null ? null : table.Require(options.TruncateLeft, "--truncate-left");
        cutoff = options.TruncateRight is null ? null : table.Require(options.TruncateRight, "--truncate-right");
        labels = options.LabelColumns.Distinct().ToDictionary(name => name, name => table.Require(name, "grouping"));
        layout = OutcomeLayouts.Of(table, options);
        if (layout.IsVisits())
        {
            visits = new VisitTable(table, options, null, log, ct, firstEventOnly: true);
            clock = visits.Clock;
            outcomes = visits.Outcomes;
            intervals = Intervals.FromVisits(visits);
        }
        else
        {
            var rows = new OutcomeRows(table, options, layout, log);
            clock = rows.Clock;
            outcomes = rows.Columns;
            intervals = rows.Read(ids);
        }
    }

    private IEnumerable<Column> Limits => new[] { entry, cutoff }.OfType<Column>();

    /// <summary>Reads the file, unless its table is given.</summary>
    public static CohortFile Read(string path, ReadOptions options, Table? table, CancellationToken ct)
    {
        HistoryTable? changing = options.History is null ? null : new(options.History, options, ct);
        options = options with
        {
            LabelColumns = [.. options.LabelColumns, .. new[] { options.Cluster, options.EventType }.OfType<string>()],
            SeriesColumn = options.EventType ?? options.SeriesColumn,
            DeferredCovariates = changing?.Names ?? options.DeferredCovariates,
        };
        var log = new ReadLog(table ?? options.ReadTable(path, null, ct))
        {
            ExpectsOpenRows = options.OutcomeColumns.Count > 0,
        };
        CohortFile file = log.Explaining(() => new CohortReader(options, log, ct).ReadSubjects(path, ct));
        if (changing is null)
            return file;
        (CovariateHistory history, ReadSummary ofHistory) = changing.Read(SubjectIds.Find(log.Table, options.Id), ct);
        return new(file.Cohort with { History = history }, file.Summary.With(ofHistory), file.Labels);
    }

    private CohortFile ReadSubjects(string path, CancellationToken ct)
    {
        var coding = new CovariateCoding(table, CovariateChoice.Choose(table, options, outcomes), options, log, ct);
        CheckColumns(coding.Columns);

        bool assessing = options.FollowUp is not null;
        FollowUpReader? followUp = assessing && visits is not null ? new(visits, options, ct) : null;
        Column[] needed = [.. labels.Values, .. study.Needed, .. followUp?.Needed ?? []];
        int[] kept = UsableRows.Of(intervals, visits, coding, needed, log, keepOpen: assessing);
        int[] rows = intervals.Rows.At(kept);

        StudyValues values = study.Read(rows, coding);
        CodedCovariates coded = coding.FillMeans(coding.Code(rows), values.Shares);
        Dictionary<string, IReadOnlyList<string>> texts = [];
        foreach ((string name, Column column) in labels)
            texts[name] = Array.ConvertAll(rows, column.Text);
        var cohort = new Cohort(intervals.Left.At(kept), intervals.Right.At(kept), coded.Covariates)
        {
            Factors = coded.Factors,
            Ids = ids is null ? null : Array.ConvertAll(rows, ids.Text),
            Families = ids?.Families(rows),
            EventTypes = options.EventType is null ? null : texts[options.EventType],
            TruncateLeft = Entries(rows),
            TruncateRight = Cutoffs(rows),
            Place = table.Places(rows),
            FollowUp = followUp?.Read(kept, values.Shares),
        };
        return new(values.AddTo(cohort), log.Summary(path, visits is not null, coded.Factors), texts);
    }

    /// <summary>Looks for columns that do not suit their roles, and for signs that the table is misread.</summary>
    private void CheckColumns(IReadOnlyList<Column> covariates)
    {
        study.RefuseOutcomes(outcomes);
        if (visits is not null)
        {
            // Version 0.1.0 only warned of a cluster that changes, and so it is among the labels below.
            study.RequireConstant(visits.Subjects, exempt: study.Cluster);
            visits.WarnOfChanges([.. covariates, .. labels.Values, .. study.OfFirstVisit, .. Limits]);
        }
        log.Uses(labels.Values);
        OutcomeCovariateCheck.Run(covariates, intervals, takesEvent: layout == OutcomeLayout.Intervals, log);

        bool oneRowEach = visits is null || visits.SubjectCount == visits.Rows.Length;
        if (oneRowEach && !study.IsWeighted)
        {
            Column[] groups = [.. labels.Values, .. study.Needed, .. Limits];
            LifeTableCheck.Run(intervals, CovariateChoice.Spare(table, options, outcomes), groups, log);
        }
    }

    /// <summary>A missing entry is one at time 0.</summary>
    private double[]? Entries(int[] rows)
    {
        if (entry is null)
            return null;
        double[] times = clock.Times(entry, options.OpenCode, zeroIsOpen: true).At(rows);
        return Array.ConvertAll(times, time => double.IsNaN(time) || double.IsNegativeInfinity(time) ? 0 : time);
    }

    /// <summary>A missing cut-off is none.</summary>
    private double[]? Cutoffs(int[] rows)
    {
        if (cutoff is null)
            return null;
        double[] times = clock.Times(cutoff, options.OpenCode).At(rows);
        return Array.ConvertAll(times, time => double.IsNaN(time) ? double.PositiveInfinity : time);
    }
}
