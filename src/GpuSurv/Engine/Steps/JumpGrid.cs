using System.Runtime.CompilerServices;

namespace GpuSurv;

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
        List<double> opening = fromZero ? [0] : [];
        List<double> closing = [];
        List<double> exact = [];
        double last = 0;
        foreach (int i in rows)
        {
            (data.Left[i] == data.Right[i] ? exact : opening).Add(data.Left[i]);
            closing.Add(data.Right[i]);
            last = Math.Max(last, data.Right[i]);
            if (data.Entry[i] > 0)
                closing.Add(data.Entry[i]);
            if (double.IsFinite(data.Cutoff[i]))
                opening.Add(data.Cutoff[i]);
        }

        opening.Sort();
        closing.Sort();
        exact.Sort();
        List<double> lefts = [];
        List<double> rights = [];
        int nextOpening = 0;
        int nextExact = 0;
        foreach (double time in closing)
        {
            double left = -1;
            while (nextOpening < opening.Count && opening[nextOpening] < time)
                left = opening[nextOpening++];
            while (nextExact < exact.Count && exact[nextExact] <= time)
                left = exact[nextExact++];
            if (left < 0 || time > last)
                continue;
            lefts.Add(left);
            rights.Add(time);
        }

        return new([.. lefts], [.. rights]);
    }

    /// <summary>Every time at which somebody was seen (Zeng, Mao and Lin 2016), for covariates that change.</summary>
    public static JumpGrid AllTimes(IntervalData data, int[] rows)
    {
        double[] times =
        [
            .. rows.SelectMany(i => new[] { data.Entry[i], data.Left[i], data.Right[i] })
                .Where(time => time > 0)
                .Distinct()
                .Order(),
        ];
        HashSet<double> exact = [.. rows.Where(i => data.Left[i] == data.Right[i]).Select(i => data.Left[i])];
        return new(
            [
                .. times.Select(
                    (time, k) =>
                        exact.Contains(time) ? time
                        : k == 0 ? 0
                        : times[k - 1]
                ),
            ],
            times
        );
    }

    /// <summary>The number of jumps up to and including a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Node(double time)
    {
        double[] rights = Rights;
        if (time < rights[0])
            return 0;
        int low = 0;
        for (int length = rights.Length; length > 1; length -= length >> 1)
            low += (length >> 1) & -(rights[low + (length >> 1)] <= time ? 1 : 0);
        return low + 1;
    }
}
