namespace GpuSurv;

/// <summary>The mean number of events by a time under the two-phase model, the first event included.</summary>
internal static class ExpectedCount
{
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
        double area = chance = 0;
        for (
            int piece = 0;
            piece <= cuts.Count && PiecewiseBaseline.Overlap(cuts, piece, 0, time) is > 0 and var length;
            piece++
        )
        {
            // Over the piece, 1 − e^−z rises to its end with the mean 1 − (1 − e^−z)/z, whose series avoids the
            // cancellation.
            double z = hazards[piece] * length;
            double rise = -Elementary.Expm1(-z);
            double mean = z < 1e-4 ? z * (0.5 - z * (1 - z / 4) / 6) : 1 - rise / z;
            area += length * (chance + (1 - chance) * mean);
            chance += (1 - chance) * rise;
        }

        return area;
    }
}
