namespace GpuSurv.IO;

/// <summary>Leaves out the intervals that say nothing, or that lack a value which they need.</summary>
internal static class UsableRows
{
    private const string OpenReason = "open at both ends";

    /// <summary>The positions of the intervals that stay.</summary>
    /// <param name="intervals">The outcomes.</param>
    /// <param name="visits">The visits that they came from; null for a table with a row an interval.</param>
    /// <param name="coding">The covariates.</param>
    /// <param name="needed">Further columns that an interval must have.</param>
    /// <param name="log">Counts the rows left out.</param>
    /// <param name="keepOpen">Whether to keep subjects who were never seen after time 0.</param>
    public static int[] Of(
        Intervals intervals,
        VisitTable? visits,
        CovariateCoding coding,
        IEnumerable<Column> needed,
        ReadLog log,
        bool keepOpen = false
    )
    {
        int[] kept = [.. Enumerable.Range(0, intervals.Rows.Length)];
        if (!keepOpen)
            kept = WithoutOpen(kept, intervals, visits, log);
        if (visits is not null)
            kept = WithoutPrevalent(kept, intervals, visits);
        Func<int, IEnumerable<int>>? members = visits is null ? null : i => visits.RowsOf(kept[i]);
        return kept.At(coding.Complete(intervals.Rows.At(kept), needed, members));
    }

    private static int[] WithoutOpen(int[] positions, Intervals intervals, VisitTable? visits, ReadLog log)
    {
        var isOpen = positions.ToLookup(i => intervals.Left[i] == 0 && double.IsPositiveInfinity(intervals.Right[i]));
        if (!isOpen[false].Any())
        {
            throw new InputException(
                $"{log.Table.Name}: every interval is open at both ends, so the data say nothing about the event time. "
                    + "Check the time columns."
            );
        }
        if (visits is null && log.ExpectsOpenRows)
            log.Omit([.. isOpen[true].Select(i => intervals.Rows[i])], OpenReason);
        else if (visits is null)
            log.Drop([.. isOpen[true].Select(i => intervals.Rows[i])], OpenReason);
        else
            log.Drop(RowsOf(isOpen[true], visits), "a subject with no visit after time 0");
        return [.. isOpen[false]];
    }

    /// <summary>A first visit that finds the event at time 0 does not show that it happened then.</summary>
    private static int[] WithoutPrevalent(int[] subjects, Intervals intervals, VisitTable visits)
    {
        var isPrevalent = subjects.ToLookup(subject => intervals.Right[subject] == 0);
        visits.Log.Drop(RowsOf(isPrevalent[true], visits), "a subject who already had the event at time 0");
        if (!isPrevalent[false].Any())
        {
            throw new InputException(
                $"{visits.Table.Name}: no subject is free of the event at time 0 and seen again. "
                    + "Check the state's coding: 0 means no event yet, unless --event-state names the event's state."
            );
        }
        return [.. isPrevalent[false]];
    }

    private static int[] RowsOf(IEnumerable<int> subjects, VisitTable visits) =>
        [.. subjects.SelectMany(subject => visits.RowsOf(subject))];
}
