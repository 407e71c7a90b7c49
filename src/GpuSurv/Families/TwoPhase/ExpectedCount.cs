namespace GpuSurv.Families.TwoPhase;

/// <summary>The mean number of events by a time under the two-phase model, the first event included.</summary>
internal static class ExpectedCount
{
    // Below this, three terms of a series are more exact than the difference that they replace.
    private const double SeriesBelow = 1e-4;

    /// <summary>F(t) + ∫ρ(v)F(t − v)dv, where F is the distribution of the onset and ρ the rate after it.</summary>
    /// <param name="fit">Gives the cuts.</param>
    /// <param name="rates">The subject's hazard on each piece, then its rate on each.</param>
    /// <param name="time">Since the start of follow-up.</param>
    public static double By(TwoPhaseFit fit, ReadOnlySpan<double> rates, double time)
    {
        IReadOnlyList<double> onsetCuts = fit.OnsetAtMeans.Cuts;
        IReadOnlyList<double> rateCuts = fit.RateAtMeans.Cuts;
        double area = Area(onsetCuts, rates, time, out double count);
        for (int piece = 0; piece <= rateCuts.Count && area > 0; piece++)
        {
            double rest = piece < rateCuts.Count ? Area(onsetCuts, rates, time - rateCuts[piece], out _) : 0;
            count += rates[onsetCuts.Count + 1 + piece] * (area - rest);
            area = rest;
        }

        return count;
    }

    /// <summary>The integral of F up to a time, and F there.</summary>
    private static double Area(IReadOnlyList<double> cuts, ReadOnlySpan<double> hazards, double time, out double chance)
    {
        double area = 0;
        chance = 0;
        for (int piece = 0; piece <= cuts.Count; piece++)
        {
            double length = PiecewiseBaseline.Overlap(cuts, piece, 0, time);
            if (!(length > 0))
                break;

            // Over the piece, 1 − e^−z rises to its end with the mean 1 − (1 − e^−z)/z.
            double z = hazards[piece] * length;
            double rise = -Elementary.Expm1(-z);
            double mean = z < SeriesBelow ? z * (0.5 - z * (1 - z / 4) / 6) : 1 - rise / z;
            area += length * (chance + (1 - chance) * mean);
            chance += (1 - chance) * rise;
        }

        return area;
    }
}
