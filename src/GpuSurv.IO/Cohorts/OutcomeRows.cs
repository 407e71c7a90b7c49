namespace GpuSurv.IO;

/// <summary>The outcomes of a table that has one on each row, in any layout but visits.</summary>
internal sealed class OutcomeRows
{
    private readonly Table table;
    private readonly ReadOptions options;
    private readonly ReadLog log;
    private readonly OutcomeLayout layout;
    private readonly Column first;
    private readonly Column? second;
    private readonly Column? flag;
    private readonly Column? entry;
    private readonly Column? cutoff;

    /// <summary>For each row; null where the flag is missing.</summary>
    private readonly Censoring?[] kinds;

    public OutcomeRows(Table table, ReadOptions options, OutcomeLayout layout, ReadLog log)
    {
        LayoutChecks.Run(options, layout);
        this.table = table;
        this.options = options;
        this.layout = layout;
        this.log = log;
        first =
            layout == OutcomeLayout.TimeAndEvent
                ? table.Require(options.Time ?? "time", "the times (--time)")
                : table.Require(options.Left ?? "left", "the left ends (--left)");
        if ((options.Status ?? options.Event) is { } name)
            flag = table.Require(name, layout == OutcomeLayout.Status ? "--status" : "--event");
        kinds = ReadKinds();

        // R's codes need a second time only for an event between two.
        second = layout switch
        {
            OutcomeLayout.TimeAndEvent => null,
            OutcomeLayout.Status when options.Right is null && !kinds.Contains(Censoring.Interval) => table.Find(
                "right"
            ),
            _ => table.Require(options.Right ?? "right", "the right ends (--right)"),
        };
        entry = options.TruncateLeft is null ? null : table.Find(options.TruncateLeft);
        cutoff = options.TruncateRight is null ? null : table.Find(options.TruncateRight);
        options.BlankOpenDates(first, second, entry, cutoff);
        if (flag is not null && second is not null)
            SetAsideUnusedEnds(flag, second);
        Clock = new Clock(table, options.Origin, first, second, entry, cutoff);
        log.Uses(first, second, flag, entry, cutoff);
    }

    public Clock Clock { get; }

    /// <summary>
    /// The columns that describe the outcome, and so are never covariates. A table with a time may give the interval
    /// too.
    /// </summary>
    public IReadOnlyList<Column?> Columns =>
        layout == OutcomeLayout.TimeAndEvent && table.Find("left") is { } left && table.Find("right") is { } right
            ? [first, flag, left, right]
            : [first, second, flag];

    public Intervals Read(SubjectIds? ids)
    {
        double[] firsts = Clock.Times(first, options.OpenCode, zeroIsOpen: layout != OutcomeLayout.TimeAndEvent);
        double[] seconds = second is null ? [.. firsts.Select(_ => double.NaN)] : Clock.Times(second, options.OpenCode);
        CheckForMisreads(firsts, seconds, ids);

        int[] rows = flag is null ? [.. Enumerable.Range(0, table.RowCount)] : Known(flag, firsts, seconds);
        double[] left = new double[rows.Length];
        double[] right = new double[rows.Length];
        foreach (var (i, row) in rows.Index())
            (left[i], right[i]) = Ends(row, Intervals.LeftEnd(table, row, first, firsts[row]), seconds[row]);
        var intervals = new Intervals(rows, left, right);
        if (second is not null)
            intervals.CheckOrder(table, first, second);
        if (flag is null)
        {
            foreach (Column column in new[] { first, second! }.Where(column => rows.All(column.IsMissing)))
            {
                log.Warn(
                    $"column {Wording.Quote(column.Name)} is empty in every row, so every interval is open at that end."
                );
            }
        }
        if (options.Resolution is { } width)
            intervals.Widen(width, cutoff is null ? null : Clock.Times(cutoff, options.OpenCode), log);
        return intervals;
    }

    private void CheckForMisreads(double[] firsts, double[] seconds, SubjectIds? ids)
    {
        bool sawCode = CodeCheck.OfTimes(Clock, second ?? first, options, log, rightEnds: second is not null);
        Column[] spare = CovariateChoice.Spare(table, options, Columns);
        if (layout == OutcomeLayout.Intervals)
        {
            // Under right truncation, everybody does have the event.
            string? Unmarked() => sawCode || cutoff is not null ? null : HiddenCensoring(firsts, seconds);
            new IgnoredStatusCheck(first, second!, firsts, seconds, log).Run(
                spare,
                options.SeriesColumn is null ? ids : null,
                Unmarked
            );
        }
        else if (layout == OutcomeLayout.TimeAndEvent)
        {
            TimeAndEventCheck.Run(first, flag!, firsts, kinds, ids, spare, options, log);
        }
        if (options.EventState is { } eventState)
            TimeAndEventCheck.OfHigherCodes(flag!, eventState, kinds, log);
    }

