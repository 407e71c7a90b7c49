namespace GpuSurv.IO;

/// <summary>How a table records the outcome.</summary>
internal enum OutcomeLayout
{
    /// <summary>The two ends of an interval.</summary>
    Intervals,

    /// <summary>The two ends, and whether there was an event.</summary>
    IntervalsAndEvent,

    /// <summary>One or two times, and R's code for what they mean.</summary>
    Status,

    /// <summary>An exact or right-censored time.</summary>
    TimeAndEvent,

    /// <summary>A row a visit, with the state that it found.</summary>
    States,

    /// <summary>A row a visit, with a count of events.</summary>
    Counts,
}

internal static class OutcomeLayouts
{
    public static bool IsVisits(this OutcomeLayout layout) => layout is OutcomeLayout.States or OutcomeLayout.Counts;

    /// <summary>
    /// A column that the options name settles the layout; otherwise the header does, and intervals come first.
    /// </summary>
    public static OutcomeLayout Of(Table table, ReadOptions options)
    {
        bool namesEnds = options.Left is not (null or "left") || options.Right is not (null or "right");
        bool namesVisits = options.State is not (null or "state") || options.Count is not (null or "count");
        if ((options.Event ?? options.Status) is not null && (options.State ?? options.Count) is not null)
            return OfVisits(table, options);
        if (options.Status is not null)
            return OutcomeLayout.Status;
        if (options.Event is not null)
        {
            bool hasEnds =
                options.Time is null && ((options.Left ?? options.Right) is not null || (Has("left") && Has("right")));
            return namesEnds || hasEnds ? OutcomeLayout.IntervalsAndEvent : OutcomeLayout.TimeAndEvent;
        }
        if (namesEnds)
            return OutcomeLayout.Intervals;
        if (namesVisits || options.Time is not (null or "time"))
            return OfVisits(table, options);
        if (Has("left") && Has("right"))
            return OutcomeLayout.Intervals;
        if (Has("time") && (Has("state") || Has("count")))
            return OfVisits(table, options);
        if (Has("left") || Has("right"))
            return OutcomeLayout.Intervals;
        throw new InputException(
            $"{table.Name} has neither the columns 'left' and 'right' of intervals, nor 'id', "
                + $"'time' and 'state' or 'count' of visits. Its header, read as {table.Format}, "
                + $"is {Wording.List(table.Columns.Select(column => Wording.Quote(column.Name)), 12)}. "
                + "Name the columns with --left and --right for intervals (and --status for R's codes), "
                + "with --time and --event for exact or censored times (and --truncate-left "
                + "for start and stop rows), or with --id, "
                + "--time and --state or --count for visits."
        );

        bool Has(string name) => table.Names.Exact(name).Length > 0;
    }

    /// <summary>Visits have states, unless the options or the header speak only of counts.</summary>
    public static OutcomeLayout OfVisits(Table table, ReadOptions options)
    {
        bool counted =
            options.State is null or "state"
            && (
                options.Count is not (null or "count")
                || (table.Find("count") is not null && (table.Find("state") is null || options.Cumulative))
            );
        return counted ? OutcomeLayout.Counts : OutcomeLayout.States;
    }
}
