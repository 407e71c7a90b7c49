using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>Finds exact times that were rounded so coarsely that treating them as exact shrinks the effects.</summary>
internal static class HeapedTimes
{
    // Ties shrink an effect by about half the share of those at risk who have the event at one time, so this is some
    // 2%.
    private const double HarmfulShare = 0.04;

    // A small sample has a few ties by chance.
    private const int LeastTied = 10;

    public static void Warn(IntervalData data, Job job)
    {
        int[] exact = [.. Enumerable.Range(0, data.Count).Where(row => data.Left[row] == data.Right[row])];
        if (exact.Length == 0)
            return;

        // Subjects are counted as they were seen, but shares are those of the population that they were sampled from.
        Population population = data.Population;
        bool counts = Array.TrueForAll(population.Frequencies, double.IsInteger);
        double Subjects(int row) => counts ? population.Frequencies[row] : 1;
        double Weight(int row) => population.HasSamplingWeights ? data.Weights[row] : Subjects(row);
        Func<double, double> entered = TotalBefore(data.Entry, Weight);
        Func<double, double> gone = TotalBefore(data.Left, Weight);

        // Over the events, the share of the others at risk who have the event at the same time.
        double tied = 0;
        double shares = 0;
        foreach (IGrouping<double, int> heap in exact.GroupBy(row => data.Left[row]))
        {
            double subjects = heap.Sum(Subjects);
            if (subjects == 1)
                continue;
            double events = heap.Sum(Weight);
            double atRisk = Math.Max(events, entered(heap.Key) - gone(heap.Key));
            tied += subjects;
            shares += heap.Sum(row => Weight(row) * (events - Weight(row) / Subjects(row))) / atRisk;
        }

        int[] withEvents = [.. Enumerable.Range(0, data.Count).Where(row => population.HasEvent[row])];
        if (tied >= LeastTied && shares > HarmfulShare * withEvents.Sum(Weight))
        {
            job.Warn(
                $"Exact times are heaped: {tied:N0} of the {withEvents.Sum(Subjects):N0} events are tied with others, "
                    + "which shrinks the effects towards zero. Give each rounded time as the interval that it stands "
                    + "for, in its two ends or with --resolution, or use --model transformation."
            );
        }
    }

    /// <summary>For any time, the weight of the rows whose times are earlier.</summary>
    private static Func<double, double> TotalBefore(double[] rowTimes, Func<int, double> weight)
    {
        double[] times = [.. rowTimes];
        double[] totals = [.. times.Select((_, row) => weight(row))];
        Array.Sort(times, totals);
        SortedTimes.Cumulate(totals);

        // No time compares equal, so a search always gives the number of earlier ones.
        var beforeTies = Comparer<double>.Create((listed, sought) => listed < sought ? -1 : 1);
        return time =>
        {
            int earlier = ~Array.BinarySearch(times, time, beforeTies);
            return earlier > 0 ? totals[earlier - 1] : 0;
        };
    }
}
