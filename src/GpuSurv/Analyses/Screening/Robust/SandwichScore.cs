namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>A marker's score test where errors are a sandwich's.</summary>
/// <param name="Score">U.</param>
/// <param name="Variance">Its variance.</param>
/// <param name="DesignEffect">About that variance over the model-based one, without the latter's noise.</param>
/// <param name="Events">As <see cref="ScoreTests.EffectiveEvents"/>, allowing for weights and clusters.</param>
/// <param name="Units">As many equal units as the variance rests on, by Kish's (1965) formula.</param>
internal sealed record SandwichScore(double Score, double Variance, double DesignEffect, double Events, double Units)
{
    public double Statistic => Score * Score / Variance;

    public SandwichScore WithVarianceTimes(double factor) =>
        new(Score, Variance * factor, DesignEffect * factor, Events, Units);
}
