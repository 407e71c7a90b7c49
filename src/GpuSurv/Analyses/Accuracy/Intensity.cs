namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// A fitted intensity of visits or of leaving: each subject's risk times a baseline, which is a constant rate or a set
/// of jumps.
/// </summary>
internal sealed class Intensity
{
    private readonly double rate;
    private readonly double[] times;

    // Over the first k jumps: their sum, and half the sum of their squares.
    private readonly double[] sums;
    private readonly double[] halfSquares;

    public Intensity(double[] risks, double rate, double[] times, double[] jumps)
    {
        Risks = risks;
        this.rate = rate;
        this.times = times;
        sums = new double[times.Length + 1];
        halfSquares = new double[times.Length + 1];
        for (int k = 0; k < jumps.Length; k++)
        {
            sums[k + 1] = sums[k] + jumps[k];
            halfSquares[k + 1] = halfSquares[k] + jumps[k] * jumps[k] / 2;
        }
    }

    /// <summary>By subject, before the event.</summary>
    public double[] Risks { get; }

    /// <summary>The factor by which the event multiplies the intensity.</summary>
    public double AfterEvent { get; init; } = 1;

    /// <summary>As the solver has them.</summary>
    public double[] Parameters { get; init; } = [];

    /// <summary>On the scale of the user's columns.</summary>
    public IReadOnlyList<Coefficient> Coefficients { get; init; } = [];

    /// <summary>A process in which nothing ever happens.</summary>
    public static Intensity None(int subjects) => new(new double[subjects], 0, [], []);

    public double Cumulative(double time) => rate * time + sums[Position(time, afterIt: true)];

    /// <summary>The baseline's mass from one time to another, and half the sum of its squared jumps there.</summary>
    public (double Mass, double HalfSquares) Between(double from, bool withFrom, double to, bool withTo)
    {
        int first = Position(from, !withFrom);
        int end = Position(to, withTo);
        return (rate * (to - from) + (sums[end] - sums[first]), halfSquares[end] - halfSquares[first]);
    }

    /// <summary>The times whose jumps hold at least a share of the whole.</summary>
    public IEnumerable<double> LargeJumps(double share) =>
        times.Where((_, k) => sums[k + 1] - sums[k] >= share * sums[^1]);

    /// <summary>How many jumps come before a time, or at it too.</summary>
    private int Position(double time, bool afterIt)
    {
        int found = Array.BinarySearch(times, time);
        if (found < 0)
            return ~found;
        return afterIt ? found + 1 : found;
    }
}
