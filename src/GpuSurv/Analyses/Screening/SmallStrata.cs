using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening;

/// <summary>
/// Each stratum's baseline is fitted to its own subjects, so among many small ones the information understates a
/// score's variance (Neyman and Scott 1948). For a binary outcome in strata of n, it does so by the factor n/(n − 1).
/// </summary>
internal static class SmallStrata
{
    // Fewer strata are no worse than a few more covariates, for which no test allows.
    private const int LeastStrata = 10;

    // Below this share the harm is under a sixth of a p-value of 5e-8.
    private const double LeastLeverage = 0.01;

    // Strata that explain more leave a marker next to nothing, and the bounds below would have no limit.
    private const double LargestLeverage = 0.9;

    /// <summary>
    /// What a marker's variance must be multiplied by. For one that is drawn afresh for each subject, the score's
    /// variance goes with Σ residual², and its information with Σ curvature less the share L that the strata explain.
    /// Their ratio is the factor, as far as L can account for it.
    /// </summary>
    public static double VarianceFactor(NullModel model)
    {
        if (model.Strata.Count < LeastStrata)
            return 1;
        int[] effects = [.. Enumerable.Range(0, model.Effects.Count)];
        double curvature = effects.Sum(a => model.Curvature(a, a).Sum());
        double explained = effects.Sum(a => model.Strata.Sum(stratum => Explained(stratum, a, model.Frequencies)));
        double leverage = Math.Min(explained / curvature, LargestLeverage);
        if (!(leverage > LeastLeverage))
            return 1;

        // A sandwich has the residuals' own size already, and lacks only what centring took from them.
        double usual = 1 / (1 - leverage);
        if (model.Sandwich is not null)
            return usual;
        double Squares(int a) =>
            model
                .Residuals(a)
                .Zip(model.Frequencies, (residual, count) => count > 0 ? residual * residual / count : 0)
                .Sum();
        return Math.Clamp(effects.Sum(Squares) / curvature * usual, 1, usual * usual);
    }

    /// <summary>Σ b′Cb over a stratum's subjects, where b is one subject's cross terms.</summary>
    private static double Explained(StratumTerms stratum, int effect, double[] frequencies)
    {
        double sum = 0;
        IEnumerable<int> places = Enumerable
            .Range(0, stratum.Rows.Length)
            .Where(place => frequencies[stratum.Rows[place]] > 0);
        foreach (IGrouping<int, int> subject in places.GroupBy(place => stratum.Rows[place]))
        {
            double[] cross = Array.ConvertAll(stratum.Cross[effect], terms => subject.Sum(place => terms[place]));
            for (int k = 0; k < cross.Length; k++)
                sum += cross[k] * Cholesky.Dot(stratum.Covariance[k], cross, cross.Length) / frequencies[subject.Key];
        }

        return sum;
    }
}
