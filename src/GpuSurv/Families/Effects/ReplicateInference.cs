using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Resampling;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>The bootstrap's standard errors and percentile intervals for coefficients and variances.</summary>
internal sealed class ReplicateInference(double[][] replicates, double level)
{
    private readonly double[] means = [.. replicates[0].Select((_, j) => replicates.Average(values => values[j]))];

    /// <summary>
    /// Replaces a result's inference by that of its replicates' reported parameters. A failed one has none.
    /// </summary>
    public static FitResult Apply(FitResult result, IEnumerable<double[]> replicates, FitOptions options, Job job)
    {
        double[][] found = [.. replicates.Where(values => values.Length > 0)];
        result = Bootstrap.Count(result, found.Length, options, job);
        if (found.Length < 2)
            return result with { Variances = [.. result.Variances.Select(WithoutInference)] };

        var inference = new ReplicateInference(found, options.Level);
        int firstVariance = result.Coefficients.Count;
        int[] kept = [.. result.Covariance!.Coefficients];
        double[] CovarianceRow(int j) => Array.ConvertAll(kept, k => inference.Covariance(j, k));
        return result with
        {
            Coefficients = [.. result.Coefficients.Select(inference.Describe)],
            Variances = [.. result.Variances.Select((each, at) => inference.Describe(each, firstVariance + at))],
            Covariance = new(kept, Array.ConvertAll(kept, CovarianceRow)),
        };
    }

    private static VarianceComponent WithoutInference(VarianceComponent variance) =>
        new(variance.Name, variance.Estimate) { Note = variance.Note };

    private Coefficient Describe(Coefficient coefficient, int parameter)
    {
        if (double.IsNaN(coefficient.Estimate))
            return coefficient;
        (double lower, double upper) = Interval(parameter);
        return Inference.Wald(coefficient, Error(parameter), level) with { Lower = lower, Upper = upper };
    }

    private VarianceComponent Describe(VarianceComponent variance, int parameter)
    {
        (double lower, double upper) = Interval(parameter);
        return variance with { StandardError = Error(parameter), Lower = lower, Upper = upper };
    }

    private (double Lower, double Upper) Interval(int parameter) =>
        Percentiles.Of(Array.ConvertAll(replicates, values => values[parameter]), level);

    private double Error(int parameter) => Math.Sqrt(Covariance(parameter, parameter));

    private double Covariance(int j, int k) =>
        replicates.Sum(values => (values[j] - means[j]) * (values[k] - means[k])) / (replicates.Length - 1);
}
