using GpuSurv.Analyses.Fitting;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>What is said of the strata of a mixed or panel model.</summary>
internal static class EffectStrata
{
    // Each set of strata spends one cluster's worth of variation on its own level, and maximum likelihood does not
    // allow for that. With this many clusters in each, a variance is at least 5% too small.
    private const int ClustersPerSet = 20;

    /// <summary>
    /// Refuses strata that leave no variation between clusters, and warns of those that leave little.
    /// </summary>
    public static void CheckClusters(EffectData data, Job job)
    {
        if (data.Strata.Length < 2)
            return;
        int sets = new LinkedStrata(data.Sample).Count;
        string unit = data.Kind.Unit;
        if (sets == data.Sample.Clusters.Length)
        {
            throw new InputException(
                $"No two {unit}s share a stratum, so the strata's baselines leave no variance between {unit}s to "
                    + "estimate. Use larger strata."
            );
        }

        double clusters = data.Population.Subjects;
        if (clusters < ClustersPerSet * (sets - 1.0))
        {
            job.Warn(
                $"The strata have only {clusters / sets:0.#} {unit}s each on average. Their baselines take up some of "
                    + $"the variation between {unit}s, so the variances and the standard errors tend to be too small."
            );
        }
    }

    /// <summary>Warns of strata with no event, and of more jumps than the events can bear.</summary>
    public static void CheckEvents(EffectData data, EffectProblem problem, double[] jumps, Job job)
    {
        if (data.Strata.Length == 0)
            return;

        // The jumps of counts and of exact times have a Poisson likelihood, and so do not bias the coefficients.
        int ofIntervals = jumps.Where((jump, slot) => jump > 0 && problem.Exact[slot] == 0).Count();
        double perStratum = (double)ofIntervals / data.Strata.Count(stratum => stratum.Events > 0);
        int parameters = data.Kind.CountsEvents ? 0 : (int)Math.Round(perStratum);
        StrataDescription.Warn(data.Strata, data.Population, parameters, job);
    }
}
