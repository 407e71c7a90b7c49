using System.Runtime.CompilerServices;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>A cumulant generating function, and its first two derivatives.</summary>
internal readonly record struct Cumulants(double Value, double First, double Second)
{
    /// <summary>Of a draw from a distribution with a mass of 1, which is made with some chance and is else 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Cumulants OfDraw(Atoms distribution, double tilt, double chance = 1)
    {
        // Exponents count from the largest, so that none overflows.
        double top = 0;
        foreach (double value in distribution.Values)
            top = Math.Max(top, tilt * value);
        double total = (1 - chance) * Math.Exp(-top);
        double sum = 0;
        double squares = 0;
        for (int atom = 0; atom < distribution.Values.Length; atom++)
        {
            double value = distribution.Values[atom];
            double mass = chance * distribution.Masses[atom] * Math.Exp(tilt * value - top);
            total += mass;
            sum += mass * value;
            squares += mass * value * value;
        }

        double mean = sum / total;
        return new(top + Math.Log(total), mean, Math.Max(0, squares / total - mean * mean));
    }

    /// <summary>Adds some independent draws, each times a scale.</summary>
    /// <param name="one">Of one draw, at the tilt times that scale.</param>
    /// <param name="draws">Need not be whole.</param>
    /// <param name="scale">Of each.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Cumulants Add(Cumulants one, double draws, double scale) =>
        new(Value + draws * one.Value, First + draws * scale * one.First, Second + draws * scale * scale * one.Second);
}
