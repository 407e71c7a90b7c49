namespace GpuSurv.IO;

/// <summary>
/// A table of visits, grouped by subject in order of first appearance and sorted by time. Subject s has the visits from
/// <c>Starts[s]</c> up to <c>Starts[s + 1]</c>. A visit whose state is missing saw nothing, and is left out.
/// </summary>
internal sealed class VisitTable
{
    private readonly ReadOptions options;
    private readonly Column time;
    private readonly Column? state;
    private readonly Column[] counts;
    private readonly CancellationToken ct;

    /// <summary>Groups and checks the visits of a table that was read with <see cref="ReadOptions.ReadTable"/>.</summary>
    /// <param name="table">The table.</param>
    /// <param name="options">Its columns' roles.</param>
    /// <param name="countColumns">The count columns, one for each type of event. Null takes the state, or failing that the count.</param>
    /// <param name="log">Where to count the rows left out.</param>
    /// <param name="ct">Stops the work.</param>
    public VisitTable(Table table, ReadOptions options, IReadOnlyList<string>? countColumns, ReadLog log, CancellationToken ct)
    {
        (Table, this.options, Log, this.ct) = (table, options, log, ct);
        var id = Id = SubjectIds.Require(table, options.Id, "the subject (--id)");
        time = table.Require(options.Time ?? "time", "the visit time (--time)");
        bool counted = countColumns is not null || (options.State is null or "state"
            && (options.Count is not (null or "count") || (table.Find("state") is null && table.Find("count") is not null)));
        state = counted ? null : table.Require(options.State ?? "state", "the state at each visit (--state, or --count for counts)");
        counts = counted ? [.. (countColumns ?? [options.Count ?? "count"]).Select(name => table.Require(name, "the new events (--count)"))] : [];
        Outcomes = [time, state, .. counts, table.Find("state"), table.Find("count")];
        Clock = new Clock(table, options.Origin, time, Optional(options.TruncateLeft), Optional(options.TruncateRight));

        double[] times = Clock.Times(time);
        int[]? states = state is null ? null : WholeNumbers(state, 2, "a state is 0, 1 or 2");
        int[][] events = [.. counts.Select(column => WholeNumbers(column, int.MaxValue, "a count is a whole number, 0 or more"))];
        List<int> rows = [], starts = [0], firstRows = [], unseen = [];
        foreach (var subject in Group(id, times, states))
        {
            int start = rows.Count;
            foreach (int row in subject)
            {
                if (states?[row] < 0)
                {
                    unseen.Add(row);
                    continue;
                }
                if (rows.Count > start)
                    CheckOrder(id, rows[^1], row, times, states);
                rows.Add(row);
            }
            if (rows.Count == start)
                continue;
            starts.Add(rows.Count);
            firstRows.Add(subject.Find(row => !double.IsNaN(times[row])));
        }
        if (rows.Count == 0)
            throw new InputException($"{table.Name}: the state is missing at every visit. Name the right column with --state.");
        log.Drop(unseen, "a visit with a missing state");
        (Rows, Starts, FirstRows) = ([.. rows], [.. starts], [.. firstRows]);
        Ids = Array.ConvertAll(FirstRows, id.Text);
        Times = Array.ConvertAll(Rows, row => times[row]);
        States = states is null ? null : Array.ConvertAll(Rows, row => states[row]);
        Counts = [.. events.Select(column => Array.ConvertAll(Rows, row => column[row]))];

        Column? Optional(string? name) => name is null ? null : table.Find(name);
    }

    public Table Table { get; }

    public ReadLog Log { get; }

    public Clock Clock { get; }

    public SubjectIds Id { get; }

    /// <summary>The columns that describe the outcome, and so are never covariates.</summary>
    public IReadOnlyList<Column?> Outcomes { get; }

    public int SubjectCount => Ids.Length;

    /// <summary>For each subject.</summary>
    public string[] Ids { get; }

    /// <summary>For each subject, the table's row of the earliest visit, even if its state is missing.</summary>
    public int[] FirstRows { get; }

    /// <summary>For each subject, the position of the first visit; and last, the number of visits.</summary>
    public int[] Starts { get; }

    /// <summary>For each visit, its row of the table.</summary>
    public int[] Rows { get; }

    /// <summary>For each visit.</summary>
    public double[] Times { get; }

    /// <summary>For each visit; null if the outcome is counts.</summary>
    public int[]? States { get; }

    /// <summary>For each count column, the new events at each visit; empty if the outcome is a state.</summary>
    public IReadOnlyList<int[]> Counts { get; }

