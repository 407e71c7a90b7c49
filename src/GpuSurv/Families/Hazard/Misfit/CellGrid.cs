using GpuSurv.Engine.Samples;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>
/// A fine division of the time under observation. Cell c is (Edges[c], Edges[c + 1]], and every inner edge is a time at
/// which the hazard could be cut.
/// </summary>
internal sealed class CellGrid
{
    // About a hundred edges in all: finer than any baseline that is chosen, and few enough for a dense matrix.
    private const int EqualShares = 64;
    private const int EqualLengths = 32;
    private const int TailHalvings = 6;

    /// <param name="data">The rows.</param>
    /// <param name="cuts">Times that must be edges.</param>
    public CellGrid(IntervalData data, IEnumerable<double> cuts)
    {
        double first = data.Entry.Min();
        double lastFree = data.Left.Max();
        double end = Math.Max(data.LastTime(), data.Cutoff.Max(cutoff => double.IsFinite(cutoff) ? cutoff : 0));
        IEnumerable<double> inner = Candidates(data, first, lastFree).Concat(cuts);
        Edges = [first, .. inner.Distinct().Order(), end];
    }

    public double[] Edges { get; }

    public int Count => Edges.Length - 1;

    public int CellOf(double time) => Math.Clamp(SortedTimes.AtOrAfter(Edges, time) - 1, 0, Count - 1);

    /// <summary>The cell that starts at a cut.</summary>
    public int CellAfter(double cut) => Array.BinarySearch(Edges, cut);

    public double Middle(int cell) => Edges[cell] / 2 + Edges[cell + 1] / 2;

    /// <summary>
    /// Ends of the events' intervals, since the data say nothing of what happens between visits. They are spread evenly
    /// over the events, evenly over time, and ever more closely towards the first and last event, where a hazard often
    /// starts or stops.
    /// </summary>
    private static IEnumerable<double> Candidates(IntervalData data, double first, double lastFree)
    {
        (double[] times, double[] totals) = EventEnds(data, first, lastFree);
        if (times.Length == 0)
            yield break;
        double AtOrAfter(double[] sorted, double value) =>
            times[Math.Min(SortedTimes.AtOrAfter(sorted, value), times.Length - 1)];

        for (int k = 0; k <= EqualShares; k++)
            yield return AtOrAfter(totals, totals[^1] * k / EqualShares);
        for (int k = 1; k < EqualLengths; k++)
            yield return AtOrAfter(times, times[0] + (times[^1] - times[0]) * k / EqualLengths);
        for (int k = 1; k <= TailHalvings; k++)
        {
            double tail = totals[^1] / (EqualShares << k);
            yield return AtOrAfter(totals, tail);
            yield return AtOrAfter(totals, totals[^1] - tail);
        }
    }

    /// <summary>The ends that may be cuts, in order, with the running total of their weights.</summary>
    private static (double[] Times, double[] Totals) EventEnds(IntervalData data, double first, double lastFree)
    {
        List<double> ends = [];
        List<double> weights = [];
        for (int row = 0; row < data.Count; row++)
        {
            if (!double.IsFinite(data.Right[row]))
                continue;
            foreach (double time in (ReadOnlySpan<double>)[data.Left[row], data.Right[row]])
            {
                if (time <= first || time >= lastFree)
                    continue;
                ends.Add(time);
                weights.Add(data.Weights[row]);
            }
        }

        double[] times = [.. ends];
        double[] totals = [.. weights];
        Array.Sort(times, totals);
        SortedTimes.Cumulate(totals);
        return (times, totals);
    }
}
