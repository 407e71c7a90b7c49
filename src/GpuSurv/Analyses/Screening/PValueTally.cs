using System.Runtime.CompilerServices;
using GpuSurv.Data.Results;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// What multiple tests need of a stream of −log₁₀ p. Only a p-value within the error rate can be a discovery, so only
/// the smallest of those are kept; the rest go into a histogram whose bins are 1.5e-5 wide in p.
/// </summary>
/// <param name="errorRate">Of both rules.</param>
/// <param name="mostKept">At least so many are kept, and never twice as many. The default takes up to 2 MB.</param>
internal sealed class PValueTally(double errorRate, int mostKept = 1 << 17)
{
    private const int Bins = 1 << 16;

    // The QQ plot has each of the first so many ranks, and from there one for each further hundredth.
    private const int ExactRanks = 100;

    // The −log₁₀ of the error rate.
    private readonly double least = -Math.Log10(errorRate);
    private readonly List<double> small = [];
    private readonly int[] counts = new int[Bins];
    private readonly double[] sums = new double[Bins];
    private double[] adjusted = [];

    // The −log₁₀ p from which a value is kept. It rises whenever too many are.
    private double keptFrom = -Math.Log10(errorRate);

    public int Count { get; private set; }

    public Discoveries Bonferroni => Beyond(least + Math.Log10(Math.Max(1, Count)));

    public Discoveries BenjaminiHochberg =>
        new(least + Math.Log10(Math.Max(1.0, Count) / Math.Max(1, adjusted.Length)), adjusted.Length);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(double negLog10P)
    {
        Count++;
        if (negLog10P >= keptFrom)
            small.Add(negLog10P);
        else
            AddToHistogram(negLog10P);
        if (small.Count == 2 * mostKept)
            Shed();
    }

    /// <summary>
    /// Ends the stream. The adjusted p-value at rank k is the least of m·p/rank over the ranks from k on.
    /// </summary>
    /// <param name="again">
    /// The same stream, which is read only if discoveries may be in the histogram. Without it, they are not counted.
    /// </param>
    public void Finish(IEnumerable<double>? again = null)
    {
        if (again is not null && keptFrom > least)
            Recover(again);
        SortKept();
        double Own(int place) => small[place] - Math.Log10((double)Count / (place + 1));
        int found = small.Count;
        while (found > 0 && Own(found - 1) < least)
            found--;
        adjusted = new double[found];
        for (int place = found - 1; place >= 0; place--)
        {
            double ofNextRank = place + 1 < found ? adjusted[place + 1] : 0;
            adjusted[place] = Math.Max(Own(place), ofNextRank);
        }
    }

    /// <summary>NaN for a marker that is not a discovery.</summary>
    public double Adjusted(double negLog10P) =>
        adjusted.Length > 0 && negLog10P >= small[adjusted.Length - 1]
            ? adjusted[Beyond(negLog10P).Count - 1]
            : double.NaN;

    /// <summary>The median chi-squared value over its null median (Devlin and Roeder 1999).</summary>
    public double Inflation(int degrees)
    {
        if (Count == 0)
            return double.NaN;
        double Statistic(double negLog10P) => LogTails.ChiSquareQuantile(-negLog10P * Math.Log(10), degrees);
        int[] middleRanks = [(Count + 1) / 2, Count / 2 + 1];
        return At(middleRanks).Average(Statistic) / Statistic(Math.Log10(2));
    }

    public (double Expected, double Observed)[] Quantiles()
    {
        List<int> ranks = [];
        for (long rank = 1; rank <= Count; rank += 1 + rank / ExactRanks)
            ranks.Add((int)rank);
        return [.. ranks.Zip(At(ranks), (rank, observed) => (Math.Log10((Count + 1.0) / rank), observed))];
    }

    private static int BinOf(double negLog10P) => Math.Min(Bins - 1, (int)(double.Exp10(-negLog10P) * Bins));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddToHistogram(double negLog10P)
    {
        int bin = BinOf(negLog10P);
        counts[bin]++;
        sums[bin] += negLog10P;
    }

    private void SortKept()
    {
        small.Sort();
        small.Reverse();
    }

    /// <summary>Moves the larger half of the kept p-values to the histogram.</summary>
    private void Shed()
    {
        SortKept();
        keptFrom = Math.BitIncrement(small[mostKept]);
        for (int place = mostKept; place < small.Count; place++)
            AddToHistogram(small[place]);
        small.RemoveRange(mostKept, small.Count - mostKept);
    }

    /// <summary>
    /// Takes back every bin up to the last that could hold a discovery: one whose least p is at most α·rank/m at its
    /// highest rank.
    /// </summary>
    private void Recover(IEnumerable<double> again)
    {
        int last = -1;
        long rank = small.Count;
        for (int bin = 0; bin <= BinOf(least); bin++)
        {
            rank += counts[bin];
            if (counts[bin] > 0 && (double)bin / Bins <= errorRate * rank / Count)
                last = bin;
        }
        if (last < 0)
            return;
        small.Clear();
        small.AddRange(again.Where(negLog10P => BinOf(negLog10P) <= last));
        Array.Clear(counts, 0, last + 1);
    }

    private Discoveries Beyond(double threshold)
    {
        int low = 0;
        int high = small.Count;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (small[middle] >= threshold)
                low = middle + 1;
            else
                high = middle;
        }
        return new(threshold, low);
    }

    /// <summary>The values at rising ranks, counted from 1.</summary>
    private IEnumerable<double> At(IEnumerable<int> ranks)
    {
        int bin = -1;
        int passed = small.Count;
        foreach (int rank in ranks)
        {
            while (passed < rank)
            {
                bin++;
                passed += counts[bin];
            }
            yield return rank <= small.Count ? small[rank - 1] : sums[bin] / counts[bin];
        }
    }
}
