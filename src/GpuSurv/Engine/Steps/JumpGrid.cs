using System.Runtime.CompilerServices;
using GpuSurv.Engine.Samples;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// The places where a step function may jump, in order: each is somewhere in (left, right], or at right if the two are
/// equal.
/// </summary>
internal sealed record JumpGrid(double[] Lefts, double[] Rights)
{
    public int Count => Rights.Length;

    /// <summary>
    /// Turnbull's (1976) innermost intervals, with Frydman's (1994) correction for truncation: moving mass later across
    /// a left end or a right truncation time never lowers the likelihood, nor does moving it earlier across a right end
    /// or an entry.
    /// </summary>
    /// <param name="data">The rows' times.</param>
    /// <param name="rows">Which of them count.</param>
    /// <param name="fromZero">
    /// Whether mass before everybody's entry matters, as it does unless hazards are proportional.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static JumpGrid Innermost(IntervalData data, int[] rows, bool fromZero)
    {
        // An innermost interval runs from a time that opens one to the next time that closes one.
        List<double> opening = fromZero ? [0] : [];
        List<double> closing = [];
        List<double> exact = [];
        double lastRight = 0;
        foreach (int i in rows)
        {
            if (data.Left[i] == data.Right[i])
                exact.Add(data.Left[i]);
            else
                opening.Add(data.Left[i]);
            closing.Add(data.Right[i]);
            lastRight = Math.Max(lastRight, data.Right[i]);
            if (data.Entry[i] > 0)
                closing.Add(data.Entry[i]);
            if (double.IsFinite(data.Cutoff[i]))
                opening.Add(data.Cutoff[i]);
        }

        opening.Sort();
        closing.Sort();
        exact.Sort();
        return Pair(opening, exact, closing, lastRight);
    }

    /// <summary>Every time at which somebody was seen (Zeng, Mao and Lin 2016), for covariates that change.</summary>
    public static JumpGrid AllTimes(IntervalData data, int[] rows)
    {
        IEnumerable<double> seen = rows.SelectMany(i => new[] { data.Entry[i], data.Left[i], data.Right[i] });
        double[] times = [.. seen.Where(time => time > 0).Distinct().Order()];
        HashSet<double> exact = [.. rows.Where(i => data.Left[i] == data.Right[i]).Select(i => data.Left[i])];
        double[] lefts = new double[times.Length];
        for (int k = 0; k < times.Length; k++)
        {
            double previous = k == 0 ? 0 : times[k - 1];
            lefts[k] = exact.Contains(times[k]) ? times[k] : previous;
        }

        return new(lefts, times);
    }

    /// <summary>The number of jumps up to and including a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Node(double time)
    {
        double[] rights = Rights;
        if (time < rights[0])
            return 0;

        // A binary search with a mask in place of a branch, which would be mispredicted half the time.
        int low = 0;
        int length = rights.Length;
        while (length > 1)
        {
            int half = length >> 1;
            int mask = -(rights[low + half] <= time ? 1 : 0);
            low += half & mask;
            length -= half;
        }

        return low + 1;
    }

    /// <summary>
    /// Pairs each closing time with the last opening or exact time since the closing time before it. All are sorted.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static JumpGrid Pair(List<double> opening, List<double> exact, List<double> closing, double lastRight)
    {
        List<double> lefts = [];
        List<double> rights = [];
        int nextOpening = 0;
        int nextExact = 0;
        foreach (double time in closing)
        {
            double? left = null;
            while (nextOpening < opening.Count && opening[nextOpening] < time)
                left = opening[nextOpening++];
            while (nextExact < exact.Count && exact[nextExact] <= time)
                left = exact[nextExact++];
            if (left is null || time > lastRight)
                continue;
            lefts.Add(left.Value);
            rights.Add(time);
        }

        return new([.. lefts], [.. rights]);
    }
}
