using GpuSurv.Engine.Solvers;

namespace GpuSurv.Contracts;

/// <summary>
/// A marker's effects and their covariance. Those of an unbounded fit are ±∞ or NaN; only a converged fit needs a
/// covariance.
/// </summary>
internal sealed record MarkerFit(Ending Ending, double[] Effects, double[][] Covariance)
{
    /// <summary>
    /// Of a full fit: twice the log-likelihood that it gains over the null fit. An unbounded fit stops near the upper
    /// limit.
    /// </summary>
    public double Deviance { get; init; } = double.NaN;

    /// <summary>The fit of the marker divided by a number.</summary>
    public MarkerFit Per(double unit)
    {
        double[][] covariance = Array.ConvertAll(Covariance, row => Array.ConvertAll(row, cell => cell * unit * unit));
        return this with { Effects = Array.ConvertAll(Effects, effect => effect * unit), Covariance = covariance };
    }

    public MarkerFit WithVarianceTimes(double factor)
    {
        if (factor == 1)
            return this;
        double[][] covariance = Array.ConvertAll(Covariance, row => Array.ConvertAll(row, cell => cell * factor));
        return this with { Covariance = covariance };
    }
}
