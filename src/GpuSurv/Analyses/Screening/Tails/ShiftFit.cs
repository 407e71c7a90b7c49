using System.Numerics.Tensors;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>
/// A marker's likelihood ratio and Firth's (1993) estimate, from its <see cref="ShiftLikelihood"/>. What the other
/// parameters would add is taken as a normal term: with U the score, C its raw information and V what those parameters
/// leave of C, the covariance gains Q = V⁻¹ − C⁻¹, the estimate QU and the deviance U′QU. That is exact for a quadratic
/// likelihood, and Q is small for a rare marker.
/// </summary>
internal sealed class ShiftFit
{
    // No linear predictor moves further than the first, which stands in for an infinite effect, nor by more than the
    // second in a step.
    private const double LargestShift = 30;
    private const double LargestStep = 3;

    // A search ends when a step would gain less deviance than this. Bisection alone would get there within the limit on
    // steps.
    private const double Tolerance = 1e-11;
    private const int MostSteps = 60;

    // Two effects meet only in the few gaps that hide both progressions, so taking turns settles quickly.
    private const int Sweeps = 3;

    // The shift over which the information's slope is taken.
    private const double Nudge = 1e-5;

    // Carriers with no event would start at an infinite effect, and start at this hazard ratio instead.
    private const double LeastStartRatio = 0.1;

    // An estimate has run off if its standard error is over ten times that of Firth's.
    private const double LeastErrorChange = 0.1;

    private readonly ShiftLikelihood likelihood;

    // The effect that moves no linear predictor by more than 1.
    private readonly double unit;
    private readonly double penaltyWeight;
    private readonly double[] penalized;
    private readonly double[] maximum;

    // By effect: Firth's standard error over that of the maximum.
    private readonly double[] errorChange;

    public ShiftFit(NullModel model, Carriers carriers, MarkerScore score)
    {
        likelihood = TraceLikelihood.WithCarriers(model, carriers);
        unit = 1 / carriers.Largest;
        penaltyWeight = model.Sandwich?.EventWeight ?? 1;
        int[] each = [.. Enumerable.Range(0, model.Effects.Count)];
        double[] zero = new double[each.Length];
        double[] scores = Array.ConvertAll(each, a => carriers.Moments(model.Residuals(a)).First);
        ShiftTerms[] atNull = Array.ConvertAll(each, a => likelihood(zero, a));
        (double[][] added, Retained) = NuisanceTerm(model, carriers, score, atNull);
        double[] moves = Array.ConvertAll(added, row => Cholesky.Dot(row, scores, row.Length));

        // The logarithm makes one step exact for a Poisson count.
        double[] start = Array.ConvertAll(each, a =>
            unit * Math.Log(Math.Max(LeastStartRatio, 1 + scores[a] / atNull[a].Information / unit))
        );
        penalized = Maximise(start, PenalizedTerms);
        maximum = Maximise([.. penalized], likelihood);
        ShiftTerms[] atPenalized = Array.ConvertAll(each, a => likelihood(penalized, a));
        ShiftTerms[] atMaximum = Array.ConvertAll(each, a => likelihood(maximum, a));
        errorChange = Array.ConvertAll(each, a => Math.Sqrt(atMaximum[a].Information / atPenalized[a].Information));
        OwnDeviance = 2 * Math.Max(0, atMaximum[0].LogLikelihood - atNull[0].LogLikelihood);
        Deviance = OwnDeviance + Math.Max(0, Cholesky.Dot(moves, scores, each.Length));
        InformationChange = each.Min(a => atPenalized[a].Information / atNull[a].Information);
        double Variance(int a) => 1 / atPenalized[a].Information + Math.Max(0, added[a][a]);
        Firth = new(
            Ending.Converged,
            Array.ConvertAll(each, a => penalized[a] + moves[a]),
            Array.ConvertAll(each, a => Array.ConvertAll(each, b => a == b ? Variance(a) : added[a][b]))
        );
    }

    /// <summary>Twice the logarithm of the likelihood ratio, with no penalty.</summary>
    public double Deviance { get; }

    /// <summary>The part of it that needs no move of the other parameters.</summary>
    public double OwnDeviance { get; }

    public MarkerFit Firth { get; }

    /// <summary>The information at Firth's estimate over that at zero; the least, of several effects.</summary>
    public double InformationChange { get; }

