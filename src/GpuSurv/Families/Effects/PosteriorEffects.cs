using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The posterior mean and standard deviation of each cluster's effects, for the covariates as the user has them.
/// </summary>
internal static class PosteriorEffects
{
    public static PredictedEffect[] At(Integrator integrator, EffectPoint point)
    {
        ClusterLayout layout = integrator.Layout;
        EffectStructure structure = layout.Structure;
        int perBlock = structure.SharedEffects + structure.Terms;
        double[] moments = Moments(integrator, point, perBlock);
        PredictedEffect Predicted(string name, int effect)
        {
            // Every block has the shared effect first, and the first block's will do.
            int own = effect - structure.SharedEffects;
            int place =
                own < 0 ? 0 : own / structure.Terms * perBlock + structure.SharedEffects + own % structure.Terms;
            double[] means = new double[layout.Clusters];
            double[] deviations = new double[layout.Clusters];
            for (int cluster = 0; cluster < means.Length; cluster++)
            {
                int at = 2 * (cluster * structure.Blocks * perBlock + place);
                double mean = moments[at] / layout.Weights[cluster];
                means[cluster] = mean;
                deviations[cluster] = Math.Sqrt(Math.Max(0, moments[at + 1] / layout.Weights[cluster] - mean * mean));
            }

            return new(name, means, deviations);
        }

        return [.. structure.Effects.Select(Predicted)];
    }

    /// <summary>As <see cref="EffectMomentsKernel.Moments"/>.</summary>
    private static double[] Moments(Integrator integrator, EffectPoint point, int perBlock)
    {
        EffectStructure structure = integrator.Layout.Structure;
        double[] shared = new double[EffectMomentsKernel.Variables];
        shared[Loading.SharedVariable] = structure.SharedLoading(point.Parameters);
        double[][] LoadingsOf(int block) =>
            [.. Enumerable.Repeat(shared, structure.SharedEffects), .. structure.UserFactor(point.Parameters, block)];
        using Workspace scope = integrator.Workspace.Scope();
        int count = checked(2 * integrator.Layout.Clusters * structure.Blocks * perBlock);
        var kernel = new EffectMomentsKernel
        {
            Data = integrator.Data,
            Effects = perBlock,
            Loadings = scope.NewRows(structure.Blocks * perBlock, shared.Length),
            Moments = new(scope.NewDoubles(count), 2),
        };
        scope.Upload(kernel.Loadings, [.. Enumerable.Range(0, structure.Blocks).SelectMany(LoadingsOf)]);
        integrator.Set(point);
        integrator.ReadPosteriors(
            (wave, table) =>
                scope.Run(
                    kernel with
                    {
                        Table = table,
                    },
                    wave.Clusters * structure.Blocks,
                    integrator.CostPerBlock(wave)
                )
        );
        return scope.Download(kernel.Moments.Start, count);
    }
}
