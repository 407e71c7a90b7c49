using System.Globalization;
using GpuSurv.Data.Results;

namespace GpuSurv.Cli;

/// <summary>Numbers for people to read. Files for programs keep every digit.</summary>
internal static class Format
{
    /// <summary>A number to some significant digits, trailing zeros kept; empty for null.</summary>
    public static string Number(double? value, int digits = 4) =>
        value switch
        {
            null => "",
            double.NaN => "NA",
            double.PositiveInfinity => "Inf",
            double.NegativeInfinity => "-Inf",
            0 => "0",
            { } number => Significant(number, digits),
        };

    public static string Fixed(double value, int decimals) =>
        double.IsFinite(value) ? value.ToString($"F{decimals}", CultureInfo.InvariantCulture) : Number(value);

    /// <summary>
    /// A time, a cut or another number that a user may have typed: up to six digits, and no trailing zeros.
    /// </summary>
    public static string Short(double value)
    {
        if (!double.IsFinite(value))
            return Number(value);

        // Large times, such as seconds, read better whole than with an exponent. Adding zero turns −0 into 0.
        bool isLarge = Math.Abs(value) is >= 1e5 and < 1e12;
        return isLarge ? Fixed(value, 0) : (value + 0.0).ToString("g6", CultureInfo.InvariantCulture);
    }

    /// <summary>A count, which weights can make fractional.</summary>
    public static string Count(double value) => value.ToString("#,0.##", CultureInfo.InvariantCulture);

    public static string PValue(Coefficient coefficient) => coefficient.NegLog10P is { } log ? FromNegLog10P(log) : "";

    public static string PValue(ChiSquareTest test) => FromNegLog10P(test.NegLog10P);

    /// <summary>A p-value from −log₁₀ p, however small.</summary>
    public static string FromNegLog10P(double negLog10P)
    {
        if (!double.IsFinite(negLog10P) || double.Exp10(-negLog10P) >= SmallP.Smallest)
            return Number(double.Exp10(-negLog10P), 2);
        double exponent = Math.Ceiling(negLog10P);
        double mantissa = Math.Round(double.Exp10(exponent - negLog10P), 1);
        return mantissa < 10 ? $"{Fixed(mantissa, 1)}e-{Fixed(exponent, 0)}" : $"1.0e-{Fixed(exponent - 1, 0)}";
    }

    /// <summary>A share as a whole percentage that is 0% or 100% only if it is exactly so.</summary>
    public static string Percent(double? share) =>
        share switch
        {
            null => "",
            double.NaN => "NA",
            > 0 and <= 0.005 => "<1%",
            >= 0.995 and < 1 => ">99%",
            _ => $"{Fixed(100 * share.Value, 0)}%",
        };

    /// <summary>An interval's coverage, such as "95%".</summary>
    public static string Level(double level) => $"{Short(100 * level)}%";

    public static string Interval(double? lower, double? upper, int digits = 4) =>
        lower is null || upper is null ? "" : $"{Number(lower, digits)} to {Number(upper, digits)}";

    private static string Significant(double number, int digits)
    {
        // The size is taken after rounding, which can carry 9.9996 to 10.00.
        string rounded = number.ToString($"E{digits - 1}", CultureInfo.InvariantCulture);
        double size = Math.Abs(double.Parse(rounded, CultureInfo.InvariantCulture));
        if (size is < 1e-4 or >= 1e7)
            return number.ToString($"0.{new string('0', digits - 1)}e+00", CultureInfo.InvariantCulture);
        int decimals = digits - 1 - (int)Math.Floor(Math.Log10(size));
        return Fixed(number, Math.Max(0, decimals));
    }
}
