using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Stratification;

/// <summary>
/// What the observed information says of one stratum's extras. With H their own block and C their block with the
/// coefficients, whose covariance is V, they have the covariance H⁻¹ + (H⁻¹C)V(H⁻¹C)′, and −H⁻¹CV with the
/// coefficients. An extra that lies on a bound or has no information has zeros throughout.
/// </summary>
internal sealed class StratumInformation
{
    private readonly Cholesky factor;

    /// <param name="factor">L, where LL′ is the stratum's own block of the loss's Hessian.</param>
    /// <param name="crosses">For each coefficient, L⁻¹ times its block with the extras. It is overwritten.</param>
    /// <param name="subjects">What the log-likelihood was divided by to give the loss.</param>
    public StratumInformation(Cholesky factor, double[][] crosses, double subjects)
    {
        this.factor = factor;
        Covariance = Array.ConvertAll(factor.Inverse(), row => Array.ConvertAll(row, cell => cell / subjects));
        foreach (double[] cross in crosses)
            factor.SolveUpper(cross, cross.Length);
        Slopes = [.. Covariance.Select((_, k) => Array.ConvertAll(crosses, slopes => slopes[k]))];
    }

    /// <summary>H⁻¹: the covariance of the extras if the coefficients were known.</summary>
    public double[][] Covariance { get; }

    /// <summary>
    /// H⁻¹C, for each extra and then each of <see cref="Information.Parameters"/>: how fast the extra's best value
    /// falls as the coefficient rises.
    /// </summary>
    public double[][] Slopes { get; }

    /// <summary>Whether an extra, counted within the stratum, is inside its bounds and has information.</summary>
    public bool IsEstimated(int extra) => factor.IsKept(extra);
}