    /// <summary>The sign of the first effect, with no penalty.</summary>
    public int Direction => maximum[0] > 0 ? 1 : -1;

    /// <summary>
    /// Whether the estimates with no penalty are finite. Toward an infinite one the information fades away.
    /// </summary>
    public bool HasMaximum => Array.TrueForAll(errorChange, change => change > LeastErrorChange);

    /// <summary>V over C, for the first effect.</summary>
    public double Retained { get; }

    /// <summary>A full fit, changed as the penalty changes the shift fit.</summary>
    public MarkerFit Penalize(MarkerFit full)
    {
        double[] Rescaled(double[] row, int a) => [.. row.Select((cell, b) => cell * errorChange[a] * errorChange[b])];
        double[] effects = [.. full.Effects.Select((effect, a) => effect + penalized[a] - maximum[a])];
        double[][] covariance = [.. full.Covariance.Select(Rescaled)];
        return full with { Effects = effects, Covariance = covariance };
    }

    /// <summary>Q, and V over C for the first effect.</summary>
    private static (double[][] Added, double Retained) NuisanceTerm(
        NullModel model,
        Carriers carriers,
        MarkerScore score,
        ShiftTerms[] atNull
    )
    {
        double[][] efficient = new Cholesky(score.OneStep.Covariance, _ => 0).Inverse();
        double[][] raw = new double[atNull.Length][];
        for (int a = 0; a < raw.Length; a++)
        {
            raw[a] = [.. Enumerable.Range(0, a + 1).Select(b => carriers.Moments(model.Curvature(a, b)).Second)];

            // Where curvatures differ in sign, C can be near zero by chance, and Q must not explode with it.
            double lift = Math.Max(0, atNull[a].Information - raw[a][a]);
            raw[a][a] += lift;
            efficient[a][a] += lift;
        }

        double[][] added = new Cholesky(efficient, _ => 0).Inverse();
        double[][] rawInverse = new Cholesky(raw, _ => 0).Inverse();
        for (int a = 0; a < added.Length; a++)
            TensorPrimitives.Subtract(added[a], rawInverse[a], added[a]);
        return (added, Math.Min(1, efficient[0][0] / raw[0][0]));
    }

    /// <summary>
    /// With the slope of Firth's penalty, half the logarithm of the information, added to the score. That is worth half
    /// an event, so it takes an event's sampling weight.
    /// </summary>
    private ShiftTerms PenalizedTerms(double[] effects, int effect)
    {
        ShiftTerms here = likelihood(effects, effect);
        double[] nudged = [.. effects];
        nudged[effect] += Nudge * unit;
        double slope = Math.Log(likelihood(nudged, effect).Information / here.Information) / (2 * Nudge * unit);

        // The information underflows only far from zero, and the penalty then points back.
        if (!double.IsFinite(slope))
            slope = -effects[effect] / (unit * unit);
        return here with { Score = here.Score + penaltyWeight * slope };
    }

    private double[] Maximise(double[] effects, ShiftLikelihood terms)
    {
        int turns = effects.Length == 1 ? 1 : Sweeps * effects.Length;
        for (int turn = 0; turn < turns; turn++)
            Maximise(effects, turn % effects.Length, terms);
        return effects;
    }

    /// <summary>Finds where the score falls through zero, by secant steps that are kept within a bracket.</summary>
    private void Maximise(double[] effects, int effect, ShiftLikelihood terms)
    {
        double low = -LargestShift * unit;
        double high = LargestShift * unit;
        (double At, double Score) last = (double.NaN, double.NaN);
        effects[effect] = Math.Clamp(effects[effect], low / 2, high / 2);
        for (int count = 0; count < MostSteps && high - low > Nudge * Nudge * unit; count++)
        {
            double at = effects[effect];
            ShiftTerms here = terms(effects, effect);
            if (here.Score > 0)
                low = at;
            else
                high = at;
            double secant = (last.Score - here.Score) / (at - last.At);
            double step = here.Score / (secant > 0 ? secant : here.Information);
            if (!(step * here.Score > Tolerance))
                return;
            double next = at + Math.Clamp(step, -LargestStep * unit, LargestStep * unit);
            effects[effect] = next > low && next < high ? next : (low + high) / 2;
            last = (at, here.Score);
        }
    }
}
