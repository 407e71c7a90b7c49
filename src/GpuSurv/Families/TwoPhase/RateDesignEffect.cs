using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// By how much clusters and sampling weights inflate a likelihood ratio for the shape of the second phase's rate: the
/// mean design effect of its scores (Rao and Scott 1984). Rough scores will do, so each onset is put in the middle of
/// its interval and each count is spread evenly over its gap.
/// </summary>
internal static class RateDesignEffect
{
    /// <summary>Exactly 1 for independent subjects.</summary>
    public static double Of(Population population, CountHistory[] histories, double[] cuts)
    {
        if (population.Units.AreRows || cuts.Length == 0)
            return 1;
        double Total(double[] bySubject) => Cholesky.Dot(bySubject, population.Weights, bySubject.Length);
        double[][] residuals = new double[cuts.Length + 1][];
        double[] events = new double[residuals.Length];
        double[] overall = new double[histories.Length];
        for (int piece = 0; piece < residuals.Length; piece++)
        {
            double[] times = Array.ConvertAll(histories, each =>
                PiecewiseBaseline.Overlap(cuts, piece, 0, each.LikelyTime)
            );
            residuals[piece] = Array.ConvertAll(histories, each => LikelyEvents(each, cuts, piece));
            events[piece] = Total(residuals[piece]);
            Sandwich.Add(residuals[piece], events[piece] > 0 ? -events[piece] / Total(times) : 0, times);
            Sandwich.Add(overall, 1, residuals[piece]);
        }

        // Only the shape is in question, so each score loses its share of that of the level.
        double asDesigned = 0;
        double asIndependent = 0;
        foreach ((double[] scores, double own) in residuals.Zip(events))
        {
            Sandwich.Add(scores, -own / events.Sum(), overall);
            asDesigned += Sandwich.ScoreVariance(population.Units, [scores])[0][0];
            asIndependent += Total(Array.ConvertAll(scores, score => score * score));
        }

        return asDesigned > 0 ? asDesigned / asIndependent : 1;
    }

    private static double LikelyEvents(CountHistory history, double[] cuts, int piece)
    {
        double lead = history.Gap / 2;
        double events = 0;
        foreach (CountWindow window in history.Windows)
        {
            double from = Math.Max(0, lead + window.From);
            double to = lead + window.To;
            events += window.Events * PiecewiseBaseline.Overlap(cuts, piece, from, to) / (to - from);
        }

        return events;
    }
}
