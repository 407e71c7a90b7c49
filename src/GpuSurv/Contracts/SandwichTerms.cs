using GpuSurv.Engine.Samples;

namespace GpuSurv.Contracts;

/// <summary>What a screen needs of a null model's rows, besides their residuals, if errors are a sandwich's.</summary>
/// <param name="SamplingWeights">On the scale that the residuals have them; 1 if there are none.</param>
/// <param name="Clusters">Numbered from 0; null if the rows are independent.</param>
/// <param name="Strata">Numbered from 0.</param>
/// <param name="Covariates">
/// By covariate and row, on any scale. One that changes counts at entry, since later values tell of the outcome.
/// </param>
/// <param name="Offset">Likewise; null if there is none.</param>
internal sealed record SandwichTerms(
    double[] SamplingWeights,
    int[]? Clusters,
    int[] Strata,
    double[][] Covariates,
    double[]? Offset
)
{
    /// <summary>The mean sampling weight of the subjects who have an event.</summary>
    public double EventWeight { get; private init; }

    /// <summary>For a null model whose rows are a population's.</summary>
    public static SandwichTerms Of(Population population, int[] strata, double[][] covariates, double[]? offset)
    {
        double[] samplingWeights =
        [
            .. population.Weights.Zip(population.Frequencies, (weight, frequency) => weight / frequency),
        ];
        int[]? clusters = population.Units.ClusterNames is null ? null : population.Units.UnitOf;
        double eventWeight = population.WeightedEvents / population.Events;
        return new(samplingWeights, clusters, strata, covariates, offset) { EventWeight = eventWeight };
    }

    /// <summary>The terms of some of the rows, in that order.</summary>
    public SandwichTerms Take(int[] rows)
    {
        T[] Taken<T>(T[] byRow) => Array.ConvertAll(rows, row => byRow[row]);
        int[]? clusters = Clusters is null ? null : Taken(Clusters);
        double[]? offset = Offset is null ? null : Taken(Offset);
        double[][] covariates = Array.ConvertAll(Covariates, Taken);
        return new(Taken(SamplingWeights), clusters, Taken(Strata), covariates, offset) { EventWeight = EventWeight };
    }
}
