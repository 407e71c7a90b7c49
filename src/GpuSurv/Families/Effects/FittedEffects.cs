using GpuSurv.Data.Results;

namespace GpuSurv.Families.Effects;

/// <summary>Gives a result its baselines and predicted effects, and each of its strata their own.</summary>
/// <param name="data">The clusters.</param>
/// <param name="problem">Has the grid.</param>
/// <param name="point">The estimate, with its parameters as the structure has them.</param>
/// <param name="effects">For all clusters.</param>
internal sealed class FittedEffects(
    EffectData data,
    EffectProblem problem,
    EffectPoint point,
    PredictedEffect[] effects
)
{
    private readonly SlotGrid grid = problem.Layout.Grid;
    private readonly EffectParameters parameters = problem.Layout.Structure.Describe(point.Parameters, data);

    public FitResult AddTo(FitResult result)
    {
        double lastVisit = data.Sample.Clusters.Max(cluster => cluster.Max(episode => episode.End));
        if (data.Strata.Length == 0)
            return result with { RandomEffects = new(parameters, BaselinesOf(0), lastVisit, data.Labels, effects) };

        ILookup<int, (int Cluster, Episode Episode)> byStratum = data
            .Sample.Clusters.SelectMany((episodes, cluster) => episodes.Select(episode => (cluster, episode)))
            .ToLookup(entry => entry.episode.Stratum);
        Stratum WithOwnPart(Stratum stratum, int number) =>
            stratum with
            {
                RandomEffects = PartOf(number, [.. byStratum[number]]),
            };
        return result with
        {
            RandomEffects = new(parameters, [], lastVisit, data.Labels, effects),
            Strata = [.. data.Strata.Select(WithOwnPart)],
        };
    }

    /// <summary>A stratum's baselines, with the effects of the clusters that have episodes in it.</summary>
    private RandomEffectsFit PartOf(int stratum, (int Cluster, Episode Episode)[] episodes)
    {
        int[] clusters = [.. episodes.Select(entry => entry.Cluster).Distinct()];
        T[] Own<T>(IReadOnlyList<T> byCluster) => Array.ConvertAll(clusters, cluster => byCluster[cluster]);
        PredictedEffect OwnEffect(PredictedEffect all) => new(all.Name, Own(all.Means), Own(all.StandardDeviations));
        double lastVisit = episodes.Max(entry => entry.Episode.End);
        IEnumerable<int> observed = episodes.Select(entry => entry.Episode.Type);
        return new(parameters, BaselinesOf(stratum), lastVisit, Own(data.Labels), Array.ConvertAll(effects, OwnEffect))
        {
            Stratum = data.Strata[stratum].Name,
            UnobservedTypes = [.. Enumerable.Range(0, data.Types.Length).Except(observed)],
        };
    }

    private StepBaseline[] BaselinesOf(int stratum) =>
        [.. parameters.Transforms.Select((transform, type) => Baseline(grid.Index.Of(stratum, type), transform))];

    private StepBaseline Baseline(int baseline, Transform transform)
    {
        double[] jumps = point.Jumps[(grid.Starts[baseline] + 1)..grid.Starts[baseline + 1]];
        double[] times = [.. grid.Times[baseline], problem.InfiniteFrom[baseline]];
        return StepBaseline.FromJumps(times, [.. jumps, double.PositiveInfinity], transform);
    }
}