    private string? HiddenCensoring(double[] lefts, double[] rights)
    {
        var check = new HiddenCensoringCheck(lefts, rights);
        return check.FarEnd(Clock, second!)
            ?? check.LateExactTimes(entry is null ? null : Clock.Times(entry, options.OpenCode, zeroIsOpen: true));
    }

    private Censoring?[] ReadKinds()
    {
        if (flag is null)
            return [.. Enumerable.Repeat<Censoring?>(Censoring.Interval, table.RowCount)];
        if (layout == OutcomeLayout.Status)
            return CensoringCodes.Statuses(table, flag);
        Censoring ofEvents = layout == OutcomeLayout.TimeAndEvent ? Censoring.Exact : Censoring.Interval;
        bool?[] events = CensoringCodes.Events(table, flag, options);
        Censoring? KindOf(bool? seen) =>
            seen switch
            {
                null => null,
                true => ofEvents,
                false => Censoring.Right,
            };
        return Array.ConvertAll(events, KindOf);
    }

    private (double Left, double Right) Ends(int row, double time, double end)
    {
        bool open = double.IsNaN(end) || (double.IsPositiveInfinity(end) && layout == OutcomeLayout.IntervalsAndEvent);
        if (flag is not null && kinds[row] == Censoring.Interval && open)
        {
            throw table.Error(
                row,
                second!,
                $"{Wording.Quote(flag.Text(row))} in column {Wording.Quote(flag.Name)} "
                    + "means an event by the right end, "
                    + "but the right end is open. Fill it in (for an exact time, repeat the left end), "
                    + "or check the coding of that column."
            );
        }
        return kinds[row] switch
        {
            Censoring.Right => (time, double.PositiveInfinity),
            Censoring.Exact => (time, time),
            Censoring.Left => (0, double.IsNaN(end) ? time : end),
            _ => (time, double.IsNaN(end) ? double.PositiveInfinity : end),
        };
    }

    /// <summary>
    /// Where the flag leaves no use for a right end, files hold any filler there, and it must not be checked as a time.
    /// </summary>
    private void SetAsideUnusedEnds(Column flag, Column ends)
    {
        // A left-censored row may come as R has it, with its time first, or as (0, time].
        bool IsUnused(int row) =>
            kinds[row] == Censoring.Left ? first.IsWord(row) || first.Cells[row] > 0 : kinds[row] != Censoring.Interval;
        bool HasOwnEnd(int row) =>
            (ends.IsWord(row) || double.IsFinite(ends.Cells[row])) && ends.Text(row) != first.Text(row);
        int[] given =
        [
            .. Enumerable
                .Range(0, table.RowCount)
                .Where(row => kinds[row] is not null && IsUnused(row) && HasOwnEnd(row)),
        ];

        // A filler is one value throughout. Ends that vary were meant to be read.
        if (given.DistinctBy(ends.Text).Skip(1).Any())
        {
            string remedy =
                layout == OutcomeLayout.Status
                    ? $"If {Wording.Quote(flag.Name)} only says whether there was an event, "
                        + "name it with --event, not --status."
                    : $"If the rows are start and stop rows, use {Advice.StartAndStop(first, ends, flag)} instead. "
                        + "If that column is 1 for censoring, add --censor-state 1.";
            log.Doubt(
                $"column {Wording.Quote(flag.Name)} leaves no use for the right ends of "
                    + $"{Wording.Count(given.Length, "row")}, such as row {table.Line(given[0])}, "
                    + $"so only their left ends are read. {remedy}"
            );
        }
        ends.Blank(IsUnused);
    }

    /// <summary>The rows that have both their flag and their time. The others are left out.</summary>
    private int[] Known(Column flag, double[] firsts, double[] seconds)
    {
        bool HasTime(int row) =>
            kinds[row] == Censoring.Interval || !double.IsNaN(firsts[row]) || !double.IsNaN(seconds[row]);
        var byKnown = Enumerable.Range(0, table.RowCount).ToLookup(row => kinds[row] is not null && HasTime(row));
        int[] known = [.. byKnown[true]];
        int[] lost = [.. byKnown[false]];
        if (lost is not [var example, ..])
            return known;
        Column blank = kinds[example] is null ? flag : first;
        if (options.Missing == MissingPolicy.Refuse)
            throw table.Error(example, blank, "the value is missing. Fill it in, or use --missing drop.");
        if (known.All(row => kinds[row] != Censoring.Right) || known.All(row => kinds[row] == Censoring.Right))
        {
            throw table.Error(
                example,
                blank,
                "the value is missing, and leaving out such rows would leave only events or only censored rows. "
                    + "Give every row its code, and a censored row the last time that it was seen free of the event."
            );
        }
        log.Drop(lost, $"a missing value in {Wording.Quote(first.Name)} or {Wording.Quote(flag.Name)}");
        return known;
    }
}
