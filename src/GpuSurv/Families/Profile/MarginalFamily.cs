using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>The family of <see cref="MarginalModel"/>.</summary>
internal sealed class MarginalFamily(MarginalModel model) : ProfileFamily
{
    public const string ModelName = "marginal";

    public override string Name => ModelName;

    public override string Title => "Marginal semiparametric model";

    public override Feature Accepts => Common | Feature.EventTypes;

    public override Likelihood Bind(Cohort data, Job job)
    {
        IntervalData rows = Read(data, job);
        var likelihood = new MarginalLikelihood(rows, rows.Population, model, EventTypeRows.Of(rows), job);
        LooseLevel.Refuse(likelihood, "Selection");
        return likelihood;
    }

    public override FitResult Fit(Cohort data, FitOptions options, Job job)
    {
        IntervalData rows = Read(data, job);
        var types = EventTypeRows.Of(rows);
        bool areSeparateFits = types.Count > 1 && model.SharedCovariates.Count == 0;
        Population population = areSeparateFits ? Balance(rows.Population, types) : rows.Population;
        return Estimator.Fit(new MarginalLikelihood(rows, population, model, types, job), options, job);
    }

    /// <summary>Errors are always a sandwich's, and the clusters default to the ids.</summary>
    private static IntervalData Read(Cohort cohort, Job job) =>
        IntervalData.From(
            cohort with
            {
                Clusters = cohort.Clusters ?? cohort.Ids,
                Robust = true,
            },
            job,
            clustered: true
        );

    /// <summary>
    /// Gives every event type the same mean weight. Where the types share nothing, neither the estimates nor the
    /// sandwich depend on that mean, but the solver's tolerances would neglect a light type.
    /// </summary>
    private static Population Balance(Population population, EventTypeRows types)
    {
        double[] given = population.Weights;
        double overall = given.Average();
        double[] factors = Array.ConvertAll(types.Rows, rows => overall / rows.Average(row => given[row]));
        double[] weights = [.. given.Select((weight, row) => weight * factors[types.OfRow[row]])];
        return population with { Weights = weights, Units = population.Units with { RowWeights = weights } };
    }
}
