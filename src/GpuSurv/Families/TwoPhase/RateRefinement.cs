using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Quadrature;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// Halves pieces of the second phase's rate while the likelihood ratio rejects the fewer. The onset is unseen, so no
/// visit marks a place for a cut on that clock, and the cuts stay at equal shares of the events.
/// </summary>
internal sealed class RateRefinement
{
    // The levels of the tests for a round's cuts together, and then for each of them.
    private const double RoundLevel = 0.001;
    private const double CutLevel = 0.01;

    // Visits seldom resolve more pieces, and the E-step's work grows with their square.
    private const int MostPieces = 16;

    // Enough for a likelihood ratio to be near chi-squared.
    private const int LeastEventsPerPiece = 20;

    // Enough to tell one likelihood from another, at half the cost of the fit's own rule.
    private const int Nodes = 4;

    private readonly IntervalData intervals;
    private readonly CountHistory[] histories;
    private readonly Cuts onset;
    private readonly PilotFit pilot;
    private readonly double designEffect;

    // The cuts so far, and their log-likelihood.
    private double[] chosen = [];
    private double best;

    private RateRefinement(
        IntervalData intervals,
        CountHistory[] histories,
        Cuts onset,
        PilotFit pilot,
        double designEffect
    )
    {
        this.intervals = intervals;
        this.histories = histories;
        this.onset = onset;
        this.pilot = pilot;
        this.designEffect = designEffect;
    }

    public static Cuts Refine(IntervalData intervals, CountHistory[] histories, Cuts onset, Cuts first, Job job)
    {
        double designEffect = RateDesignEffect.Of(intervals.Population, histories, first.Times);
        double events = CountHistory.Total(histories, intervals.Weights, history => history.Events);
        double eventsPerBaseline = events / designEffect / intervals.StratumCount;
        double mostPieces = Math.Min(MostPieces, eventsPerBaseline / LeastEventsPerPiece);
        if (mostPieces < 2 * PiecewiseModel.DefaultPieces)
            return first;
        HazardLikelihood BindOnset(Design design, Job quiet) =>
            new PiecewiseLikelihood(intervals, design, onset, quiet);
        using var pilot = new PilotFit(intervals, BindOnset, new CellGrid(intervals, onset.Times), job);
        var refinement = new RateRefinement(intervals, histories, onset, pilot, designEffect);
        double[] cuts = refinement.Run(first.Times, mostPieces, job);
        return new(cuts, IsRefined: cuts.Length > first.Times.Length);
    }

    /// <summary>The cuts next before and next after a time.</summary>
    private static IEnumerable<double> Neighbours(double[] cuts, double time) =>
        cuts.Where(cut => cut < time).TakeLast(1).Concat(cuts.Where(cut => cut > time).Take(1));

    private double[] Run(double[] first, double mostPieces, Job job)
    {
        Choose(first, LogLikelihood(first));
        double[] shares = first;
        double[] latest = first;
        for (int pieces = 2 * PiecewiseModel.DefaultPieces; pieces <= mostPieces; pieces *= 2)
        {
            job.Report("Baseline", pieces, MostPieces);
            double[] doubled = RateCutChoice.EqualShares(histories, intervals.Weights, pieces);

            // Only a piece that the last round made is halved again.
            double[] candidates =
            [
                .. doubled.Except(shares).Where(cut => Neighbours(shares, cut).Any(latest.Contains)),
            ];
            double[] before = chosen;
            if (candidates.Length == 0 || !TryRound(candidates))
                break;
            shares = doubled;
            latest = [.. chosen.Except(before)];
        }

        return chosen;
    }

    /// <summary>Whether the data ask for some of the candidates, which are then added.</summary>
    private bool TryRound(double[] candidates)
    {
        double[] all = [.. chosen.Concat(candidates).Order()];
        double withAll = LogLikelihood(all);
        if (!Improves(all, withAll, RoundLevel))
            return false;

        // Pieces narrower than the visits can resolve have rates of zero beside spikes, and slow every fit. So each cut
        // must earn its place.
        foreach (double cut in candidates.Reverse())
        {
            double[] finer = [.. chosen.Append(cut).Order()];
            double reached = LogLikelihood(finer);
            if (Improves(finer, reached, CutLevel))
                Choose(finer, reached);
        }

        if (chosen.Length < all.Length && Improves(all, withAll, RoundLevel))
            Choose(all, withAll);
        return true;
    }

    private void Choose(double[] cuts, double logLikelihood)
    {
        chosen = cuts;
        best = logLikelihood;
    }

    private bool Improves(double[] finer, double reached, double level)
    {
        int addedRates = (finer.Length - chosen.Length) * intervals.StratumCount;
        return reached > best
            && Inference.ChiSquare("", 2 * (reached - best) / designEffect, addedRates).PValue <= level;
    }

    private double LogLikelihood(double[] cuts)
    {
        Likelihood Bind(DenseDesign design, Job quiet)
        {
            var sample = new TwoPhaseSample(intervals, histories, design, onset, new(cuts), quiet);
            var nodes = new OnsetQuadrature(sample, QuadratureRule.GaussLegendre(Nodes), splits: true, quiet.Workspace);
            return new TwoPhaseLikelihood(sample, nodes);
        }

        return pilot.LogLikelihood(Bind);
    }
}
