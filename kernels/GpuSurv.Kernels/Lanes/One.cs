using ILGPU;
using ILGPU.Util;

namespace GpuSurv.Kernels;

/// <summary>A single lane: what a device thread computes, and the scalar form of any formula.</summary>
internal readonly struct One(double value) : IDoubleLanes<One>, IScalar<One>
{
    public static Precision Precision => Precision.Doubles;

    public static double Wall => 1e300;

    public double Value { get; } = value;

    public float Float => (float)Value;

    [MethodImpl(AggressiveInlining)]
    public static implicit operator One(double value) => new(value);

    [MethodImpl(AggressiveInlining)]
    public static One operator +(One a, One b) => new(a.Value + b.Value);

    [MethodImpl(AggressiveInlining)]
    public static One operator -(One a, One b) => new(a.Value - b.Value);

    [MethodImpl(AggressiveInlining)]
    public static One operator *(One a, One b) => new(a.Value * b.Value);

    [MethodImpl(AggressiveInlining)]
    public static One operator /(One a, One b) => new(a.Value / b.Value);

    [MethodImpl(AggressiveInlining)]
    public static One operator -(One a) => new(-a.Value);

    // ILGPU moves a constant to the right of a comparison, and on CUDA then makes it true for NaN. Of these two
    // comparisons, it moves one at most.
    [MethodImpl(AggressiveInlining)]
    public static bool operator <(One a, One b) => a.Value < b.Value & b.Value > a.Value;

    [MethodImpl(AggressiveInlining)]
    public static bool operator >(One a, One b) => b < a;

    [MethodImpl(AggressiveInlining)]
    public static bool AreEqual(One a, One b) => a.Value == b.Value & b.Value == a.Value;

    [MethodImpl(AggressiveInlining)]
    public static One ClampFast(One value, One low, One high) =>
        new(double.MinNative(double.MaxNative(value.Value, low.Value), high.Value));

    public static One Max(One a, One b) => new(Math.Max(a.Value, b.Value));

    [MethodImpl(AggressiveInlining)]
    public static One Of(int value) => new(value);

    [MethodImpl(AggressiveInlining)]
    public static One Of(float value) => new(value);

    [MethodImpl(AggressiveInlining)]
    public static One MultiplyAdd(One a, One b, One c) => new(a.Value * b.Value + c.Value);

    [MethodImpl(AggressiveInlining)]
    public static One Abs(One a) => new(Math.Abs(a.Value));

    [MethodImpl(AggressiveInlining)]
    public static One Sqrt(One a) => new(Math.Sqrt(a.Value));

    [MethodImpl(AggressiveInlining)]
    public static One IfLess(One a, One b, One then, One otherwise) =>
        new(Utilities.Select(a < b, then.Value, otherwise.Value));

    [MethodImpl(AggressiveInlining)]
    public static One IfEqual(One a, One b, One then, One otherwise) =>
        new(Utilities.Select(AreEqual(a, b), then.Value, otherwise.Value));

    [MethodImpl(AggressiveInlining)]
    public static One Exp(One x) => DoubleSeries.Exp(x);

    [MethodImpl(AggressiveInlining)]
    public static One Expm1(One x, out One exp) => DoubleSeries.Expm1(x, out exp);

    [MethodImpl(AggressiveInlining)]
    public static One Log(One x) => DoubleSeries.Log(x);

    [MethodImpl(AggressiveInlining)]
    public static One Log1p(One x) => DoubleSeries.Log1p(x);

    [MethodImpl(AggressiveInlining)]
    public static One Round(One a) => new((int)(a.Value + IfLess(a, 0, -0.5, 0.5).Value));

    [MethodImpl(AggressiveInlining)]
    public static One PowerOfTwo(One k) =>
        new(Interop.IntAsFloat((ulong)(((int)k.Value + DoubleBits.Bias) << DoubleBits.MantissaWidth)));

    [MethodImpl(AggressiveInlining)]
    public static One Mantissa(One a, out One exponent)
    {
        long bits = (long)Interop.FloatAsInt(a.Value);
        exponent = new((int)((bits >> DoubleBits.MantissaWidth) - DoubleBits.Bias));
        return new(Interop.IntAsFloat((ulong)((bits & DoubleBits.MantissaMask) | DoubleBits.One)));
    }
}
