using System.Globalization;

namespace GpuSurv;

/// <summary>The function G of a transformation model, whose cumulative hazard is G(∫ exp(β′x(s)) dΛ(s)).</summary>
public sealed record Transform
{
    private const double LargestParameter = 20;

    private Transform(double rate, double power) => (Rate, Power) = rate == 0 || power == 1 ? (0, 1) : (rate, power);

    /// <summary>G(x) = x: the Cox model.</summary>
    public static Transform ProportionalHazards { get; } = new(0, 1);

    /// <summary>G(x) = log(1 + x). A positive coefficient means an earlier event.</summary>
    public static Transform ProportionalOdds { get; } = new(1, 0);

    /// <summary>G and its derivatives over lanes.</summary>
    internal TransformFamily Family => new(Rate, Power);

    internal bool IsIdentity => Rate == 0;

    /// <summary>Whether exp(−G) is the Laplace transform of a frailty, as the EM algorithm needs.</summary>
    internal bool HasFrailty => Power <= 1;

    private double Rate { get; }

    private double Power { get; }

    /// <summary>G(x) = log(1 + rx)/r. Proportional hazards is r = 0, and proportional odds r = 1.</summary>
    public static Transform Logarithmic(double r) => new(Checked(r, "logarithmic"), 0);

    /// <summary>G(x) = {(1 + x)^ρ − 1}/ρ. Proportional hazards is ρ = 1, and proportional odds ρ = 0.</summary>
    public static Transform BoxCox(double rho) => new(1, Checked(rho, "Box-Cox"));

    /// <summary>Reads <c>ph</c>, <c>po</c>, <c>log:R</c> or <c>boxcox:RHO</c>.</summary>
    public static Transform Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        string[] parts = text.ToUpperInvariant().Split(':', StringSplitOptions.TrimEntries);
        double value = 0;
        bool numeric =
            parts.Length == 2 && double.TryParse(parts[1], NumberStyles.Float, CultureInfo.InvariantCulture, out value);
        return parts switch
        {
            ["PH"] => ProportionalHazards,
            ["PO"] => ProportionalOdds,
            ["LOG", _] when numeric => Logarithmic(value),
            ["BOXCOX", _] when numeric => BoxCox(value),
            _ => throw new InputException(
                $"'{text}' is not a transformation. Use ph, po, log:R or boxcox:RHO, such as log:0.5."
            ),
        };
    }

    /// <summary>G(x).</summary>
    public double Apply(double x) => double.IsPositiveInfinity(x) ? x : Family.Value<One>(x, out _, out _).Value;

    /// <summary>The text that <see cref="Parse"/> reads.</summary>
    public override string ToString()
    {
        if (IsIdentity)
            return "ph";
        if (Power != 0)
            return FormattableString.Invariant($"boxcox:{Power}");
        return Rate == 1 ? "po" : FormattableString.Invariant($"log:{Rate}");
    }

    /// <summary>The x at which G has a given value.</summary>
    internal double Inverse(double value)
    {
        if (IsIdentity)
            return value;

        // Both families are functions of log(1 + Rate·x).
        double logarithm = Power == 0 ? Rate * value : Elementary.Log1p<One>(Rate * Power * value).Value / Power;
        return Elementary.Expm1(logarithm) / Rate;
    }

    private static double Checked(double value, string family) =>
        value is 0 or (>= 1e-100 and <= LargestParameter)
            ? value + 0.0
            : throw new InputException(
                $"The parameter of the {family} transformation must be from 0 to {LargestParameter}, not {value}."
            );
}