    /// <summary>Reads a file of visits. <c>Log.Summary</c> then describes what was read.</summary>
    public static VisitTable Read(string path, ReadOptions options, IReadOnlyList<string>? countColumns = null, CancellationToken ct = default)
    {
        var table = options.ReadTable(path, null, ct);
        return new VisitTable(table, options, countColumns, new ReadLog(table), ct);
    }

    /// <summary>The table's rows of a subject's visits.</summary>
    public ArraySegment<int> RowsOf(int subject) => new(Rows, Starts[subject], Starts[subject + 1] - Starts[subject]);

    /// <summary>Codes the covariates that the options choose; use it on <see cref="FirstRows"/> for one value a subject.</summary>
    public CovariateCoding Coding() => new(Table, CovariateChoice.Choose(Table, options, Outcomes), options, Log, ct);

    /// <summary>Warns of the columns that change within a subject, for a model that takes them from the first visit.</summary>
    public void WarnOfChanges(IEnumerable<Column> columns)
    {
        var changing = columns.Distinct().Where(Changes).Select(column => column.Name).ToList();
        if (changing.Count > 0)
            Log.Warn($"values change between a subject's visits in {Wording.List(changing)}. Those of the first visit are used.");
    }

    private bool Changes(Column column)
    {
        ct.ThrowIfCancellationRequested();
        for (int subject = 0; subject < SubjectCount; subject++)
        {
            int first = FirstRows[subject];
            foreach (int row in RowsOf(subject))
            {
                bool same = column.IsWord(row) ? column.Text(row) == column.Text(first) : column.Cells[row] == column.Cells[first];
                if (!same && !column.IsMissing(row) && !column.IsMissing(first))
                    return true;
            }
        }
        return false;
    }

    /// <summary>The column's values, with -1 for a missing state.</summary>
    private int[] WholeNumbers(Column column, int most, string rule)
    {
        double[] values = Table.Numbers(column, $"Correct it: {rule}.");
        var whole = new int[values.Length];
        for (int row = 0; row < whole.Length; row++)
        {
            if (double.IsNaN(values[row]) && column != state)
                throw Table.Error(row, column, "the count is missing. Write 0 for no new events, or remove the row if there was no visit.");
            if (!double.IsNaN(values[row]) && !(double.IsInteger(values[row]) && values[row] >= 0 && values[row] <= most))
                throw Table.Error(row, column, $"{column.Text(row)} is not allowed: {rule}. Correct it.");
            whole[row] = double.IsNaN(values[row]) ? -1 : (int)values[row];
        }
        return whole;
    }

    private List<List<int>> Group(SubjectIds id, double[] times, int[]? states)
    {
        var series = options.SeriesColumn is null ? null : Table.Require(options.SeriesColumn, "--event-type");
        var byId = new Dictionary<(string, string?), List<int>>();
        var subjects = new List<List<int>>();
        for (int row = 0; row < times.Length; row++)
        {
            ct.ThrowIfCancellationRequested();
            if (id.Column.IsMissing(row))
                throw Table.Error(row, id.Column, "the id is missing. Give it on every visit's row.");
            if (double.IsNaN(times[row]) && !(states?[row] < 0))
                throw Table.Error(row, time, "the visit's time is missing. Fill it in, or remove the row.");
            if (times[row] < 0 || double.IsInfinity(times[row]))
                throw Table.Error(row, time, $"a visit's time cannot be {time.Text(row)}. Count times from the start of follow-up.");
            var key = (id.Text(row), series?.Text(row));
            if (!byId.TryGetValue(key, out var subject))
                subjects.Add(byId[key] = subject = []);
            subject.Add(row);
        }
        foreach (var subject in subjects)
            subject.Sort((a, b) => times[a].CompareTo(times[b]) is not 0 and var order ? order : a - b);
        return subjects;
    }

    private void CheckOrder(SubjectIds id, int before, int row, double[] times, int[]? states)
    {
        if (times[row] == times[before])
        {
            throw Table.Error(row, time,
                $"subject {Wording.Quote(id.Text(row))} already has a visit at {time.Text(row)}, in row {Table.Line(before)}. Merge the two rows.");
        }
        if (states is not null && states[row] < states[before])
        {
            throw Table.Error(row, state!,
                $"the state of subject {Wording.Quote(id.Text(row))} falls to {states[row]} from {states[before]} in row {Table.Line(before)}. "
                + "A state never falls: correct one of them.");
        }
    }
}
