using MathNet.Numerics;
using MathNet.Numerics.RootFinding;

namespace GpuSurv.Data.Results;

/// <summary>
/// Natural logarithms of tail probabilities, which keep their precision far below the smallest double.
/// </summary>
internal static class LogTails
{
    // From here the asymptotic series of Mills's ratio, cut after five terms, is right to 2e-14.
    private const double SeriesFrom = 30;

    // A quantile to about ten digits. Brent's method needs far fewer steps than this.
    private const double RelativeAccuracy = 1e-10;
    private const int MostSteps = 200;

    /// <summary>log P(Z > z).</summary>
    public static double Normal(double z)
    {
        if (z < SeriesFrom)
            return Math.Log(SpecialFunctions.Erfc(z / Constants.Sqrt2) / 2);
        double u = 1 / (z * z);
        double series = 1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u))));
        return -z * z / 2 - Math.Log(z * Constants.Sqrt2Pi) + Math.Log(series);
    }

    /// <summary>log P(χ² > x), by Q(k + 2) = Q(k) + (x/2)^(k/2)·exp(−x/2)/Γ(k/2 + 1).</summary>
    public static double ChiSquare(double x, int degrees)
    {
        if (x <= 0)
            return 0;
        double tail = degrees % 2 == 1 ? Constants.Ln2 + Normal(Math.Sqrt(x)) : -x / 2;
        for (int k = 2 - degrees % 2; k < degrees; k += 2)
            tail = Sum(tail, k / 2.0 * Math.Log(x / 2) - x / 2 - SpecialFunctions.GammaLn(k / 2.0 + 1));
        return Math.Min(0, tail);
    }

    /// <summary>The x at which <see cref="ChiSquare"/> takes a value.</summary>
    public static double ChiSquareQuantile(double logP, int degrees)
    {
        if (logP >= 0)
            return 0;

        // Laurent and Massart (2000) bound the quantile by 2·degrees − 3·log p.
        double above = 5 * (degrees - logP);
        double accuracy = RelativeAccuracy * (1 - logP);
        return Brent.FindRoot(x => ChiSquare(x, degrees) - logP, 0, above, accuracy, MostSteps);
    }

    /// <summary>log(e^a + e^b).</summary>
    public static double Sum(double a, double b)
    {
        double larger = Math.Max(a, b);
        return double.IsNegativeInfinity(Math.Min(a, b)) ? larger : larger + Math.Log(1 + Math.Exp(-Math.Abs(a - b)));
    }
}
