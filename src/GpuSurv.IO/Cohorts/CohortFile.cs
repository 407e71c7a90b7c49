namespace GpuSurv.IO;

/// <summary>A cohort read from a table of intervals or of visits.</summary>
public sealed partial class CohortFile
{
    private CohortFile(Cohort cohort, ReadSummary summary, IReadOnlyDictionary<string, IReadOnlyList<string>> labels)
    {
        (Cohort, Summary, Labels) = (cohort, summary, labels);
    }

    /// <summary>The subjects.</summary>
    public Cohort Cohort { get; }

    /// <summary>What was read and what was left out.</summary>
    public ReadSummary Summary { get; }

    /// <summary>
    /// For each name in <see cref="ReadOptions.LabelColumns"/>, that column's text for each row of the cohort.
    /// </summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Labels { get; }

    /// <summary>Reads delimited text (plain or gzip), an xlsx workbook or a Parquet file.</summary>
    /// <exception cref="InputException">
    /// The file cannot be read as a cohort. The message names the place and the cause.
    /// </exception>
    public static CohortFile Read(string path, ReadOptions? options = null, CancellationToken ct = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new ReadOptions();
        return (options.Cluster ?? options.EventType ?? options.History) is null
            ? FromTable(options.ReadTable(path, null, ct), path, options, ct)
            : ReadWithStructure(path, options, ct);
    }

    private static CohortFile FromTable(Table table, string path, ReadOptions options, CancellationToken ct)
    {
        var log = new ReadLog(table);
        return log.Explaining(() => FromTable(table, path, options, log, ct));
    }

    private static CohortFile FromTable(
        Table table,
        string path,
        ReadOptions options,
        ReadLog log,
        CancellationToken ct
    )
    {
        var id = SubjectIds.Find(table, options.Id);
        Column? weights = Optional(options.Weights, "--weights"),
            folds = Optional(options.FoldColumn, "--fold-column");
        Column? entry = Optional(options.TruncateLeft, "--truncate-left"),
            cutoff = Optional(options.TruncateRight, "--truncate-right");
        var labels = options
            .LabelColumns.Distinct()
            .ToDictionary(name => name, name => table.Require(name, "grouping"));

        var layout = OutcomeLayouts.Of(table, options);
        var visits = layout is OutcomeLayout.States or OutcomeLayout.Counts
            ? new VisitTable(table, options, null, log, ct, firstEventOnly: true)
            : null;
        var single = visits is null ? new OutcomeRows(table, options, layout, log) : null;
        var (clock, outcomes, intervals) = visits is null
            ? (single!.Clock, single.Columns, single.Read(id))
            : (visits.Clock, visits.Outcomes, Intervals.FromVisits(visits));
        var coding = new CovariateCoding(table, CovariateChoice.Choose(table, options, outcomes), options, log, ct);
        visits?.WarnOfChanges(
            coding.Columns.Concat(labels.Values).Concat(new[] { weights, folds, entry, cutoff }.OfType<Column>())
        );
        log.Uses([weights, folds, .. labels.Values]);
        OutcomeCovariateCheck.Run(coding.Columns, intervals, takesEvent: layout == OutcomeLayout.Intervals, log);
        if (weights is null && (visits is null || visits.SubjectCount == visits.Rows.Length))
        {
            var groups = labels.Values.Concat(new[] { entry, cutoff }.OfType<Column>());
            LifeTableCheck.Run(intervals, CovariateChoice.Spare(table, options, outcomes), groups, log);
        }

        var followUp = visits is null || options.FollowUp is null ? null : new FollowUpReader(visits, options, ct);
        int[] kept = Usable(
            table,
            intervals,
            visits,
            coding,
            labels.Values.Concat(followUp?.Needed ?? []),
            log,
            keepOpen: options.FollowUp is not null
        );
        int[] rows = Array.ConvertAll(kept, i => intervals.Rows[i]);
        double[]? frequencies = weights is null
            ? null
            : Filled(table, weights, rows, CovariateCoding.Numeric(table, weights, rows));
        var coded = coding.FillMeans(coding.Code(rows), frequencies);
        var cohort = new Cohort(
            Array.ConvertAll(kept, i => intervals.Left[i]),
            Array.ConvertAll(kept, i => intervals.Right[i]),
            coded.Covariates
        )
        {
            Factors = coded.Factors,
            Ids = id is null ? null : Array.ConvertAll(rows, id.Text),
            Families = id?.Families(rows),
            Weights = frequencies,
            Folds = folds is null ? null : Filled(table, folds, rows, FoldNumbers(folds, rows)),
            TruncateLeft = Limits(entry, 0),
            TruncateRight = Limits(cutoff, double.PositiveInfinity),
            Place = table.Places(rows),
            FollowUp = followUp?.Read(kept, frequencies),
        };
        return new CohortFile(
            cohort,
            log.Summary(path, visits is not null, coded.Factors),
            labels.ToDictionary(
                label => label.Key,
                IReadOnlyList<string> (label) => Array.ConvertAll(rows, label.Value.Text)
            )
        );

        Column? Optional(string? name, string flag) => name is null ? null : table.Require(name, flag);

        double[]? Limits(Column? column, double open) =>
            column is not null && clock.Times(column, options.OpenCode, open == 0) is var times
                ? Array.ConvertAll(rows, row =>
                    double.IsNaN(times[row]) || (open == 0 && double.IsNegativeInfinity(times[row])) ? open : times[row]
                )
                : null;
    }

