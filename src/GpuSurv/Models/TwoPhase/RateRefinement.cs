namespace GpuSurv;

/// <summary>
/// Doubles the pieces of the second phase's rate while the likelihood ratio rejects the fewer. The onset is unseen, so no visit marks
/// a place for a cut on that clock, and the cuts stay at equal shares of the events.
/// </summary>
internal static class RateRefinement
{
    private const double Level = 0.001;
    private const int MostPieces = 16, LeastEventsPerPiece = 20;

    // Enough to tell one likelihood from another, at half the cost of the fit's own rule.
    private const int Nodes = 4;

    public static Cuts Refine(IntervalData intervals, CountHistory[] histories, Cuts onset, Cuts first, Job job)
    {
        double events = histories.Select((history, i) => intervals.Weights[i] * history.Events).Sum();
        if (events < 2 * Cuts.DefaultPieces * LeastEventsPerPiece)
            return first;
        var grid = new CellGrid(intervals, onset.Times);
        using var pilot = new PilotFit(intervals, (design, quiet) => new PiecewiseLikelihood(intervals, design, onset, quiet), grid, job);
        double LogLikelihood(Cuts rate) => pilot.LogLikelihood((design, quiet) =>
        {
            var sample = new TwoPhaseSample(intervals, histories, design, onset, rate, quiet);
            return new TwoPhaseLikelihood(sample, new OnsetQuadrature(sample, QuadratureRule.GaussLegendre(Nodes), splits: true, quiet.Workspace));
        });

        (Cuts chosen, double best) = (first, LogLikelihood(first));
        for (int pieces = 2 * Cuts.DefaultPieces; pieces <= Math.Min(MostPieces, events / LeastEventsPerPiece); pieces *= 2)
        {
            job.Report("Baseline", pieces, MostPieces);
            var finer = new Cuts(RateCuts.EqualShares(histories, intervals.Weights, pieces), IsRefined: true);
            int added = finer.Times.Length - chosen.Times.Length;
            double reached = added > 0 ? LogLikelihood(finer) : double.NaN;
            if (!(reached > best) || Inference.ChiSquare("", 2 * (reached - best), added).PValue > Level)
                break;
            (chosen, best) = (finer, reached);
        }

        return chosen;
    }
}
