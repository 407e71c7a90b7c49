using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The tails of a score Σ z·r, where the centred marker z is fixed and each r is drawn from the null model's residuals (Bi et al. 2020).
/// That sum's variance is matched to the model's by changing the number of draws, not their size: a carrier's event adds about 1 to the
/// score whatever the carriers' risk, and only the chance of it changes.
/// </summary>
internal sealed class Saddlepoint
{
    private const int Bins = 48, MostSteps = 100;

    // A score this close to the end of its range, as a share of the range, counts as on it.
    private const double Edge = 1e-9;

    private readonly double[] values, masses;
    private readonly double low, high, variance;

    /// <param name="residuals">For one subject each, not multiplied by the weights.</param>
    /// <param name="weights">Their frequencies.</param>
    public Saddlepoint(double[] residuals, double[] weights)
    {
        Atoms atoms = Atoms.Of(residuals, weights, Bins);
        double total = atoms.Masses.Sum(), mean = atoms.Values.Select((value, k) => value * atoms.Masses[k]).Sum() / total;
        (values, masses) = (new double[Doubles.Pad(atoms.Values.Length)], new double[Doubles.Pad(atoms.Values.Length)]);
        for (int k = 0; k < atoms.Values.Length; k++)
        {
            (values[k], masses[k]) = (atoms.Values[k] - mean, atoms.Masses[k] / total);
            variance += masses[k] * values[k] * values[k];
        }

        (low, high) = (values.Min(), values.Max());
    }

    /// <summary>log P(|S| ≥ |score|) for a score of a given variance.</summary>
    public double LogP(Atoms marker, double score, double scoreVariance)
    {
        double squares = 0;
        for (int k = 0; k < marker.Values.Length; k++)
            squares += marker.Masses[k] * marker.Values[k] * marker.Values[k];
        double share = scoreVariance / (squares * variance);
        double observed = LogTail(marker, Math.Sign(score), Math.Abs(score), share, scoreVariance, reached: true);
        return Math.Min(0, LogTails.Sum(observed, LogTail(marker, -Math.Sign(score), Math.Abs(score), share, scoreVariance, reached: false)));
    }

    /// <summary>log P(sign·S ≥ score), by Barndorff-Nielsen's formula. Near the end of the range, where that fails, Chernoff's bound takes over.</summary>
    private double LogTail(Atoms marker, int sign, double score, double share, double scoreVariance, bool reached)
    {
        double end = 0, reach = 0;
        for (int k = 0; k < marker.Values.Length; k++)
        {
            end += Math.Max(1, share) * marker.Masses[k] * Math.Max(sign * marker.Values[k] * low, sign * marker.Values[k] * high);
            reach = Math.Max(reach, Math.Abs(marker.Values[k]) * (high - low));
        }

        if (!reached && score > end * (1 + Edge))
            return double.NegativeInfinity;
        score = Math.Min(score, end * (1 - Edge));
        double below = 0, above = double.PositiveInfinity, t = Math.Min(score / scoreVariance, 2 / reach);
        (double Value, double Slope, double Bend) at = Cumulants(marker, sign, t, share);
        for (int step = 0; step < MostSteps && Math.Abs(at.Slope - score) > 1e-7 * Math.Sqrt(at.Bend) + 1e-13 * score; step++)
        {
            (below, above) = at.Slope < score ? (t, above) : (below, t);
            double next = Math.Min(t + (score - at.Slope) / at.Bend, 3 * t);
            t = next > below && next < above ? next : double.IsFinite(above) ? (below + above) / 2 : 3 * t;
            at = Cumulants(marker, sign, t, share);
        }

        double bound = Math.Min(0, at.Value - t * score), w = Math.Sqrt(-2 * bound), tail = LogTails.Normal(w + Math.Log(t * Math.Sqrt(at.Bend) / w) / w);
        return tail < bound ? tail : bound;
    }

    /// <summary>The cumulant generating function of sign·S and two derivatives. A share below 1 is the chance that a draw is made; one above 1 multiplies the draws.</summary>
    private (double Value, double Slope, double Bend) Cumulants(Atoms marker, int sign, double t, double share)
    {
        double value = 0, slope = 0, bend = 0, chance = Math.Min(1, share);
        for (int k = 0; k < marker.Values.Length; k++)
        {
            double z = sign * marker.Values[k], draws = Math.Max(1, share) * marker.Masses[k], top = z > 0 ? high : low;
            (double sum, double first, double second) = Moments(z * t, top);

            // A draw that is not made is an atom at zero. Moments are about the top, where a large t gathers the mass.
            double idle = (1 - chance) * Math.Exp(-z * t * top), total = chance * sum + idle, mean = (chance * first - idle * top) / total;
            value += draws * (z * t * top + Math.Log(total));
            slope += draws * z * (top + mean);
            bend += draws * z * z * Math.Max(0, (chance * second + idle * top * top) / total - mean * mean);
        }

        return (value, slope, bend);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe (double Sum, double First, double Second) Moments(double t, double top)
    {
        Wide sum = 0, first = 0, second = 0;
        fixed (double* value = values, mass = masses)
        {
            for (int k = 0; k < values.Length; k += Wide.Width)
            {
                Wide gap = Wide.Load(value + k) - top, term = Wide.Load(mass + k) * Elementary.Exp(gap * t);
                (sum, first, second) = (sum + term, first + term * gap, second + term * gap * gap);
            }
        }

        return (Wide.Sum(sum), Wide.Sum(first), Wide.Sum(second));
    }
}
