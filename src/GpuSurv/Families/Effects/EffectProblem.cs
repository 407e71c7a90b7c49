using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>One sample of clusters made ready for fitting: its grid, its layout and a start.</summary>
internal sealed class EffectProblem
{
    public EffectProblem(
        EffectStructure structure,
        ClusterSample sample,
        CovariatePaths paths,
        EffectBasis? basis = null
    )
    {
        var baselines = new BaselineIndex(structure.Types.Length, sample.Strata);
        InfiniteFrom = [.. Enumerable.Repeat(double.PositiveInfinity, baselines.Count)];
        sample = CloseBaselines(sample, baselines);
        SlotGrid grid = SlotGrid.For(sample.Clusters, baselines, paths.Change);
        Layout = new(structure, sample, paths, grid, basis);
        WeightScale = Math.Min(1, sample.Weights.Average());
        AtRisk = new double[grid.Slots];
        Exact = new double[grid.Slots];
        StartJumps = Start(TallyEpisodes());
    }

    public ClusterLayout Layout { get; }

    /// <summary>
    /// The mean weight of a cluster, or 1 if that is less. Tolerances shrink with it, so that small weights do not end
    /// a fit early.
    /// </summary>
    public double WeightScale { get; }

    /// <summary>For each baseline, the time at which it becomes infinite; infinity if it never does.</summary>
    public double[] InfiniteFrom { get; }

    /// <summary>For each slot, the sum of weight·exp(offset) over the episodes that cover it.</summary>
    public double[] AtRisk { get; }

    /// <summary>For each slot, the weight of the events at exactly that time.</summary>
    public double[] Exact { get; }

    public double[] StartJumps { get; }

    /// <summary>
    /// Past the last time that anyone is known to be free of an event, an infinite jump costs nothing. An interval that
    /// reaches it then says only that its left end was survived. This also fills <see cref="InfiniteFrom"/>.
    /// </summary>
    private ClusterSample CloseBaselines(ClusterSample sample, BaselineIndex baselines)
    {
        double[] lastSurvived = new double[InfiniteFrom.Length];
        foreach (Episode[] cluster in sample.Clusters)
        {
            foreach (Episode episode in cluster)
            {
                double survived = episode.Kind == EpisodeKind.Interval ? episode.Middle : episode.End;
                int baseline = baselines.Of(episode);
                lastSurvived[baseline] = Math.Max(lastSurvived[baseline], survived);
            }
        }

        bool StaysFinite(Episode episode) => episode.End <= lastSurvived[baselines.Of(episode)];
        Episode Close(Episode episode)
        {
            if (StaysFinite(episode))
                return episode;
            int baseline = baselines.Of(episode);
            InfiniteFrom[baseline] = Math.Min(InfiniteFrom[baseline], episode.End);
            return episode with { Kind = EpisodeKind.NoEvent, Count = 0, End = episode.Middle };
        }

        Episode[] CloseAll(Episode[] cluster) =>
            Array.TrueForAll(cluster, StaysFinite)
                ? cluster
                : [.. cluster.Select(Close).Where(episode => episode.End > episode.Start)];
        return sample with { Clusters = Array.ConvertAll(sample.Clusters, CloseAll) };
    }

    /// <summary>Fills <see cref="AtRisk"/> and <see cref="Exact"/>, and lists the stretches with events.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<EventStretch> TallyEpisodes()
    {
        List<EventStretch> stretches = [];
        for (int cluster = 0; cluster < Layout.Clusters; cluster++)
        {
            double weight = Layout.Weights[cluster];
            for (int at = Layout.FirstEpisode(cluster); at < Layout.FirstEpisode(cluster + 1); at++)
            {
                Episode episode = Layout.Episodes[at];
                ReadOnlySpan<Piece> pieces = Layout.PiecesOf(at);
                int last = pieces[^1].To;
                double risk = weight * Math.Exp(episode.Offset);
                AtRisk[last] += risk;
                AtRisk[pieces[0].From] -= risk;
                if (episode.Kind == EpisodeKind.NoEvent)
                    continue;
                int middle = Layout.Grid.SlotOf(Layout.Grid.Index.Of(episode), episode.Middle);
                stretches.Add(new(middle, last, weight * episode.Count));
                if (episode.IsExactTime)
                    Exact[last] += weight * episode.Count;
            }
        }

        Layout.Grid.AccumulateBackwards(AtRisk);
        return stretches;
    }

    /// <summary>
    /// The fewest jumps that leave one in every stretch with events, each sized by an even share of those events over
    /// its risk set.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Start(List<EventStretch> stretches)
    {
        SlotGrid grid = Layout.Grid;
        double[] chosen = FewestSlots(stretches);
        double[] chosenSoFar = grid.Accumulate(chosen);
        double[] events = new double[grid.Slots];
        foreach (EventStretch stretch in stretches)
        {
            double share = stretch.Events / (chosenSoFar[stretch.To] - chosenSoFar[stretch.From]);
            events[stretch.To] += share;
            events[stretch.From] -= share;
        }

        grid.AccumulateBackwards(events);
        double[] jumps = new double[grid.Slots];
        for (int slot = 0; slot < grid.Slots; slot++)
            jumps[slot] = chosen[slot] > 0 ? events[slot] / AtRisk[slot] : 0;
        return jumps;
    }

    /// <summary>Marks with 1 the last slot of each stretch that holds no earlier mark.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] FewestSlots(List<EventStretch> stretches)
    {
        int[] latestFrom = [.. Enumerable.Repeat(-1, Layout.Grid.Slots)];
        foreach (EventStretch stretch in stretches)
            latestFrom[stretch.To] = Math.Max(latestFrom[stretch.To], stretch.From);
        double[] chosen = new double[latestFrom.Length];
        int lastChosen = 0;
        for (int slot = 0; slot < chosen.Length; slot++)
        {
            if (lastChosen > latestFrom[slot])
                continue;
            chosen[slot] = 1;
            lastChosen = slot;
        }

        return chosen;
    }

    /// <summary>The weighted events that fell in the slots (From, To].</summary>
    private readonly record struct EventStretch(int From, int To, double Events);
}
