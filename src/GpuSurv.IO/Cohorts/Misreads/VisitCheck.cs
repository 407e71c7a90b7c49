namespace GpuSurv.IO;

/// <summary>Finds states and counts that mean something else than they are read as.</summary>
internal static class VisitCheck
{
    /// <summary>
    /// After a visit with events, a new count is lower about four times in ten, and more often if events are rare. This
    /// many such visits with no fall have a chance of 1 in 30,000.
    /// </summary>
    private const int FewestChancesToFall = 20;

    /// <summary>
    /// New counts also keep rising if the gaps between visits grow by this factor, and the rate by no more than the
    /// next.
    /// </summary>
    private const double GrowingGaps = 1.5;
    private const double SteadyRate = 1.25;

    /// <summary>For states that the options do not explain.</summary>
    /// <param name="visits">The visits.</param>
    /// <param name="state">Their states.</param>
    /// <param name="firstEventOnly">
    /// Whether state 2 is only taken as proof of the event. A model of two progressions expects jumps.
    /// </param>
    public static void OfStates(VisitTable visits, Column state, bool firstEventOnly)
    {
        int[] states = visits.States!;
        if (!states.Contains(0) && states.Contains(2))
        {
            visits.Log.Doubt(
                $"no visit has state 0 in column {Wording.Quote(state.Name)}, "
                    + "so everybody is read as having had the event by the first visit. "
                    + "If states start at 1, name the event's state, as in --event-state 2."
            );
            return;
        }
        int jumps = Enumerable
            .Range(0, visits.SubjectCount)
            .Count(subject => visits.Of(subject, states).FirstOrDefault(value => value > 0) == 2);
        if (firstEventOnly && jumps > 0)
        {
            visits.Log.Doubt(
                $"state 2 comes without state 1 before it in {Wording.Count(jumps, "subject")}, "
                    + "and is read as showing the event. If it is death or another end of follow-up, "
                    + "use --event-state 1 --censor-state 2. If it does imply the event, "
                    + "say so with --event-state 1."
            );
        }
    }

    /// <summary>
    /// Finds death among the states that imply the event: unlike a worse stage of the disease, it has no visit after
    /// it. The user of states from 1 had to name the event's, and so has not vouched for the higher ones by naming it.
    /// </summary>
    public static void OfHighestState(VisitTable visits, Column state, int eventState)
    {
        double highest = visits.Rows.Max(row => state.Cells[row]);
        if (!(highest > eventState))
            return;
        int[] lasts = [.. Enumerable.Range(0, visits.SubjectCount).Select(subject => visits.RowsOf(subject)[^1])];
        int affected = visits.States!.Count(value => value > 0);
        int affectedLast = lasts.Count(row => state.Cells[row] >= eventState);
        int seen = visits.Rows.Count(row => state.Cells[row] == highest);
        int seenLast = lasts.Count(row => state.Cells[row] == highest);
        if (seenLast < seen || !Evidence.IsBeyondChance(affected, affectedLast, seen, Evidence.Structural))
            return;
        int jumps = Enumerable
            .Range(0, visits.SubjectCount)
            .Count(subject =>
                visits.RowsOf(subject).Select(row => state.Cells[row]).FirstOrDefault(value => value >= eventState)
                == highest
            );
        if (jumps > 0)
        {
            visits.Log.Doubt(
                $"no visit follows state {highest}, which is the only sign of the event in "
                    + $"{Wording.Count(jumps, "subject")}. "
                    + $"If it is death or another end of follow-up, add --censor-state {highest}."
            );
        }
    }

    /// <summary>For counts that are read as new events.</summary>
    public static void OfCounts(VisitTable visits, Column column, int[] counts)
    {
        int chances = 0;
        int rises = 0;
        (double Events, double Time, int Visits) early = default;
        (double Events, double Time, int Visits) late = default;
        for (int subject = 0; subject < visits.SubjectCount; subject++)
        {
            for (int start = visits.Starts[subject], visit = start; visit < visits.Starts[subject + 1]; visit++)
            {
                var (before, since) = visit == start ? (0, 0.0) : (counts[visit - 1], visits.Times[visit - 1]);
                if (counts[visit] < before)
                    return;
                chances += before > 0 ? 1 : 0;
                rises += counts[visit] > before && visit > start ? 1 : 0;
                ref var sums = ref since == 0 ? ref early : ref late;
                if (visits.Times[visit] > 0)
                    sums = (sums.Events + counts[visit], sums.Time + visits.Times[visit] - since, sums.Visits + 1);
            }
        }
        bool gapsExplainIt =
            late.Time / late.Visits > GrowingGaps * early.Time / early.Visits
            && late.Events / late.Time <= SteadyRate * early.Events / early.Time;
        bool named =
            column.Name.StartsWith("cum", StringComparison.OrdinalIgnoreCase)
            || column.Name.Contains("total", StringComparison.OrdinalIgnoreCase);
        if (rises > 0 && (named ? chances > 0 : chances >= FewestChancesToFall && !gapsExplainIt))
        {
            visits.Log.Doubt(
                $"column {Wording.Quote(column.Name)} never falls from a subject's visit to the next, "
                    + "like a running total, but it is read as the new events since the last visit. "
                    + "If it is a running total, "
                    + "add --cumulative."
            );
        }
    }
}
