using GpuSurv.Analyses.Screening.Robust;
using GpuSurv.Contracts;

namespace GpuSurv.Analyses.Screening;

/// <summary>A marker's score test. Effects are for one unit of its block's sums.</summary>
/// <param name="Statistic">Chi-squared, with a degree of freedom for each effect.</param>
/// <param name="OneStep">One Newton step from zero, with the inverse of the information as its covariance.</param>
/// <param name="Retained">The least share of an effect's raw information that the nuisance parameters leave.</param>
/// <param name="VarianceFactor">The score's variance over that information.</param>
/// <param name="Sandwich">What the statistic comes from, if errors are a sandwich's.</param>
internal sealed record MarkerScore(
    double Statistic,
    MarkerFit OneStep,
    double Retained,
    double VarianceFactor,
    SandwichScore? Sandwich = null
)
{
    /// <summary>The step with the covariance that goes with the statistic.</summary>
    public MarkerFit Reported => OneStep.WithVarianceTimes(VarianceFactor);

    /// <summary>The test of a score whose variance is so many times as large.</summary>
    public MarkerScore WithVarianceTimes(double factor) =>
        new(Statistic / factor, OneStep, Retained, VarianceFactor * factor, Sandwich?.WithVarianceTimes(factor));
}
