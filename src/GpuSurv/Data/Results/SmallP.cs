namespace GpuSurv.Data.Results;

/// <summary>
/// P-values on the logarithmic scale. They are derived from the statistic, so saved models of any version have them.
/// </summary>
internal static class SmallP
{
    /// <summary>A little below this a double begins to lose digits.</summary>
    public const double Smallest = 1e-300;

    /// <summary>
    /// −log₁₀ of a p-value that came from a chi-squared statistic, or from the square of a normal one.
    /// </summary>
    public static double NegLog10(double p, double chiSquare, int degrees) =>
        p < Smallest && double.IsFinite(chiSquare)
            ? -LogTails.ChiSquare(chiSquare, degrees) / Math.Log(10)
            : Math.Abs(Math.Log10(p));
}
