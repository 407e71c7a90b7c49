using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>
/// One covariate's effects on all event types together (Wei, Lin and Weissfeld 1989). With Ψ the covariance of its
/// estimates η, the global test is η′Ψ⁻¹η, and the common effect is their mean with the weights Ψ⁻¹1/1′Ψ⁻¹1.
/// </summary>
internal sealed record AcrossTypes(ChiSquareTest Test, CommonEffect Effect)
{
    // An estimate repeats the others if they explain all but this share of its variance.
    private const double Unexplained = 1e-10;

    /// <summary>Null if fewer than two types have an estimate, or, with a warning, if Ψ is singular.</summary>
    /// <param name="fit">With its covariance.</param>
    /// <param name="name">The covariate's.</param>
    /// <param name="coefficients">Its coefficient for each type.</param>
    /// <param name="job">Takes the warning.</param>
    public static AcrossTypes? Of(FitResult fit, string name, int[] coefficients, Job job)
    {
        int[] varying = [.. fit.Covariance?.Coefficients ?? []];
        int[] estimated = Array.FindAll(coefficients, varying.Contains);
        if (estimated.Length < 2)
            return null;
        if (!SandwichErrors.CanTestJointly(fit, estimated.Length))
        {
            job.Warn($"'{name}' has no global test or common effect, which need more clusters than event types.");
            return null;
        }

        int[] places = Array.ConvertAll(estimated, j => Array.IndexOf(varying, j));
        double[][] covariance = Array.ConvertAll(places, a =>
            Array.ConvertAll(places, b => fit.Covariance!.Matrix[a][b])
        );
        var factor = new Cholesky(covariance, a => Unexplained * covariance[a][a]);
        if (!Enumerable.Range(0, places.Length).All(factor.IsKept))
        {
            job.Warn(
                $"'{name}' has no global test or common effect, "
                    + "because its estimates for the event types are perfectly correlated."
            );
            return null;
        }

        double[] estimates = Array.ConvertAll(estimated, j => fit.Coefficients[j].Estimate);
        double statistic = Cholesky.Dot(estimates, factor.Solve(estimates), estimates.Length);
        double[] precisions = factor.Solve(Array.ConvertAll(estimates, _ => 1.0));
        double precision = precisions.Sum();
        double[] weights = new double[coefficients.Length];
        for (int a = 0; a < estimated.Length; a++)
            weights[Array.IndexOf(coefficients, estimated[a])] = precisions[a] / precision;
        var mean = new Coefficient(name, Cholesky.Dot(estimates, precisions, estimates.Length) / precision);
        return new(
            Inference.ChiSquare($"global Wald, {name}", statistic, estimates.Length),
            new CommonEffect(Inference.Wald(mean, 1 / Math.Sqrt(precision), fit.Level), weights)
        );
    }
}
