using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Resampling;

/// <summary>Runs the bootstrap replicates of any model, and says which failed.</summary>
internal static class Bootstrap
{
    /// <summary>Replaces a fit's standard errors and intervals by the bootstrap's.</summary>
    /// <param name="result">The fit.</param>
    /// <param name="likelihood">Its model.</param>
    /// <param name="job">Saves the replicates, and takes the warnings.</param>
    /// <param name="parameters">Its parameters.</param>
    /// <param name="options">The number of replicates and the level.</param>
    /// <param name="together">How many replicates to ask for at a time.</param>
    /// <param name="refit">The solutions of some replicates, which are numbered from 1.</param>
    public static FitResult Apply(
        FitResult result,
        Likelihood likelihood,
        Job job,
        double[] parameters,
        FitOptions options,
        int together,
        Func<int[], IEnumerable<Solution>> refit
    )
    {
        var summary = new ReplicateSummary(likelihood, parameters, options);
        IReadOnlyList<double[]> Compute(int[] items) =>
            [.. refit(Array.ConvertAll(items, item => item + 1)).Select(fit => Record(fit, likelihood.Columns.Count))];
        SortedSet<int> runaways = [];
        var replicates = job.Map(
            "Bootstrap",
            options.Bootstrap,
            Math.Max(1, together),
            Compute,
            DrawnOtherwise(likelihood)
        );
        foreach (double[] replicate in replicates)
        {
            if (replicate is [double.NaN, .. var infinite])
                runaways.UnionWith(infinite.Select(j => (int)j));
            else if (replicate.Length > 0)
                summary.Add(replicate);
        }

        result = Count(result, summary.Count, options, job);
        if (summary.Count < 2)
            return result;
        WarnOfRunaways([.. runaways.Select(j => likelihood.Columns[j].Name)], job);
        bool selected = result.Selection is not null;
        Coefficient[] coefficients = [.. result.Coefficients.Select((each, j) => summary.Describe(each, j, selected))];
        return result with { Coefficients = coefficients, Covariance = summary.Covariance() };
    }

    /// <summary>
    /// Records how many replicates succeeded, and warns of the rest. With fewer than two, the result loses its standard
    /// errors.
    /// </summary>
    public static FitResult Count(FitResult result, int succeeded, FitOptions options, Job job)
    {
        int failed = options.Bootstrap - succeeded;
        result = result with { Bootstrap = new(options.Bootstrap, failed, options is SelectOptions { Retune: true }) };
        string failures =
            $"{failed:N0} of {options.Bootstrap:N0} bootstrap replicates had no finite optimum or did not converge";
        if (succeeded < 2)
        {
            job.Warn($"{failures}, so there are no standard errors.");
            return Inference.WithoutErrors(result);
        }

        if (failed > 0)
            job.Warn($"{failures}. They are left out, which can make the intervals too narrow.");
        return result;
    }

    /// <summary>What version 0.1.0 drew row by row, though it is one unit.</summary>
    private static Rereading DrawnOtherwise(Likelihood likelihood)
    {
        if (likelihood.Population.HasStartAndStopRows)
            return Rereading.StartAndStopRows;
        bool drawsClusters = likelihood.Population.Units.ClusterNames is not null;
        return drawsClusters && !likelihood.HasAlwaysDrawnClusters ? Rereading.Clusters : Rereading.None;
    }

    /// <summary>
    /// What is kept of a replicate: its parameters; or if it failed, NaN and then the coefficients that had no finite
    /// estimate.
    /// </summary>
    private static double[] Record(Solution fit, int coefficients) =>
        fit.Converged ? fit.Parameters : [double.NaN, .. fit.Runaways.Keys.Where(j => j < coefficients).Order()];

    private static void WarnOfRunaways(string[] names, Job job)
    {
        if (names.Length == 0)
            return;
        job.Warn(
            $"Some replicates have no finite estimate for {FitDescription.List(names)}, as when they draw no event at "
                + "a rare level. The bootstrap understates the uncertainty there. Merge rare levels, or leave them out."
        );
    }
}
