using GpuSurv.Analyses.Resampling;
using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.Statistics;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>Resamples the validation subjects, or their clusters. The assessed models stay as they are.</summary>
internal static class AccuracyBootstrap
{
    /// <param name="sample">The subjects.</param>
    /// <param name="estimates">The values in the data as they are; NaN where there is none.</param>
    /// <param name="options">The number of replicates, the seed and the level.</param>
    /// <param name="job">The job.</param>
    /// <param name="replicate">The same values under other weights.</param>
    public static (AccuracyMeasure[], BootstrapSummary?) Run(
        ValidationSample sample,
        double[] estimates,
        AssessOptions options,
        Job job,
        Func<double[], Workspace, double[]> replicate
    )
    {
        (int[] order, Population population) = sample.Units();
        SandwichErrors.CheckUnits(population, job);
        var sampler = new Sampler(job.Workspace, population, options.Seed);
        double[] Analyse(double[] drawn, Workspace workspace)
        {
            double[] weights = new double[order.Length];
            for (int position = 0; position < order.Length; position++)
                weights[order[position]] = drawn[position];
            return replicate(weights, workspace);
        }

        double[][] replicates = [.. sampler.Replicates(job, "Accuracy bootstrap", options.Bootstrap, Analyse)];
        bool LacksEstimate(double[] values) =>
            values.Where((value, j) => double.IsNaN(value) && !double.IsNaN(estimates[j])).Any();
        int failed = replicates.Count(LacksEstimate);
        if (failed > 0)
        {
            job.Warn(
                $"{failed:N0} of {options.Bootstrap:N0} bootstrap replicates lack an estimate, because nobody was "
                    + "known on one side of a landmark or the weights had no finite value. Each interval uses the "
                    + "replicates that it has, which can make it too narrow; one that has fewer than half is left out."
            );
        }

        AccuracyMeasure Measure(double estimate, int j) =>
            Summarise(estimate, [.. replicates.Select(values => values[j]).Where(double.IsFinite)], options);
        return ([.. estimates.Select(Measure)], new(options.Bootstrap, failed, Retuned: false));
    }

    private static AccuracyMeasure Summarise(double estimate, double[] values, AssessOptions options)
    {
        if (values.Length < Math.Max(2, options.Bootstrap / 2.0))
            return new(estimate);
        (double lower, double upper) = Percentiles.Of(values, options.Level);
        return new(estimate, ArrayStatistics.StandardDeviation(values), lower, upper);
    }
}
