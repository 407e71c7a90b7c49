using MathNet.Numerics;

namespace GpuSurv;

/// <summary>
/// Natural logarithms of tail probabilities, which keep their precision far below the smallest double.
/// </summary>
internal static class LogTails
{
    /// <summary>log P(Z > z). From z = 30 the asymptotic series of Mills's ratio is cut below 2e-14.</summary>
    public static double Normal(double z)
    {
        if (z < 30)
            return Math.Log(SpecialFunctions.Erfc(z / Constants.Sqrt2) / 2);
        double u = 1 / (z * z);
        return -z * z / 2
            - Math.Log(z * Constants.Sqrt2Pi)
            + Math.Log(1 - u * (1 - 3 * u * (1 - 5 * u * (1 - 7 * u * (1 - 9 * u)))));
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
    public static double ChiSquareQuantile(double logP, int degrees) =>
        logP >= 0
            ? 0
            : MathNet.Numerics.RootFinding.Brent.FindRoot(
                x => ChiSquare(x, degrees) - logP,
                0,
                5 * (degrees - logP),
                1e-10 * (1 - logP),
                200
            );

    /// <summary>log(e^a + e^b).</summary>
    public static double Sum(double a, double b) =>
        double.IsNegativeInfinity(Math.Min(a, b))
            ? Math.Max(a, b)
            : Math.Max(a, b) + Math.Log(1 + Math.Exp(-Math.Abs(a - b)));
}
