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

    private double LogTail(double size, int sign)
    {
        Saddlepoint point = Saddlepoint.Find(tilt => At(tilt, sign), size, variance, largestTerm);
        if (!point.IsReached)
            return point.LogBound;
        double root = Math.Sqrt(-2 * point.LogBound);
        double wald = point.Tilt * Math.Sqrt(point.At.Second);
        return Math.Min(point.LogBound, LogTails.Normal(root + Math.Log(wald / root) / root));
    }

    /// <summary>The cumulant generating function of the score times a sign.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Cumulants At(double tilt, int sign)
    {
        Cumulants sum = default;
        for (int k = 0; k < classes.Length; k++)
        {
            for (int atom = 0; atom < markers[k].Values.Length; atom++)
            {
                double scale = sign * lump * markers[k].Values[atom];
                Cumulants one = Cumulants.OfDraw(classes[k].Distribution, tilt * scale, chance);
                sum = sum.Add(one, markers[k].Masses[atom] / lump, scale);
            }
        }

        return sum;
    }
}
