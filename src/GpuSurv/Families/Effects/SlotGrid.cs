using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The times at which the baselines may jump, in one row of slots. Each baseline has a slot for time zero, which never
/// jumps, and then one for each of its times.
/// </summary>
internal sealed class SlotGrid
{
    /// <param name="index">The baselines.</param>
    /// <param name="times">For each of them.</param>
    public SlotGrid(BaselineIndex index, double[][] times)
    {
        Index = index;
        Times = times;
        Starts = new int[times.Length + 1];
        for (int baseline = 0; baseline < times.Length; baseline++)
            Starts[baseline + 1] = Starts[baseline] + 1 + times[baseline].Length;
    }

    public BaselineIndex Index { get; }

    public double[][] Times { get; }

    /// <summary>For each baseline, its slot for time zero; and last, the number of slots.</summary>
    public int[] Starts { get; }

    public int Baselines => Times.Length;

    public int Slots => Starts[^1];

    /// <summary>The grid on which a maximum of the likelihood lies.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static SlotGrid For(Episode[][] clusters, BaselineIndex index, bool covariatesChange)
    {
        List<double>[] candidates = [.. Enumerable.Range(0, index.Count).Select(_ => new List<double>())];
        List<double>[] visits = Array.ConvertAll(candidates, _ => new List<double>());
        foreach (Episode[] cluster in clusters)
        {
            foreach (Episode episode in cluster)
            {
                int baseline = index.Of(episode);
                if (episode.End > episode.Middle || covariatesChange)
                    candidates[baseline].Add(episode.End);
                if (covariatesChange && episode.Kind == EpisodeKind.Interval && episode.Middle > 0)
                    candidates[baseline].Add(episode.Middle);
                visits[baseline].Add(episode.Middle);
                if (episode.Kind == EpisodeKind.Count)
                    visits[baseline].Add(episode.End);
            }
        }

        return new(
            index,
            [.. candidates.Select((own, baseline) => NeededTimes(own, visits[baseline], covariatesChange))]
        );
    }

    /// <summary>The last slot at or before a time.</summary>
    public int SlotOf(int baseline, double time)
    {
        int found = Array.BinarySearch(Times[baseline], time);
        return Starts[baseline] + (found >= 0 ? found + 1 : ~found);
    }

    /// <summary>Each baseline's running sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Accumulate(double[] jumps)
    {
        double[] sums = new double[Slots];
        for (int baseline = 0; baseline < Baselines; baseline++)
        {
            for (int slot = Starts[baseline] + 1; slot < Starts[baseline + 1]; slot++)
                sums[slot] = sums[slot - 1] + jumps[slot];
        }

        return sums;
    }

    /// <summary>Replaces each value by the sum of its baseline's values from there on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AccumulateBackwards(double[] values)
    {
        for (int baseline = 0; baseline < Baselines; baseline++)
        {
            for (int slot = Starts[baseline + 1] - 2; slot > Starts[baseline]; slot--)
                values[slot] += values[slot + 1];
            values[Starts[baseline]] = 0;
        }
    }

    /// <summary>
    /// With covariates that change, a jump may be needed at any end of an episode. Otherwise a jump does no worse moved
    /// to the first right end of an event's stretch after the last visit before it, as in Turnbull's (1976) estimate.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] NeededTimes(List<double> candidates, List<double> visits, bool covariatesChange)
    {
        candidates.Sort();
        visits.Sort();
        List<double> needed = [];
        int passed = 0;
        foreach (double time in candidates)
        {
            int passedBefore = passed;
            while (passed < visits.Count && visits[passed] < time)
                passed++;
            bool followsVisit = passed > passedBefore;
            bool isNew = needed.Count == 0 || needed[^1] < time;
            if (followsVisit || (covariatesChange && isNew))
                needed.Add(time);
        }

        return [.. needed];
    }
}
