namespace GpuSurv;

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
        bool counts = data.Population.IsCounted;
        double Subjects(int row) => counts ? data.Weights[row] : 1;
        Func<double, double> entered = TotalBefore(data.Entry, Subjects);
        Func<double, double> gone = TotalBefore(data.Left, Subjects);
        double tied = 0;
        double shares = 0;
        foreach (IGrouping<double, int> heap in exact.GroupBy(row => data.Left[row]))
        {
            double events = heap.Sum(Subjects);
            if (events == 1)
                continue;
            double atRisk = Math.Max(events, entered(heap.Key) - gone(heap.Key));
            tied += events;
            shares += events * (events - 1) / atRisk;
        }

        double all = Enumerable.Range(0, data.Count).Where(row => double.IsFinite(data.Right[row])).Sum(Subjects);
        if (tied >= LeastTied && shares > HarmfulShare * all)
        {
            job.Warn(
                $"Exact times are heaped: {tied:N0} of the {all:N0} events are tied with others, "
                    + "which shrinks the effects towards zero. "
                    + "Give each rounded time as the interval that it stands for, "
                    + "in its two ends or with --resolution, or use --model transformation."
            );
        }
    }

    /// <summary>For any time, the subjects in the rows whose times are earlier.</summary>
    private static Func<double, double> TotalBefore(double[] rowTimes, Func<int, double> subjects)
    {
        double[] times = [.. rowTimes];
        double[] totals = [.. times.Select((_, row) => subjects(row))];
        Array.Sort(times, totals);
        SortedTimes.Cumulate(totals);
        var afterTies = Comparer<double>.Create((listed, sought) => listed < sought ? -1 : 1);
        return time => ~Array.BinarySearch(times, time, afterTies) is > 0 and var earlier ? totals[earlier - 1] : 0;
    }
}