    /// <summary>The positions of the intervals that say something and have the values that they need.</summary>
    internal static int[] Usable(
        Table table,
        Intervals intervals,
        VisitTable? visits,
        CovariateCoding coding,
        IEnumerable<Column> labels,
        ReadLog log,
        bool keepOpen = false
    )
    {
        var open = Enumerable
            .Range(0, intervals.Rows.Length)
            .ToLookup(i => !keepOpen && intervals.Left[i] == 0 && double.IsPositiveInfinity(intervals.Right[i]));
        int[] bounded = [.. open[false]];
        if (bounded.Length == 0)
            throw new InputException(
                $"{table.Name}: every interval is open at both ends, so the data say nothing about the event time. Check the time columns."
            );
        log.Drop(
            [
                .. visits is null
                    ? open[true].Select(i => intervals.Rows[i])
                    : open[true].SelectMany(subject => visits.RowsOf(subject)),
            ],
            visits is null ? "open at both ends" : "a subject with no visit after time 0"
        );
        if (visits is not null)
        {
            // A first visit that finds the event at time 0 does not show that it happened then.
            var prevalent = bounded.ToLookup(i => intervals.Right[i] == 0);
            log.Drop(
                [.. prevalent[true].SelectMany(subject => visits.RowsOf(subject))],
                "a subject who already had the event at time 0"
            );
            bounded = [.. prevalent[false]];
            if (bounded.Length == 0)
            {
                throw new InputException(
                    $"{table.Name}: no subject is free of the event at time 0 and seen again. "
                        + "Check the state's coding: 0 means no event yet, unless --event-state names the event's state."
                );
            }
        }
        int[] complete = coding.Complete(
            Array.ConvertAll(bounded, i => intervals.Rows[i]),
            labels,
            visits is null ? null : i => visits.RowsOf(bounded[i])
        );
        return Array.ConvertAll(complete, i => bounded[i]);
    }

    internal static T[] Filled<T>(Table table, Column column, int[] rows, T[] values) =>
        Array.FindIndex(rows, column.IsMissing) is >= 0 and var i
            ? throw table.Error(rows[i], column, "the value is missing. Fill it in, or remove the row.")
            : values;

    /// <summary>Whole numbers stand for themselves; other labels are numbered from 1 in sorted order.</summary>
    internal static int[] FoldNumbers(Column column, int[] rows)
    {
        if (
            Array.TrueForAll(rows, row =>
                double.IsInteger(column.Cells[row]) && Math.Abs(column.Cells[row]) <= int.MaxValue
            )
        )
            return Array.ConvertAll(rows, row => (int)column.Cells[row]);
        string[] names = [.. rows.Select(column.Text).Distinct().Order(StringComparer.Ordinal)];
        return Array.ConvertAll(rows, row => 1 + Array.BinarySearch(names, column.Text(row), StringComparer.Ordinal));
    }
}
