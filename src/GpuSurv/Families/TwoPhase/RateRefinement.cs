namespace GpuSurv;

/// <summary>
/// Halves pieces of the second phase's rate while the likelihood ratio rejects the fewer. The onset is unseen, so no
/// visit marks a place for a cut on that clock, and the cuts stay at equal shares of the events.
/// </summary>
internal static class RateRefinement
{
    // For a round's cuts together, and then for each of them.
    private const double Level = 0.001;
    private const double CutLevel = 0.01;
    private const int MostPieces = 16;
    private const int LeastEventsPerPiece = 20;

    // Enough to tell one likelihood from another, at half the cost of the fit's own rule.
    private const int Nodes = 4;

    public static Cuts Refine(IntervalData intervals, CountHistory[] histories, Cuts onset, Cuts first, Job job)
    {
        double events = histories.Select((history, i) => intervals.Weights[i] * history.Events).Sum();
        if (events < 2 * Cuts.DefaultPieces * LeastEventsPerPiece)
            return first;
        var grid = new CellGrid(intervals, onset.Times);
        using var pilot = new PilotFit(
            intervals,
            (design, quiet) => new PiecewiseLikelihood(intervals, design, onset, quiet),
            grid,
            job
        );
        double LogLikelihood(double[] cuts) =>
            pilot.LogLikelihood(
                (design, quiet) =>
                {
                    var sample = new TwoPhaseSample(intervals, histories, design, onset, new(cuts), quiet);
                    return new TwoPhaseLikelihood(
                        sample,
                        new OnsetQuadrature(sample, QuadratureRule.GaussLegendre(Nodes), splits: true, quiet.Workspace)
                    );
                }
            );

        double[] chosen = first.Times;
        double best = LogLikelihood(first.Times);
        bool Improves(double[] finer, double reached, double level) =>
            reached > best
            && Inference.ChiSquare("", 2 * (reached - best), finer.Length - chosen.Length).PValue <= level;

        double[] shares = chosen;
        double[] latest = chosen;
        for (
            int pieces = 2 * Cuts.DefaultPieces;
            pieces <= Math.Min(MostPieces, events / LeastEventsPerPiece);
            pieces *= 2
        )
        {
            job.Report("Baseline", pieces, MostPieces);
            double[] doubled = RateCuts.EqualShares(histories, intervals.Weights, pieces);

            // Only a piece that the last round made is halved again.
            double[] candidates =
            [
                .. doubled.Except(shares).Where(cut => Neighbours(shares, cut).Any(latest.Contains)),
            ];
            double[] all = [.. chosen.Concat(candidates).Order()];
            double withAll = candidates.Length > 0 ? LogLikelihood(all) : double.NaN;
            if (!Improves(all, withAll, Level))
                break;

            // Pieces narrower than the visits can resolve have rates of zero beside spikes, and slow every fit. So each
            // cut must earn its place.
            double[] before = chosen;
            foreach (double cut in candidates.Reverse())
            {
                double[] finer = [.. chosen.Append(cut).Order()];
                if (LogLikelihood(finer) is var reached && Improves(finer, reached, CutLevel))
                {
                    chosen = finer;
                    best = reached;
                }
            }

            if (chosen.Length < all.Length && Improves(all, withAll, Level))
            {
                chosen = all;
                best = withAll;
            }
            shares = doubled;
            latest = [.. chosen.Except(before)];
        }

        return new(chosen, IsRefined: chosen.Length > first.Times.Length);
    }

    /// <summary>The cuts next before and next after a time.</summary>
    private static IEnumerable<double> Neighbours(double[] cuts, double time) =>
        cuts.Where(cut => cut < time).TakeLast(1).Concat(cuts.Where(cut => cut > time).Take(1));
}
