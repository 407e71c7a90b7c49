using GpuSurv.Analyses.Curves;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>Cuts at equal steps of Turnbull's curve.</summary>
internal static class EqualSteps
{
    // A piece is thin with fewer events than this, unless it has half of an equal share.
    private const double FewEvents = 10;

    /// <param name="data">The rows.</param>
    /// <param name="pieces">How many are wanted.</param>
    /// <param name="mend">
    /// Whether other visits stand in where several steps end at one visit, or where a step rests on few events.
    /// </param>
    /// <param name="job">Takes the warning if the visits support fewer.</param>
    public static double[] Of(IntervalData data, int pieces, bool mend, Job job)
    {
        if (pieces == 1)
            return [];

        // Always on the processor, so that every back end fits the same model.
        using Workspace workspace = new CpuBackend(1).Open();
        CurveStep[] curve = new Turnbull(workspace, data, [.. Enumerable.Range(0, data.Count)], job.Cancellation).Steps;
        CurveStep[] falls = Array.FindAll(curve, step => double.IsFinite(step.Right));
        double first = data.Entry.Min();
        double last = data.Left.Max();
        bool Usable(double cut) => cut > first && cut < last;
        SortedSet<double> cuts = [.. AtEqualShares(falls, pieces).Where(Usable)];
        if (mend && data.HasStaggeredEntry)
            DropThinPieces(cuts, LeastEvents(data.Population, pieces), data);
        if (mend && cuts.Count + 1 < pieces)
            Fill(cuts, pieces, StandIns(data, falls).Where(Usable), data);
        if (cuts.Count + 1 < pieces)
            job.Warn($"The visit times support only {cuts.Count + 1} of the {pieces} pieces.");
        return [.. cuts];
    }

    /// <summary>As a sum of weights, which under sampling weights is not a count.</summary>
    private static double LeastEvents(Population population, int pieces)
    {
        double weightOfEvent = population.WeightedEvents / population.Events;
        return weightOfEvent * Math.Min(FewEvents, population.Events / (2 * pieces));
    }

    /// <summary>The first times by which the curve has made equal shares of its fall at finite times.</summary>
    private static IEnumerable<double> AtEqualShares(CurveStep[] steps, int pieces)
    {
        // A curve can meet a share exactly, and rounding must not decide on which side.
        const double Rounding = 1e-7;
        CurveStep FirstToFallBy(double fall) => steps.First(step => 1 - step.Survival >= fall);
        CurveStep[] Reaching(CurveStep end)
        {
            double wholeFall = (1 - end.Survival) * (1 - Rounding);
            return [.. Enumerable.Range(1, pieces - 1).Select(k => FirstToFallBy(wholeFall * k / pieces))];
        }

        if (steps.Length < 2)
            return [];

        // A cut at the last fall would leave a piece with no hazard. That fall is often large, with few left at risk,
        // and is then set aside.
        CurveStep[] chosen = Reaching(steps[^1]);
        return (chosen[^1] == steps[^1] ? Reaching(steps[^2]) : chosen).Select(step => step.Right);
    }

    /// <summary>
    /// The visits at which the curve falls, but for the last. Under late entry it is too unsteady to go by, and can
    /// even reach zero before most subjects enter, so there any visit that found an event will do.
    /// </summary>
    private static IEnumerable<double> StandIns(IntervalData data, CurveStep[] falls) =>
        (data.HasStaggeredEntry ? data.Right.Where(double.IsFinite) : falls.Select(fall => fall.Right))
            .Distinct()
            .Order()
            .SkipLast(1);

    /// <summary>
    /// With few at risk just after the first entry, or at the greatest ages, one event makes a whole step of the curve.
    /// A piece for that event alone would have a wild rate, and every prediction would carry it.
    /// </summary>
    private static void DropThinPieces(SortedSet<double> cuts, double leastEvents, IntervalData data)
    {
        double[] times = [.. cuts];
        double[] eventsBy = EventsBy(times, data);
        double before = 0;
        for (int k = 0; k < times.Length; k++)
        {
            if (eventsBy[k] - before < leastEvents || eventsBy[^1] - eventsBy[k] < leastEvents)
                cuts.Remove(times[k]);
            else
                before = eventsBy[k];
        }
    }

    /// <summary>The events seen by each of some times, and then in all.</summary>
    private static double[] EventsBy(double[] times, IntervalData data)
    {
        double[] events = new double[times.Length + 1];
        for (int row = 0; row < data.Count; row++)
        {
            if (double.IsFinite(data.Right[row]))
                events[SortedTimes.AtOrAfter(times, data.Right[row])] += data.Weights[row];
        }

        SortedTimes.Cumulate(events);
        return events;
    }

    /// <summary>
    /// Takes, in turn, the visit that leaves the most events on the lesser side of the piece that it divides.
    /// </summary>
    private static void Fill(SortedSet<double> cuts, int pieces, IEnumerable<double> visits, IntervalData data)
    {
        double[] times = [.. visits.Union(cuts).Order()];
        double[] eventsBy = EventsBy(times, data);
        while (cuts.Count + 1 < pieces && cuts.Count < times.Length)
        {
            double[] bounds = [0, .. cuts.Select(cut => eventsBy[Array.BinarySearch(times, cut)]), eventsBy[^1]];
            double LesserSide(int k) => bounds.Min(bound => Math.Abs(eventsBy[k] - bound));
            cuts.Add(times[Enumerable.Range(0, times.Length).Where(k => !cuts.Contains(times[k])).MaxBy(LesserSide)]);
        }
    }
}
