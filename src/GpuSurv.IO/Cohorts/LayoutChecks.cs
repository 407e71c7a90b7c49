namespace GpuSurv.IO;

/// <summary>Refuses an option that contradicts another, or that has no effect on a table's layout.</summary>
internal static class LayoutChecks
{
    public static void Run(ReadOptions options, OutcomeLayout layout)
    {
        OfFlagColumns(options, layout);
        OfStates(options, layout);
        if (options.Cumulative && layout != OutcomeLayout.Counts)
        {
            throw new InputException(
                "--cumulative applies to counts at visits. Name their column with --count, or leave it out."
            );
        }
        OfTimes(options, layout);
    }

    private static void OfFlagColumns(ReadOptions options, OutcomeLayout layout)
    {
        if (options.Event is not null && options.Status is not null)
            throw new InputException("--event and --status both say how a row ended. Give one of them.");
        if (layout.IsVisits() && (options.Event ?? options.Status) is not null)
        {
            string flag = options.Event is null ? "--status" : "--event";
            throw new InputException($"{flag} does not apply to visits, which have --state or --count. Leave one out.");
        }
        if (layout == OutcomeLayout.Status && options.Time is not null)
        {
            throw new InputException(
                "--status goes with --left and --right. For one time and whether the event came then, "
                    + "use --time and --event."
            );
        }
    }

    private static void OfStates(ReadOptions options, OutcomeLayout layout)
    {
        bool hasStates =
            layout is OutcomeLayout.States or OutcomeLayout.TimeAndEvent or OutcomeLayout.IntervalsAndEvent;
        if (options.CodesStates && !hasStates)
        {
            string flag = options.EventState is null ? "--censor-state" : "--event-state";
            throw new InputException($"{flag} needs a column of states. Name it with --state or --event.");
        }
        if (options.EventState is not { } state)
            return;
        if (state < 1)
        {
            throw new InputException(
                $"--event-state must be 1 or more, so that a lower state is free of the event, not {state}."
            );
        }
        if (options.CensorStates.Contains(state))
            throw new InputException($"State {state} is both --event-state and --censor-state. Take it out of one.");
    }

    private static void OfTimes(ReadOptions options, OutcomeLayout layout)
    {
        if (options.Resolution is { } width && !(width > 0 && double.IsFinite(width)))
            throw new InputException($"--resolution must be a positive width, such as 1 for dates, not {width}.");
        if (options.Resolution is not null && layout.IsVisits())
            throw new InputException("--resolution widens exact times, and visits give none. Leave it out.");
        if (options.OpenDate is not null && options.Origin is null)
        {
            throw new InputException(
                "--open-code is a date, so the times must be dates. Name the column of starting dates with --origin."
            );
        }
    }
}
