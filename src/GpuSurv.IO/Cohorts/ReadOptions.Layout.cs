namespace GpuSurv.IO;

public sealed partial record ReadOptions
{
    /// <summary>
    /// The column that says whether the event was seen: 0/1, 1/2, FALSE/TRUE or no/yes. With <see cref="Time"/>, a time
    /// is exact or right-censored. Beside left and right ends, a row with no event is censored at its left end.
    /// </summary>
    public string? Event { get; init; }

    /// <summary>
    /// The column of R's codes for an interval: 0 or <c>right</c> for censoring at <see cref="Left"/>, 1, <c>exact</c>
    /// or <c>none</c> for an event at it, 2 or <c>left</c> for one before it, and 3 or <c>interval</c> for one between
    /// it and <see cref="Right"/>.
    /// </summary>
    public string? Status { get; init; }

    /// <summary>
    /// The state, or the value of <see cref="Event"/>, that counts as the event. Lower ones are free of it, and higher
    /// ones imply it.
    /// </summary>
    public int? EventState { get; init; }

    /// <summary>
    /// States, such as death, that end follow-up. A subject with no event before one is censored at the visit before
    /// it.
    /// </summary>
    public IReadOnlyList<int> CensorStates { get; init; } = [];

    /// <summary>Whether counts are running totals, and not the new events since the previous visit.</summary>
    public bool Cumulative { get; init; }

    /// <summary>A date, such as 9999-12-31, that stands for an open end of an interval.</summary>
    public DateOnly? OpenDate { get; init; }

    /// <summary>
    /// The width to which times were rounded down, such as 1 for dates. An exact time t then stands for (t, t + width].
    /// </summary>
    public double? Resolution { get; init; }

    /// <summary>Whether the options say how states are numbered.</summary>
    internal bool CodesStates => EventState is not null || CensorStates.Count > 0;

    /// <summary>Empties the cells of time columns that hold <see cref="OpenDate"/>.</summary>
    internal void BlankOpenDates(params IEnumerable<Column?> columns)
    {
        if (OpenDate is not { } date)
            return;
        var code = new MissingCodes([Dates.Spell(date.ToDateTime(TimeOnly.MinValue))]);
        foreach (Column column in columns.OfType<Column>())
            code.Blank(column);
    }

    /// <summary>Refuses an option that contradicts another, or that has no effect on this layout.</summary>
    internal void Check(OutcomeLayout layout)
    {
        bool visits = layout is OutcomeLayout.States or OutcomeLayout.Counts;
        if (Event is not null && Status is not null)
            throw new InputException("--event and --status both say how a row ended. Give one of them.");
        if (visits && (Event ?? Status) is not null)
        {
            throw new InputException(
                $"{(Event is null ? "--status" : "--event")} does not apply to visits, "
                    + "which have --state or --count. Leave one out."
            );
        }
        if (layout == OutcomeLayout.Status && Time is not null)
        {
            throw new InputException(
                "--status goes with --left and --right. For one time and whether the event came then, "
                    + "use --time and --event."
            );
        }
        if (
            CodesStates
            && layout is not (OutcomeLayout.States or OutcomeLayout.TimeAndEvent or OutcomeLayout.IntervalsAndEvent)
        )
        {
            throw new InputException(
                $"{(EventState is null ? "--censor-state" : "--event-state")} needs a column of states. "
                    + "Name it with --state or --event."
            );
        }
        if (EventState < 1)
        {
            throw new InputException(
                $"--event-state must be 1 or more, so that a lower state is free of the event, " + $"not {EventState}."
            );
        }
        if (EventState is { } state && CensorStates.Contains(state))
            throw new InputException(
                $"State {EventState} is both --event-state and --censor-state. Take it out of one."
            );
        if (Cumulative && layout != OutcomeLayout.Counts)
            throw new InputException(
                "--cumulative applies to counts at visits. Name their column with --count, or leave it out."
            );
        if (Resolution is { } width && !(width > 0 && double.IsFinite(width)))
            throw new InputException($"--resolution must be a positive width, such as 1 for dates, not {width}.");
        if (Resolution is not null && visits)
            throw new InputException("--resolution widens exact times, and visits give none. Leave it out.");
        if (OpenDate is not null && Origin is null)
        {
            throw new InputException(
                "--open-code is a date, so the times must be dates. "
                    + "Name the column of starting dates with --origin."
            );
        }
    }
}
