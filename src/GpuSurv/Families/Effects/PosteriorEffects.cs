namespace GpuSurv.Families.Effects;

/// <summary>
/// The posterior mean and standard deviation of each cluster's effects, for the covariates as the user has them.
/// </summary>
internal sealed unsafe class PosteriorEffects : IPosteriorReader
{
    private readonly Integrator integrator;
    private readonly EffectStructure structure;
    private readonly double[][][] factors;
    private readonly double[] sharedLoadings = new double[Loading.SharedVariable + 1];

    // By effect, then cluster.
    private readonly double[][] means;
    private readonly double[][] deviations;

    private PosteriorEffects(Integrator integrator, double[] parameters)
    {
        this.integrator = integrator;
        structure = integrator.Layout.Structure;
        factors = [.. Enumerable.Range(0, structure.Blocks).Select(block => structure.UserFactor(parameters, block))];
        sharedLoadings[Loading.SharedVariable] = structure.SharedLoading(parameters);
        means = [.. structure.Effects.Select(_ => new double[integrator.Layout.Clusters])];
        deviations = Array.ConvertAll(means, row => new double[row.Length]);
    }

    public static PredictedEffect[] At(Integrator integrator, EffectPoint point)
    {
        var reader = new PosteriorEffects(integrator, point.Parameters);
        integrator.Set(point);
        integrator.Integrate(adapt: false, reader);
        PredictedEffect Predicted(string name, int effect) =>
            new(name, reader.means[effect], reader.deviations[effect]);
        return [.. reader.structure.Effects.Select(Predicted)];
    }

    public void Read(int block, PosteriorTable table, ReadOnlySpan<double> shared)
    {
        (int cluster, int own) = Math.DivRem(block, structure.Blocks);
        if (structure.Nested && own == 0)
            Summarise(0, cluster, table, sharedLoadings);
        int firstEffect = structure.SharedEffects + own * structure.Terms;
        for (int term = 0; term < structure.Terms; term++)
            Summarise(firstEffect + term, cluster, table, factors[own][term]);
    }

    /// <summary>The moments of the sum of some loadings times the normal variables.</summary>
    private void Summarise(int effect, int cluster, PosteriorTable table, double[] loadings)
    {
        double sum = 0;
        double squares = 0;
        for (int node = 0; node < integrator.Width; node++)
        {
            double value = 0;
            for (int variable = 0; variable < loadings.Length; variable++)
                value += loadings[variable] * table.Variable(variable)[node];
            sum += table.Weights[node] * value;
            squares += table.Weights[node] * value * value;
        }

        double total = integrator.Layout.Weights[cluster];
        double mean = sum / total;
        means[effect][cluster] = mean;
        deviations[effect][cluster] = Math.Sqrt(Math.Max(0, squares / total - mean * mean));
    }
}
