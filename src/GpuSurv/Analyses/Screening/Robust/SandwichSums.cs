namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>
/// A marker's sums over the independent units. Here z is the marker less its regression on the covariates and strata,
/// and r a subject's residual, so that z·r is its efficient score.
/// </summary>
/// <param name="Empirical">The sandwich: the sum of the squares of the units' Σ z·r.</param>
/// <param name="Expected">What the working model expects of that.</param>
/// <param name="ExpectedSquares">The sum of the squares of the units' parts of the latter.</param>
/// <param name="Second">Σ z²·E r², which would be the variance if subjects were independent.</param>
/// <param name="Third">Σ z³·E r³.</param>
/// <param name="Fourth">Σ z⁴·E r⁴.</param>
/// <param name="Information">Σ z²·curvature.</param>
internal readonly record struct SandwichSums(
    double Empirical,
    double Expected,
    double ExpectedSquares,
    double Second,
    double Third,
    double Fourth,
    double Information
)
{
    // The sandwich and its expectation count equally where the sandwich rests on so many events. The noise that this
    // lets in is then at its largest, under a ninth of the variance.
    private const double EventsForHalfWeight = 20;

    // No correlation between subjects is trusted to leave less than this share of their variance.
    private const double LeastShare = 0.1;

    /// <summary>
    /// A sandwich rises and falls with the score: each further event among a rare marker's carriers adds to both. That
    /// part is taken off, and the rest is shrunk toward its expectation as far as it is noise.
    /// </summary>
    /// <param name="score">U.</param>
    /// <param name="information">The model-based variance of U.</param>
    /// <param name="dispersion">The variance of all the residuals over their curvature.</param>
    public SandwichScore Test(double score, double information, double dispersion)
    {
        double expected = Math.Max(Expected, LeastShare * Second);
        double dependence = Math.Max(1, expected / Second);
        double slope = dependence * Third / Second;

        // The slope is that at U = 0, and can overshoot for a strong hit.
        double given = Math.Max(Empirical - slope * score, Math.Min(Empirical, expected) / 2);
        double units = expected * expected / ExpectedSquares;
        double relativeNoise = Fourth / (Second * Second) + 2 / units;
        double weight = 1 / (1 + EventsForHalfWeight * relativeNoise);
        double variance = expected + weight * (given - expected);

        // A marker that follows a changing covariate has information within subjects too, which z leaves out.
        if (information > Information && Information > 0)
            variance *= information / Information;
        double events = ScoreTests.EventsOfMoments(Second, Third, Fourth) / dependence;
        return new(score, variance, dispersion * variance / Second, events, units);
    }
}
