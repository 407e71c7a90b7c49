using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The times at which the types' baselines may jump, in one row of slots. Each type has a slot for time zero, which
/// never jumps, and then one for each of its times.
/// </summary>
internal sealed class SlotGrid
{
    public SlotGrid(double[][] times)
    {
        Times = times;
        Starts = new int[times.Length + 1];
        for (int type = 0; type < times.Length; type++)
            Starts[type + 1] = Starts[type] + 1 + times[type].Length;
    }

    public double[][] Times { get; }

    /// <summary>For each type, its slot for time zero; and last, the number of slots.</summary>
    public int[] Starts { get; }

    public int Slots => Starts[^1];

    /// <summary>
    /// Where a maximum needs jumps. With covariates that change, that is at any end of an episode. Otherwise a jump
    /// does no worse moved to the first right end of an event's stretch after the last time at which someone was seen.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static SlotGrid For(Episode[][] clusters, int types, bool covariatesChange)
    {
        double[][] times = new double[types][];
        for (int type = 0; type < types; type++)
        {
            List<double> ends = [],
                seen = [];
            foreach (Episode[] cluster in clusters)
            {
                foreach (Episode episode in cluster)
                {
                    if (episode.Type != type)
                        continue;
                    if (episode.End > episode.Middle || covariatesChange)
                        ends.Add(episode.End);
                    if (covariatesChange && episode.Kind == EpisodeKind.Interval && episode.Middle > 0)
                        ends.Add(episode.Middle);
                    seen.Add(episode.Middle);
                    if (episode.Kind == EpisodeKind.Count)
                        seen.Add(episode.End);
                }
            }

            ends.Sort();
            seen.Sort();
            List<double> kept = [];
            int passed = 0;
            foreach (double end in ends)
            {
                int before = passed;
                while (passed < seen.Count && seen[passed] < end)
                    passed++;
                if (passed > before || (covariatesChange && (kept.Count == 0 || kept[^1] < end)))
                    kept.Add(end);
            }

            times[type] = [.. kept];
        }

        return new(times);
    }

    /// <summary>The last slot at or before a time.</summary>
    public int SlotOf(int type, double time) =>
        Starts[type] + (Array.BinarySearch(Times[type], time) is var at && at >= 0 ? at + 1 : ~at);

    /// <summary>Each type's running sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Accumulate(double[] jumps)
    {
        double[] sums = new double[Slots];
        for (int type = 0; type < Times.Length; type++)
        {
            for (int slot = Starts[type] + 1; slot < Starts[type + 1]; slot++)
                sums[slot] = sums[slot - 1] + jumps[slot];
        }

        return sums;
    }

    /// <summary>Replaces each value by the sum of its type's values from there on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AccumulateBackwards(double[] values)
    {
        for (int type = 0; type < Times.Length; type++)
        {
            for (int slot = Starts[type + 1] - 2; slot > Starts[type]; slot--)
                values[slot] += values[slot + 1];
            values[Starts[type]] = 0;
        }
    }
}
