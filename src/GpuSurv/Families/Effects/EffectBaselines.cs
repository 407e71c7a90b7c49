namespace GpuSurv;

/// <summary>Turns a solution's jumps into the baselines of a result.</summary>
internal static class EffectBaselines
{
    public static RandomEffectsFit Describe(
        EffectProblem problem,
        EffectPoint point,
        EffectData data,
        PredictedEffect[] effects
    )
    {
        EffectStructure structure = problem.Layout.Structure;
        SlotGrid grid = problem.Layout.Grid;
        StepBaseline Baseline(Transform transform, int type) =>
            StepBaseline.FromJumps(
                [.. grid.Times[type], problem.InfiniteFrom[type]],
                [.. point.Jumps[(grid.Starts[type] + 1)..grid.Starts[type + 1]], double.PositiveInfinity],
                transform
            );
        EffectParameters parameters = structure.Describe(point.Parameters, data.Kind.CountsEvents);
        double lastVisit = data.Sample.Clusters.Max(cluster => cluster.Max(episode => episode.End));
        return new(parameters, [.. structure.Transforms.Select(Baseline)], lastVisit, data.Labels, effects);
    }
}
