using ILGPU.Algorithms;
using ILGPU.Util;

namespace GpuSurv.Kernels;

/// <summary>
/// A single lane in floats, which a workstation card runs 64 times as fast as doubles. Converting a variable from or to
/// a double costs as much as an operation in doubles; converting a constant costs nothing.
/// </summary>
internal readonly struct OneFloat(float value) : IScalar<OneFloat>
{
    // Nearer zero than this, e^x − 1 and log(1 + x) would lose digits, and series take over. Their first terms left out
    // are below 3e-8 of the sum.
    private const float SeriesReach = 0.35f;

    public static Precision Precision => Precision.Floats;

    public static double Wall => 1e30;

    public float Float { get; } = value;

    public double Value => Float;

    public static implicit operator OneFloat(double value) => new((float)value);

    public static OneFloat operator +(OneFloat a, OneFloat b) => new(a.Float + b.Float);

    public static OneFloat operator -(OneFloat a, OneFloat b) => new(a.Float - b.Float);

    public static OneFloat operator *(OneFloat a, OneFloat b) => new(a.Float * b.Float);

    public static OneFloat operator /(OneFloat a, OneFloat b) => new(a.Float / b.Float);

    public static OneFloat operator -(OneFloat a) => new(-a.Float);

    // Both ways round, for the reason given in One.
    public static bool operator <(OneFloat a, OneFloat b) => a.Float < b.Float & b.Float > a.Float;

    public static bool operator >(OneFloat a, OneFloat b) => b < a;

    public static bool AreEqual(OneFloat a, OneFloat b) => a.Float == b.Float & b.Float == a.Float;

    public static OneFloat ClampFast(OneFloat value, OneFloat low, OneFloat high) =>
        new(Math.Min(Math.Max(value.Float, low.Float), high.Float));

    public static OneFloat Max(OneFloat a, OneFloat b) => new(Math.Max(a.Float, b.Float));

    public static OneFloat Of(int value) => new(value);

    public static OneFloat Of(float value) => new(value);

    public static OneFloat MultiplyAdd(OneFloat a, OneFloat b, OneFloat c) => new(a.Float * b.Float + c.Float);

    public static OneFloat Abs(OneFloat a) => new(Math.Abs(a.Float));

    public static OneFloat Sqrt(OneFloat a) => new(XMath.Sqrt(a.Float));

    public static OneFloat IfLess(OneFloat a, OneFloat b, OneFloat then, OneFloat otherwise) =>
        new(Utilities.Select(a < b, then.Float, otherwise.Float));

    public static OneFloat IfEqual(OneFloat a, OneFloat b, OneFloat then, OneFloat otherwise) =>
        new(Utilities.Select(AreEqual(a, b), then.Float, otherwise.Float));

    public static OneFloat Exp(OneFloat x) => new(XMath.Exp(x.Float));

    public static OneFloat Expm1(OneFloat x, out OneFloat exp)
    {
        exp = Exp(x);
        OneFloat tail = ((x * (1.0 / 5040) + 1.0 / 720) * x + 1.0 / 120) * x + 1.0 / 24;
        OneFloat series = x + x * x * ((tail * x + 1.0 / 6) * x + 0.5);
        return IfLess(Abs(x), SeriesReach, series, exp - 1);
    }

    /// <summary>Near 1, a card's logarithm has an absolute error of 2e-7, and not a relative one.</summary>
    public static OneFloat Log(OneFloat x) => new(XMath.Log(x.Float));

    /// <summary>With s = x/(2 + x), log(1 + x) = 2 atanh s.</summary>
    public static OneFloat Log1p(OneFloat x)
    {
        OneFloat s = x / (x + 2);
        OneFloat z = s * s;
        OneFloat tail = (((z * (2.0 / 9) + 2.0 / 7) * z + 2.0 / 5) * z + 2.0 / 3) * z;
        return IfLess(Abs(x), SeriesReach, x + s * (tail - x), Log(x + 1));
    }
}
