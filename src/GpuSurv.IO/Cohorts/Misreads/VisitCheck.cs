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
        int chancesToFall = 0;
        bool rises = false;
        for (int subject = 0; subject < visits.SubjectCount; subject++)
        {
            for (int visit = visits.Starts[subject] + 1; visit < visits.Starts[subject + 1]; visit++)
            {
                if (counts[visit] < counts[visit - 1])
                    return;
                if (counts[visit - 1] > 0)
                    chancesToFall++;
                rises |= counts[visit] > counts[visit - 1];
            }
        }
        bool named =
            column.Name.StartsWith("cum", StringComparison.OrdinalIgnoreCase)
            || column.Name.Contains("total", StringComparison.OrdinalIgnoreCase);
        bool suspect = named
            ? chancesToFall > 0
            : chancesToFall >= FewestChancesToFall && !GapsExplainRises(visits, counts);
        if (rises && suspect)
        {
            visits.Log.Doubt(
                $"column {Wording.Quote(column.Name)} never falls from a subject's visit to the next, "
                    + "like a running total, but it is read as the new events since the last visit. "
                    + "If it is a running total, add --cumulative."
            );
        }
    }

    /// <summary>Whether later gaps between visits are longer than the first, while the rate of events stays.</summary>
    private static bool GapsExplainRises(VisitTable visits, int[] counts)
    {
        Gaps first = default;
        Gaps later = default;
        for (int subject = 0; subject < visits.SubjectCount; subject++)
        {
            double since = 0;
            foreach (int visit in visits.VisitsOf(subject).Where(visit => visits.Times[visit] > 0))
            {
                double length = visits.Times[visit] - since;
                if (since == 0)
                    first = first.Add(counts[visit], length);
                else
                    later = later.Add(counts[visit], length);
                since = visits.Times[visit];
            }
        }
        return later.MeanLength > GrowingGaps * first.MeanLength && later.Rate <= SteadyRate * first.Rate;
    }

    /// <summary>Sums over some gaps between visits.</summary>
    private readonly record struct Gaps(double Events, double Time, int Count)
    {
        public double MeanLength => Time / Count;

        public double Rate => Events / Time;

        public Gaps Add(int events, double length) => new(Events + events, Time + length, Count + 1);
    }
}
