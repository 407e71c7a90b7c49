namespace GpuSurv;

/// <summary>A marker's score test. Effects are for one unit of its block's sums.</summary>
/// <param name="Statistic">Chi-squared, with a degree of freedom for each effect.</param>
/// <param name="OneStep">One Newton step from zero, with the model-based covariance.</param>
/// <param name="Retained">The least share of an effect's raw information that the nuisance parameters leave.</param>
/// <param name="Sandwich">What the statistic comes from, if errors are a sandwich's.</param>
internal sealed record MarkerScore(double Statistic, MarkerFit OneStep, double Retained, SandwichScore? Sandwich = null)
{
    /// <summary>The step with the covariance that goes with the statistic.</summary>
    public MarkerFit Reported =>
        Sandwich is null ? OneStep : OneStep.WithVarianceTimes(Sandwich.Variance * OneStep.Covariance[0][0]);
}
