namespace GpuSurv.Analyses.Resampling;

/// <summary>The exact limits of a percentile interval (R's type 7), keeping only the two tails of the values.</summary>
internal sealed class Percentiles(int mostValues, double level)
{
    // A limit lies between two order statistics, so a tail needs the one after it too.
    private readonly int kept = (int)((mostValues - 1) * (1 - level) / 2) + 2;

    // Each queue has on top the value that would be dropped next. Zeros, which most selected coefficients are, are only
    // counted.
    private PriorityQueue<double, double>? lowest;
    private PriorityQueue<double, double>? highest;
    private int nonZero;

    public int NonZero => nonZero;

    public static (double Lower, double Upper) Of(double[] values, double level)
    {
        var percentiles = new Percentiles(values.Length, level);
        Array.ForEach(values, percentiles.Add);
        return percentiles.Interval(values.Length);
    }

    public void Add(double value)
    {
        if (value == 0)
            return;
        nonZero++;
        Keep(lowest ??= new(), value, -value);
        Keep(highest ??= new(), value, value);
    }

    /// <param name="count">The number of values, zeros included.</param>
    public (double Lower, double Upper) Interval(int count) => (Limit(lowest, count, 1), Limit(highest, count, -1));

    private void Keep(PriorityQueue<double, double> tail, double value, double priority)
    {
        if (tail.Count < kept)
            tail.Enqueue(value, priority);
        else
            tail.EnqueueDequeue(value, priority);
    }

    /// <summary>The sign is 1 for the lower tail, and −1 for the upper, which is then read as a lower one.</summary>
    private double Limit(PriorityQueue<double, double>? tail, int count, int sign)
    {
        if (tail is null)
            return 0;
        double[] sorted =
        [
            .. tail.UnorderedItems.Select(item => sign * item.Element),
            .. new double[Math.Min(kept, count - nonZero)],
        ];
        Array.Sort(sorted);
        double position = (count - 1) * (1 - level) / 2;
        int below = (int)position;
        int above = Math.Min(below + 1, sorted.Length - 1);
        double limit = sorted[below] + (position - below) * (sorted[above] - sorted[below]);

        // Adding zero turns a negative zero into a plain one.
        return sign * limit + 0.0;
    }
}
