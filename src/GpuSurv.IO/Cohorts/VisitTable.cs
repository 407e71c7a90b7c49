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

    /// <summary>
    /// Groups and checks the visits of a table that was read with <see cref="ReadOptions.ReadTable"/>.
    /// </summary>
    /// <param name="table">The table.</param>
    /// <param name="options">Its columns' roles.</param>
    /// <param name="countColumns">
    /// The count columns, one for each type of event. Null takes the state, or failing that the count.
    /// </param>
    /// <param name="log">Where to count the rows left out.</param>
    /// <param name="ct">Stops the work.</param>
    /// <param name="firstEventOnly">
    /// Whether the model asks only when the first event came. States with no id are then current status data.
    /// </param>
    public VisitTable(
        Table table,
        ReadOptions options,
        IReadOnlyList<string>? countColumns,
        ReadLog log,
        CancellationToken ct,
        bool firstEventOnly = false
    )
    {
        Table = table;
        this.options = options;
        Log = log;
        this.ct = ct;
        var layout = countColumns is null ? OutcomeLayouts.OfVisits(table, options) : OutcomeLayout.Counts;
        LayoutChecks.Run(options, layout);
        bool counted = layout == OutcomeLayout.Counts;
        Id =
            firstEventOnly && !counted
                ? SubjectIds.Find(table, options.Id)
                : SubjectIds.Require(table, options.Id, "the subject (--id)");
        time = table.Require(options.Time ?? "time", "the visit time (--time)");
        const string StatePurpose = "the state at each visit (--state; or --count for counts, --event for event times)";
        state = counted ? null : table.Require(options.State ?? "state", StatePurpose);
        IReadOnlyList<string> countNames = counted ? countColumns ?? [options.Count ?? "count"] : [];
        counts = [.. countNames.Select(name => table.Require(name, "the new events (--count)"))];
        Outcomes = [time, state, .. counts, table.Find("state"), table.Find("count")];
        Column? entry = Optional(options.TruncateLeft);
        Column? cutoff = Optional(options.TruncateRight);
        int[] unheld = SetAsideOpenTimes();
        options.BlankOpenDates(entry, cutoff);
        Clock = new Clock(table, options.Origin, time, entry, cutoff);
        log.Uses([time, state, entry, cutoff, .. counts]);

        double[] times = Clock.Times(time);
        CodeCheck.OfTimes(Clock, time, options, log, rightEnds: false);
        int[]? states = state is null ? null : StateCoding.Read(table, state, options, firstEventOnly);
        if (Id is null)
        {
            CurrentStatusCheck.RefuseUnnamedId(
                table,
                CovariateChoice.Spare(table, options, Outcomes),
                times,
                states!,
                options
            );
        }
        log.Drop(unheld, "a visit at the open code, which never took place");
        var heldRows = Enumerable.Range(0, table.RowCount).Except(unheld);
        (Rows, Starts, FirstRows) = Arrange(Group(heldRows, times, states), times, states);
        Ids = Array.ConvertAll(FirstRows, IdOf);
        Times = Array.ConvertAll(Rows, row => times[row]);
        States = states is null ? null : Array.ConvertAll(Rows, row => states[row]);
        Counts = Array.ConvertAll(counts, NewEvents);
        CheckForMisreads(firstEventOnly);

        Column? Optional(string? name) => name is null ? null : table.Find(name);
    }

    public Table Table { get; }

    public ReadLog Log { get; }

    public Clock Clock { get; }

    /// <summary>Null for current status data, where each row is a subject.</summary>
    public SubjectIds? Id { get; }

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

    /// <summary>For each subject, the table's rows of its visits, after that of <see cref="FirstRows"/>.</summary>
    public IEnumerable<IEnumerable<int>> Subjects =>
        Enumerable.Range(0, SubjectCount).Select(subject => RowsOf(subject).Prepend(FirstRows[subject]));

    /// <summary>Reads a file of visits. <c>Log.Summary</c> then describes what was read.</summary>
    public static VisitTable Read(
        string path,
        ReadOptions options,
        IReadOnlyList<string>? countColumns = null,
        CancellationToken ct = default
    )
    {
        var table = options.ReadTable(path, null, ct);
        return new VisitTable(table, options, countColumns, new ReadLog(table), ct);
    }

    /// <summary>The table's rows of a subject's visits.</summary>
    public ArraySegment<int> RowsOf(int subject) => Of(subject, Rows);

    /// <summary>The positions of a subject's visits, in <see cref="Rows"/> and <see cref="Times"/>.</summary>
    public IEnumerable<int> VisitsOf(int subject) =>
        Enumerable.Range(Starts[subject], Starts[subject + 1] - Starts[subject]);

    /// <summary>A subject's part of an array that has an entry for each visit.</summary>
    public ArraySegment<T> Of<T>(int subject, T[] values) =>
        new(values, Starts[subject], Starts[subject + 1] - Starts[subject]);

    /// <summary>
    /// Codes the covariates that the options choose; use it on <see cref="FirstRows"/> for one value a subject.
    /// </summary>
    public CovariateCoding Coding() => new(Table, CovariateChoice.Choose(Table, options, Outcomes), options, Log, ct);

    /// <summary>
    /// Warns of the columns that change within a subject, for a model that takes them from the first visit.
    /// </summary>
    public void WarnOfChanges(IEnumerable<Column> columns)
    {
        var changing = columns.Distinct().Where(Changes).Select(column => column.Name).ToList();
        if (changing.Count > 0)
        {
            Log.Warn(
                $"values change between a subject's visits in {Wording.List(changing)}. "
                    + "Those of the first visit are used."
            );
        }
    }

    private void CheckForMisreads(bool firstEventOnly)
    {
        if (state is not null)
        {
            if (options.EventState is null)
                VisitCheck.OfStates(this, state, firstEventOnly);
            if (firstEventOnly && options.EventState > 1)
                VisitCheck.OfHighestState(this, state, options.EventState.Value);
            if (firstEventOnly && SubjectCount == Rows.Length)
                CurrentStatusCheck.WarnOfEventTimes(this, state);
        }

        // A running total first rises above 0 where the new events do, so the first event is read rightly either way.
        if (firstEventOnly || options.Cumulative)
            return;
        foreach ((Column column, int[] events) in counts.Zip(Counts))
            VisitCheck.OfCounts(this, column, events);
    }

    private bool Changes(Column column)
    {
        ct.ThrowIfCancellationRequested();
        for (int subject = 0; subject < SubjectCount; subject++)
        {
            int first = FirstRows[subject];
            foreach (int row in RowsOf(subject))
            {
                bool same = column.IsWord(row)
                    ? column.Text(row) == column.Text(first)
                    : column.Cells[row] == column.Cells[first];
                if (!same && !column.IsMissing(row) && !column.IsMissing(first))
                    return true;
            }
        }
        return false;
    }

    private string IdOf(int row) => Id?.Text(row) ?? Column.Spell(row + 1);

    /// <summary>
    /// Empties the times that are the open code, and returns their rows. Time 0 is a real visit's, whatever the code.
    /// </summary>
    private int[] SetAsideOpenTimes()
    {
        if (options.OpenCode is null or 0 && options.OpenDate is null)
            return [];
        int[] timed = [.. Enumerable.Range(0, Table.RowCount).Where(row => !time.IsMissing(row))];
        options.BlankOpenDates(time);
        time.Blank(row => time.Cells[row] == options.OpenCode && options.OpenCode != 0);
        return Array.FindAll(timed, time.IsMissing);
    }

    /// <summary>For each visit, the events since the one before.</summary>
    private int[] NewEvents(Column column)
    {
        int[] events = ReadCounts(column);
        if (!options.Cumulative)
            return events;
        for (int subject = 0; subject < SubjectCount; subject++)
        {
            for (int visit = Starts[subject + 1] - 1; visit > Starts[subject]; visit--)
            {
                if (events[visit] < events[visit - 1])
                {
                    throw Table.Error(
                        Rows[visit],
                        column,
                        $"the total of subject {Wording.Quote(Ids[subject])} falls to {events[visit]} "
                            + $"from {events[visit - 1]} in row {Table.Line(Rows[visit - 1])}. "
                            + "A running total never falls: correct one of them, "
                            + "or leave out --cumulative if the counts are new events."
                    );
                }
                events[visit] -= events[visit - 1];
            }
        }
        return events;
    }

    private int[] ReadCounts(Column column)
    {
        const string Rule = "a count is a whole number, 0 or more";
        const string Otherwise = "or remove the row if there was no visit.";
        double[] values = Table.Numbers(column, $"Correct it: {Rule}.");
        int CountAt(int row)
        {
            if (double.IsInteger(values[row]) && values[row] is >= 0 and <= int.MaxValue)
                return (int)values[row];
            if (!double.IsNaN(values[row]))
                throw Table.Error(row, column, $"{column.Text(row)} is not allowed: {Rule}. Correct it, {Otherwise}");
            string remedy = options.Cumulative ? "Repeat the last total" : "Write 0";
            throw Table.Error(row, column, $"the count is missing. {remedy} for no new events, {Otherwise}");
        }
        return Array.ConvertAll(Rows, CountAt);
    }

    /// <summary>Each subject's rows, in order of time.</summary>
    private List<List<int>> Group(IEnumerable<int> rows, double[] times, int[]? states)
    {
        var series = options.SeriesColumn is null ? null : Table.Require(options.SeriesColumn, "--event-type");
        var byId = new Dictionary<(string, string?), List<int>>();
        var subjects = new List<List<int>>();
        foreach (int row in rows)
        {
            ct.ThrowIfCancellationRequested();
            if (Id?.Column.IsMissing(row) == true)
                throw Table.Error(row, Id.Column, "the id is missing. Give it on every visit's row.");
            if (double.IsNaN(times[row]) && states?[row] != StateCoding.Missing)
                throw Table.Error(row, time, "the visit's time is missing. Fill it in, or remove the row.");
            if (times[row] < 0 || double.IsInfinity(times[row]))
            {
                throw Table.Error(
                    row,
                    time,
                    $"a visit's time cannot be {time.Text(row)}. Count times from the start of follow-up."
                );
            }
            var key = (IdOf(row), series?.Text(row));
            if (!byId.TryGetValue(key, out var subject))
            {
                subject = [];
                byId[key] = subject;
                subjects.Add(subject);
            }
            subject.Add(row);
        }

        // A death on the day of a visit comes after that visit, whichever row is first.
        foreach (var subject in subjects)
            subject.Sort((a, b) => (times[a], Ends(a), a).CompareTo((times[b], Ends(b), b)));
        return subjects;

        bool Ends(int row) => states?[row] == StateCoding.EndOfFollowUp;
    }

    /// <summary>
    /// Keeps the visits that saw a state or a count before follow-up ended, and the subjects who have any.
    /// </summary>
    private (int[] Rows, int[] Starts, int[] FirstRows) Arrange(List<List<int>> subjects, double[] times, int[]? states)
    {
        List<int> rows = [];
        List<int> starts = [0];
        List<int> firstRows = [];
        List<int> unseen = [];
        List<int> endings = [];
        List<int> afterEnding = [];
        List<int> neverSeen = [];
        foreach (var subject in subjects)
        {
            int start = rows.Count;
            bool ended = false;
            List<int> ownEndings = [];
            foreach (int row in subject)
            {
                ended |= states?[row] == StateCoding.EndOfFollowUp;
                var place = states?[row] switch
                {
                    StateCoding.Missing => unseen,
                    StateCoding.EndOfFollowUp => ownEndings,
                    _ => ended ? afterEnding : rows,
                };
                if (place == rows && rows.Count > start)
                    CheckOrder(rows[^1], row, times, states);
                place.Add(row);
            }
            (rows.Count == start ? neverSeen : endings).AddRange(ownEndings);
            if (rows.Count == start)
                continue;
            starts.Add(rows.Count);
            firstRows.Add(subject.Find(row => !double.IsNaN(times[row])));
        }
        if (rows.Count == 0)
        {
            throw new InputException(
                unseen.Count == Table.RowCount
                    ? $"{Table.Name}: the state is missing at every visit. Name the right column with --state."
                    : $"{Table.Name}: no visit comes before the end of follow-up. Check --censor-state and --open-code."
            );
        }
        Log.Drop(unseen, "a visit with a missing state");
        Log.Omit(endings, "a state that ends follow-up");
        Log.Drop(neverSeen, "a subject with no visit before follow-up ended");
        Log.Drop(afterEnding, "a visit after a state that ends follow-up");
        return ([.. rows], [.. starts], [.. firstRows]);
    }

    private void CheckOrder(int before, int row, double[] times, int[]? states)
    {
        if (times[row] == times[before])
        {
            throw Table.Error(
                row,
                time,
                $"subject {Wording.Quote(IdOf(row))} already has a visit at {time.Text(row)}, "
                    + $"in row {Table.Line(before)}. "
                    + "Merge the two rows."
            );
        }
        if (states is not null && states[row] < states[before])
        {
            throw Table.Error(
                row,
                state!,
                $"the state of subject {Wording.Quote(IdOf(row))} falls to {state!.Text(row)} "
                    + $"from {state.Text(before)} in row "
                    + $"{Table.Line(before)}. A state never falls: correct one of them."
            );
        }
    }
}
