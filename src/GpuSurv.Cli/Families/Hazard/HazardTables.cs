namespace GpuSurv.Cli;

/// <summary>The piecewise and Weibull baselines, for a file.</summary>
internal static class HazardTables
{
    public static BaselineTable Piecewise { get; } = new(["from", "to", "hazard_at_zero", "hazard_at_means"], Pieces);

    public static BaselineTable Weibull { get; } = new(["shape", "rate_at_zero", "rate_at_means"], Parameters);

    /// <summary>The ends of a piece. The first starts at the first entry, and the last has no end.</summary>
    public static (double From, double To) Ends(PiecewiseBaseline baseline, int piece)
    {
        double from = piece == 0 ? baseline.Start : baseline.Cuts[piece - 1];
        double to = piece == baseline.Cuts.Count ? double.PositiveInfinity : baseline.Cuts[piece];
        return (from, to);
    }

    private static IEnumerable<object?[]> Pieces(FitResult fit)
    {
        if (fit is not { Baseline: PiecewiseBaseline atZero, BaselineAtMeans: PiecewiseBaseline atMeans })
            yield break;
        for (int piece = 0; piece < atMeans.Rates.Count; piece++)
        {
            (double from, double to) = Ends(atMeans, piece);

            // The cuts are common, so a stratum may enter after some. Its data say nothing of the time before.
            if (to > atMeans.Start)
                yield return [Math.Max(from, atMeans.Start), to, atZero.Rates[piece], atMeans.Rates[piece]];
        }
    }

    private static IEnumerable<object?[]> Parameters(FitResult fit)
    {
        if (fit is { Baseline: WeibullBaseline atZero, BaselineAtMeans: WeibullBaseline atMeans })
            yield return [atMeans.Shape, atZero.Rate, atMeans.Rate];
    }
}
