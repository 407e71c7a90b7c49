using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;

namespace GpuSurv.Analyses.Fitting;

/// <summary>The covariance of one stratum's extras, on the solver's scale.</summary>
/// <param name="WithCoefficients">For each extra, with each of <see cref="Information.Parameters"/>.</param>
/// <param name="Own">Among the extras.</param>
internal sealed record StratumCovariance(double[][] WithCoefficients, double[][] Own)
{
    /// <summary>By the model: the inverse of the whole information, by the formulas for a partitioned matrix.</summary>
    public static StratumCovariance Of(StratumInformation stratum, double[][] ofCoefficients)
    {
        static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);
        double[][] slopes = stratum.Slopes;
        double[][] withCoefficients = Array.ConvertAll(slopes, slope =>
            Array.ConvertAll(ofCoefficients, row => -Dot(slope, row))
        );
        double[][] own = Array.ConvertAll(slopes, _ => new double[slopes.Length]);
        for (int k = 0; k < own.Length; k++)
        {
            for (int l = 0; l < own.Length; l++)
                own[k][l] = stratum.Covariance[k][l] - Dot(withCoefficients[k], slopes[l]);
        }

        return new(withCoefficients, own);
    }
}
