using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Data.Results;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>
/// The tail of a score Σ z·r whose residuals r are drawn from their classes' distributions, by the saddlepoint formula
/// of Barndorff-Nielsen (1986). Bi and others (2020) draw the Cox model's residuals likewise, from one class.
/// </summary>
internal sealed class ScoreTail
{
    // The search ends this many standard deviations from the saddlepoint, well within the limit on steps.
    private const double Tolerance = 1e-7;
    private const int MostSteps = 80;

    // A score that needs more tilt than this, in units of the largest term, is beyond what the residuals can give.
    private const double LargestTilt = 1e5;

    private readonly Atoms[] markers;
    private readonly ResidualClass[] classes;
    private readonly double variance;
    private readonly double largestTerm;

    // The variance is matched without changing the largest score that there can be. If it is larger than that of
    // independent draws, they come in fewer and larger lumps; if smaller, each is made only with some chance.
    private readonly double lump;
    private readonly double chance;

    /// <param name="markers">For each class, its subjects' values of z.</param>
    /// <param name="classes">The residuals' distributions.</param>
    /// <param name="variance">Of the score.</param>
    public ScoreTail(Atoms[] markers, ResidualClass[] classes, double variance)
    {
        this.markers = markers;
        this.classes = classes;
        this.variance = variance;
        double independent = 0;
        foreach ((Atoms marker, ResidualClass each) in markers.Zip(classes))
        {
            independent +=
                each.Variance * marker.Values.Zip(marker.Masses, (value, mass) => mass * value * value).Sum();
            largestTerm = Math.Max(largestTerm, marker.Values.Max(Math.Abs) * each.Distribution.Values.Max(Math.Abs));
        }

        lump = Math.Max(1, variance / independent);
        chance = Math.Min(1, variance / independent);
        largestTerm *= lump;
    }

    /// <summary>The natural logarithm of the chance of a score at least as large, with either sign.</summary>
    public double LogP(double score) =>
        Math.Min(0, LogTails.Sum(LogTail(Math.Abs(score), 1), LogTail(Math.Abs(score), -1)));

    /// <summary>Solves K′(t) = size by Newton steps that are kept within a bracket.</summary>
    private double LogTail(double size, int sign)
    {
        double low = 0;
        double high = double.PositiveInfinity;

        // This is exact for a Poisson count of the largest terms.
        double tilt = Math.Log(1 + size * largestTerm / variance) / largestTerm;
        Cumulants at = At(tilt, sign);
        for (int count = 0; count < MostSteps && tilt * largestTerm < LargestTilt; count++)
        {
            double miss = size - at.First;
            if (Math.Abs(miss) <= Tolerance * Math.Sqrt(at.Second))
                return Saddlepoint(tilt, size, at);
            if (miss > 0)
                low = tilt;
            else
                high = tilt;
            double next = Math.Min(tilt + miss / at.Second, 4 * tilt);
            tilt = next > low && next < high ? next : (low + Math.Min(high, 4 * tilt)) / 2;
            at = At(tilt, sign);
        }

        // Chernoff's bound holds at any tilt.
        return at.Value - tilt * size;
    }

    private static double Saddlepoint(double tilt, double size, Cumulants at)
    {
        double chernoff = at.Value - tilt * size;
        double root = Math.Sqrt(-2 * chernoff);
        double wald = tilt * Math.Sqrt(at.Second);
        return Math.Min(chernoff, LogTails.Normal(root + Math.Log(wald / root) / root));
    }

    /// <summary>The cumulant generating function of the score times a sign.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Cumulants At(double tilt, int sign)
    {
        double value = 0;
        double first = 0;
        double second = 0;
        for (int k = 0; k < classes.Length; k++)
        {
            for (int atom = 0; atom < markers[k].Values.Length; atom++)
            {
                double scale = sign * lump * markers[k].Values[atom];
                double draws = markers[k].Masses[atom] / lump;
                Cumulants one = OfDraw(classes[k].Distribution, tilt * scale);
                value += draws * one.Value;
                first += draws * scale * one.First;
                second += draws * scale * scale * one.Second;
            }
        }

        return new(value, first, second);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Cumulants OfDraw(Atoms residuals, double tilt)
    {
        // Exponents count from the largest, so that none overflows.
        double top = 0;
        foreach (double residual in residuals.Values)
            top = Math.Max(top, tilt * residual);
        double total = (1 - chance) * Math.Exp(-top);
        double sum = 0;
        double squares = 0;
        for (int atom = 0; atom < residuals.Values.Length; atom++)
        {
            double residual = residuals.Values[atom];
            double mass = chance * residuals.Masses[atom] * Math.Exp(tilt * residual - top);
            total += mass;
            sum += mass * residual;
            squares += mass * residual * residual;
        }

        double mean = sum / total;
        return new(top + Math.Log(total), mean, Math.Max(0, squares / total - mean * mean));
    }

    /// <summary>A cumulant generating function, and its first two derivatives.</summary>
    private readonly record struct Cumulants(double Value, double First, double Second);
}
