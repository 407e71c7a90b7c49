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

    /// <summary>For each name in <see cref="ReadOptions.LabelColumns"/>, that column's text for each row of the cohort.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Labels { get; }

    /// <summary>Reads delimited text (plain or gzip), an xlsx workbook or a Parquet file.</summary>
    /// <exception cref="InputException">The file cannot be read as a cohort. The message names the place and the cause.</exception>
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
        var id = SubjectIds.Find(table, options.Id);
        Column? weights = Optional(options.Weights, "--weights"), folds = Optional(options.FoldColumn, "--fold-column");
        Column? entry = Optional(options.TruncateLeft, "--truncate-left"), cutoff = Optional(options.TruncateRight, "--truncate-right");
        var labels = options.LabelColumns.Distinct().ToDictionary(name => name, name => table.Require(name, "grouping"));

        var visits = HoldsVisits(table, options) ? new VisitTable(table, options, null, log, ct) : null;
        Intervals intervals;
        CovariateCoding coding;
        Clock clock;
        if (visits is null)
        {
            Column left = table.Require(options.Left ?? "left", "the left ends (--left)");
            Column right = table.Require(options.Right ?? "right", "the right ends (--right)");
            clock = new Clock(table, options.Origin, left, right, entry, cutoff);
            intervals = Intervals.Read(table, left, right, clock, options.OpenCode, log);
            coding = new CovariateCoding(table, CovariateChoice.Choose(table, options, [left, right]), options, log, ct);
        }
        else
        {
            (clock, intervals, coding) = (visits.Clock, Intervals.FromVisits(visits), visits.Coding());
            visits.WarnOfChanges(coding.Columns.Concat(labels.Values).Concat(new[] { weights, folds, entry, cutoff }.OfType<Column>()));
        }

        var followUp = visits is null || options.FollowUp is null ? null : new FollowUpReader(visits, options, ct);
        int[] kept = Usable(table, intervals, visits, coding, labels.Values.Concat(followUp?.Needed ?? []), log, keepOpen: options.FollowUp is not null);
        int[] rows = Array.ConvertAll(kept, i => intervals.Rows[i]);
        double[]? frequencies = weights is null ? null : Filled(table, weights, rows, CovariateCoding.Numeric(table, weights, rows));
        var coded = coding.FillMeans(coding.Code(rows), frequencies);
        var cohort = new Cohort(Array.ConvertAll(kept, i => intervals.Left[i]), Array.ConvertAll(kept, i => intervals.Right[i]), coded.Covariates)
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
            labels.ToDictionary(label => label.Key, IReadOnlyList<string> (label) => Array.ConvertAll(rows, label.Value.Text)));

        Column? Optional(string? name, string flag) => name is null ? null : table.Require(name, flag);

        double[]? Limits(Column? column, double open) => column is not null && clock.Times(column, options.OpenCode, open == 0) is var times
            ? Array.ConvertAll(rows, row => double.IsNaN(times[row]) || (open == 0 && double.IsNegativeInfinity(times[row])) ? open : times[row])
            : null;
    }

    /// <summary>A column that the options name settles the layout; otherwise the header does, and intervals come first.</summary>
    private static bool HoldsVisits(Table table, ReadOptions options)
    {
        if (options.Left is not (null or "left") || options.Right is not (null or "right"))
            return false;
        if (options.Time is not (null or "time") || options.State is not (null or "state") || options.Count is not (null or "count"))
            return true;
        if (Has("left") && Has("right"))
            return false;
        if (Has("time") && (Has("state") || Has("count")))
            return true;
        if (Has("left") || Has("right"))
            return false;
        throw new InputException(
            $"{table.Name} has neither the columns 'left' and 'right' of intervals, nor 'id', 'time' and 'state' or 'count' of visits. "
            + $"Its header, read as {table.Format}, is {Wording.List(table.Columns.Select(column => Wording.Quote(column.Name)), 12)}. "
            + "Name the columns with --left and --right, or with --id, --time and --state or --count.");

        bool Has(string name) => table.Names.Exact(name).Length > 0;
    }

    /// <summary>The positions of the intervals that say something and have the values that they need.</summary>
    internal static int[] Usable(Table table, Intervals intervals, VisitTable? visits, CovariateCoding coding, IEnumerable<Column> labels, ReadLog log, bool keepOpen = false)
    {
        var open = Enumerable.Range(0, intervals.Rows.Length).ToLookup(i => !keepOpen && intervals.Left[i] == 0 && double.IsPositiveInfinity(intervals.Right[i]));
        int[] bounded = [.. open[false]];
        if (bounded.Length == 0)
            throw new InputException($"{table.Name}: every interval is open at both ends, so the data say nothing about the event time. Check the time columns.");
        log.Drop(
            [.. visits is null ? open[true] : open[true].SelectMany(subject => visits.RowsOf(subject))],
            visits is null ? "open at both ends" : "a subject with no visit after time 0");
        if (visits is not null)
        {
            // A first visit that finds the event at time 0 does not show that it happened then.
            var prevalent = bounded.ToLookup(i => intervals.Right[i] == 0);
            log.Drop([.. prevalent[true].SelectMany(subject => visits.RowsOf(subject))], "a subject who already had the event at time 0");
            bounded = [.. prevalent[false]];
            if (bounded.Length == 0)
                throw new InputException($"{table.Name}: no subject is free of the event at time 0 and seen again. Check the state's coding: 0 means no event yet.");
        }
        int[] complete = coding.Complete(Array.ConvertAll(bounded, i => intervals.Rows[i]), labels, visits is null ? null : i => visits.RowsOf(bounded[i]));
        return Array.ConvertAll(complete, i => bounded[i]);
    }

    internal static T[] Filled<T>(Table table, Column column, int[] rows, T[] values) =>
        Array.FindIndex(rows, column.IsMissing) is >= 0 and var i
            ? throw table.Error(rows[i], column, "the value is missing. Fill it in, or remove the row.")
            : values;

    /// <summary>Whole numbers stand for themselves; other labels are numbered from 1 in sorted order.</summary>
    internal static int[] FoldNumbers(Column column, int[] rows)
    {
        if (Array.TrueForAll(rows, row => double.IsInteger(column.Cells[row]) && Math.Abs(column.Cells[row]) <= int.MaxValue))
            return Array.ConvertAll(rows, row => (int)column.Cells[row]);
        string[] names = [.. rows.Select(column.Text).Distinct().Order(StringComparer.Ordinal)];
        return Array.ConvertAll(rows, row => 1 + Array.BinarySearch(names, column.Text(row), StringComparer.Ordinal));
    }
}
