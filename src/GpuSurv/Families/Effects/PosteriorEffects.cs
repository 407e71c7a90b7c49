namespace GpuSurv;

/// <summary>
/// The posterior mean and standard deviation of each cluster's effects, for the covariates as the user has them.
/// </summary>
internal sealed class PosteriorEffects : IPosteriorReader
{
    private readonly Integrator integrator;
    private readonly EffectStructure structure;
    private readonly double[][][] factors;
    private readonly double[][] means,
        deviations;
    private readonly double sharedLoading;

    private PosteriorEffects(Integrator integrator, double[] parameters)
    {
        (this.integrator, structure) = (integrator, integrator.Layout.Structure);
        factors = [.. Enumerable.Range(0, structure.Blocks).Select(block => structure.UserFactor(parameters, block))];
        sharedLoading = structure.SharedLoading(parameters);
        means = [.. structure.Effects.Select(_ => new double[integrator.Layout.Clusters])];
        deviations = Array.ConvertAll(means, row => new double[row.Length]);
    }

    public static PredictedEffect[] At(Integrator integrator, EffectPoint point)
    {
        var effects = new PosteriorEffects(integrator, point.Parameters);
        integrator.Set(point);
        integrator.Integrate(adapt: false, effects);
        return
        [
            .. effects.structure.Effects.Select(
                (name, e) => new PredictedEffect(name, effects.means[e], effects.deviations[e])
            ),
        ];
    }

    public void Read(int block, Span<double> table, ReadOnlySpan<double> shared)
    {
        (int cluster, int own) = Math.DivRem(block, structure.Blocks);
        if (structure.Nested && own == 0)
            Summarise(0, cluster, table, [0, 0, 0, sharedLoading]);
        for (int term = 0; term < structure.Terms; term++)
            Summarise((structure.Nested ? 1 : 0) + own * structure.Terms + term, cluster, table, factors[own][term]);
    }

    private void Summarise(int effect, int cluster, ReadOnlySpan<double> table, ReadOnlySpan<double> loadings)
    {
        int width = integrator.Width;
        double sum = 0,
            squares = 0,
            total = integrator.Layout.Weights[cluster];
        for (int node = 0; node < width; node++)
        {
            double value = 0;
            for (int variable = 0; variable < loadings.Length; variable++)
                value += loadings[variable] * table[(1 + variable) * width + node];
            (sum, squares) = (sum + table[node] * value, squares + table[node] * value * value);
        }

        double mean = means[effect][cluster] = sum / total;
        deviations[effect][cluster] = Math.Sqrt(Math.Max(0, squares / total - mean * mean));
    }
}
