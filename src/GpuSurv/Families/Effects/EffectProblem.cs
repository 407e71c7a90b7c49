using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>One sample of clusters made ready for fitting: its grid, its layout and a start.</summary>
internal sealed class EffectProblem
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public EffectProblem(
        EffectStructure structure,
        ClusterSample sample,
        CovariatePaths paths,
        EffectBasis? basis = null
    )
    {
        sample = CloseBaselines(sample, structure.Types.Length, out double[] ends);
        Ends = ends;
        Layout = new(
            structure,
            sample,
            paths,
            SlotGrid.For(sample.Clusters, structure.Types.Length, paths.Change),
            basis
        );
        SlotGrid grid = Layout.Grid;
        (AtRisk, Exact) = (new double[grid.Slots], new double[grid.Slots]);
        List<(int To, int From, double Events)> stretches = [];
        for (int block = 0; block < Layout.Clusters * structure.Blocks; block++)
        {
            double weight = Layout.Weights[block / structure.Blocks];
            for (int at = Layout.EpisodeStarts[block]; at < Layout.EpisodeStarts[block + 1]; at++)
            {
                Episode episode = Layout.Episodes[at];
                ReadOnlySpan<Piece> pieces = Layout.PiecesOf(at);
                AtRisk[pieces[^1].To] += weight;
                AtRisk[pieces[0].From] -= weight;
                if (episode.Kind == EpisodeKind.Quiet)
                    continue;
                stretches.Add((pieces[^1].To, grid.SlotOf(episode.Type, episode.Middle), weight * episode.Count));
                if (episode.Middle == Math.BitDecrement(episode.End))
                    Exact[pieces[^1].To] += weight * episode.Count;
            }
        }

        grid.AccumulateBackwards(AtRisk);
        StartJumps = Start(stretches);
    }

    public ClusterLayout Layout { get; }

    /// <summary>For each type, the time at which its baseline becomes infinite; infinity if it never does.</summary>
    public double[] Ends { get; }

    /// <summary>For each slot, the weight of the episodes that cover it.</summary>
    public double[] AtRisk { get; }

    /// <summary>For each slot, the weight of the events at exactly that time.</summary>
    public double[] Exact { get; }

    public double[] StartJumps { get; }

    /// <summary>
    /// Past the last time that anyone is known to be free of an event, an infinite jump costs nothing. An interval that
    /// reaches it then says only that its left end was survived.
    /// </summary>
    private static ClusterSample CloseBaselines(ClusterSample sample, int types, out double[] ends)
    {
        double[] seen = new double[types],
            first = ends = [.. Enumerable.Repeat(double.PositiveInfinity, types)];
        foreach (Episode[] cluster in sample.Clusters)
        {
            foreach (Episode episode in cluster)
                seen[episode.Type] = Math.Max(
                    seen[episode.Type],
                    episode.Kind == EpisodeKind.Interval ? episode.Middle : episode.End
                );
        }

        Episode Close(Episode episode)
        {
            if (episode.End <= seen[episode.Type])
                return episode;
            first[episode.Type] = Math.Min(first[episode.Type], episode.End);
            return Episode.Quiet(episode.Path, episode.Type, episode.Start, episode.Middle);
        }

        Episode[] CloseAll(Episode[] cluster) =>
            Array.TrueForAll(cluster, episode => episode.End <= seen[episode.Type])
                ? cluster
                : [.. cluster.Select(Close).Where(episode => episode.End > episode.Start)];
        return sample with { Clusters = Array.ConvertAll(sample.Clusters, CloseAll) };
    }

    /// <summary>
    /// The fewest jumps that leave one in every stretch with events, each sized by an even share of those events over
    /// its risk set.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Start(List<(int To, int From, double Events)> stretches)
    {
        SlotGrid grid = Layout.Grid;
        double[] jumps = new double[grid.Slots],
            events = new double[grid.Slots];
        int[] latestFrom = [.. Enumerable.Repeat(-1, grid.Slots)];
        foreach ((int to, int from, _) in stretches)
            latestFrom[to] = Math.Max(latestFrom[to], from);
        for (int slot = 0, last = 0; slot < grid.Slots; slot++)
        {
            if (last <= latestFrom[slot])
                (jumps[slot], last) = (1, slot);
        }

        double[] passed = grid.Accumulate(jumps);
        foreach ((int to, int from, double count) in stretches)
        {
            events[to] += count / (passed[to] - passed[from]);
            events[from] -= count / (passed[to] - passed[from]);
        }

        grid.AccumulateBackwards(events);
        for (int slot = 0; slot < grid.Slots; slot++)
            jumps[slot] = jumps[slot] > 0 ? events[slot] / AtRisk[slot] : 0;
        return jumps;
    }
}
