namespace GpuSurv.IO;

/// <summary>
/// Finds a table with a row for each group of like subjects, whose sizes are not read as weights. Subjects who share a
/// few visit times and covariate values repeat one another, as birthdays do in a class. The rows of a life table never
/// do.
/// </summary>
internal static class LifeTableCheck
{
    /// <summary>
    /// The tolerated chance that no two of so many subjects are alike. A table of ten cells, all filled, gets below it.
    /// </summary>
    private const double Tolerated = 1e-3;

    /// <summary>
    /// Each further column at least doubles the cells, so a life table has few. The limit on rows spares a biobank the
    /// sorting.
    /// </summary>
    private const int MostColumns = 20;
    private const int MostRows = 50_000;

    /// <summary>A column that forms groups has at least this many rows for each of its values.</summary>
    private const int RowsInGroup = 3;

    /// <summary>Examination times count as shared if half of them come both with and without the event.</summary>
    private const double OutcomesPerSharedTime = 1.5;

    private static readonly string[] Names =
    [
        "n",
        "count",
        "counts",
        "freq",
        "frequency",
        "weight",
        "weights",
        "w",
        "wt",
        "number",
        "cases",
        "events",
    ];

    /// <summary>For a table that is read with no weights.</summary>
    /// <param name="intervals">The outcomes.</param>
    /// <param name="spare">The columns with no role, whether or not they are covariates.</param>
    /// <param name="labels">Further columns that may form groups.</param>
    /// <param name="log">Takes the warning.</param>
    public static void Run(Intervals intervals, Column[] spare, IEnumerable<Column> labels, ReadLog log)
    {
        int[] rows = intervals.Rows;
        if (spare.Length > MostColumns || rows.Length is < RowsInGroup or > MostRows)
            return;
        bool CouldBeSize(Column column) =>
            rows.All(row => double.IsInteger(column.Cells[row]) && column.Cells[row] >= 0)
            && column.Levels(rows, 2) is null;
        Column[] sizes = [.. spare.Where(CouldBeSize).OrderBy(column => !IsNamed(column))];
        if (sizes.Length == 0)
            return;
        double outcomes = PossibleOutcomes(intervals);
        var groupings = spare
            .Union(labels)
            .Select(column => (Column: column, Levels: column.Levels(rows, rows.Length / RowsInGroup)?.Length ?? 0))
            .Where(entry => entry.Levels > 0)
            .ToList();
        foreach (Column size in sizes)
        {
            var others = groupings.FindAll(entry => entry.Column != size);
            double cells = others.Aggregate(outcomes, (product, entry) => product * entry.Levels);
            bool unlikely =
                LogChanceOfNoRepeat(rows.Length, cells) < Math.Log(Tolerated)
                || (IsNamed(size) && cells <= rows.Length);
            string Group(int row) => string.Join(',', others.Select(entry => entry.Column.Key(row)));
            if (unlikely && intervals.Left.Zip(intervals.Right, rows.Select(Group)).Distinct().Count() == rows.Length)
            {
                log.Doubt(
                    "no two rows share an interval and a group, as in a life table, but each is read as one subject. "
                        + $"If {Wording.Quote(size.Name)} counts the subjects of each row, "
                        + $"add {Advice.Flag("--weights", size)}."
                );
                return;
            }
        }
    }

    private static bool IsNamed(Column column) => Names.Contains(column.Name, StringComparer.OrdinalIgnoreCase);

    /// <summary>How many different intervals subjects who were seen at the table's times could have.</summary>
    private static double PossibleOutcomes(Intervals intervals)
    {
        (double Left, double Right)[] distinct = [.. intervals.Left.Zip(intervals.Right).Distinct().Order()];
        var closed = Array.FindAll(distinct, interval =>
            interval.Left < interval.Right && double.IsFinite(interval.Right)
        );
        double times = distinct
            .SelectMany(interval => new[] { interval.Left, interval.Right })
            .Where(time => time > 0 && double.IsFinite(time))
            .Distinct()
            .Count();

        // Everybody keeps one schedule, if the intervals join end to end and censoring adds no times of its own.
        bool joined = closed.Zip(closed.Skip(1)).All(pair => pair.First.Right == pair.Second.Left);
        if (joined && closed.Length > 1 && times <= closed.Length + 1)
            return distinct.Length;

        // With one time a row, each time comes with or without the event. That counts only if the times are shared.
        bool oneTimeEach = Array.TrueForAll(closed, interval => interval.Left == 0);
        return oneTimeEach && distinct.Length >= OutcomesPerSharedTime * times
            ? Math.Max(2 * times, distinct.Length)
            : (times + 1) * (times + 2) / 2;
    }

    /// <summary>For equally likely cells. Unequal ones make a repeat likelier still.</summary>
    private static double LogChanceOfNoRepeat(int rows, double cells) =>
        rows > cells ? double.NegativeInfinity : Enumerable.Range(0, rows).Sum(row => Math.Log(1 - row / cells));
}
