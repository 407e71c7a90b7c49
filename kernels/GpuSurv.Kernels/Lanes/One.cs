using ILGPU;
using ILGPU.Util;

namespace GpuSurv.Kernels;

/// <summary>A single lane: what a device thread computes, and the scalar form of any formula.</summary>
internal readonly struct One(double value) : ILanes<One>
{
    public readonly double Value = value;

    public static implicit operator One(double value) => new(value);

    public static One operator +(One a, One b) => new(a.Value + b.Value);

    public static One operator -(One a, One b) => new(a.Value - b.Value);

    public static One operator *(One a, One b) => new(a.Value * b.Value);

    public static One operator /(One a, One b) => new(a.Value / b.Value);

    public static One operator -(One a) => new(-a.Value);

    public static One MultiplyAdd(One a, One b, One c) => new(a.Value * b.Value + c.Value);

    public static One Abs(One a) => new(Math.Abs(a.Value));

    public static One Sqrt(One a) => new(Math.Sqrt(a.Value));

    // A branch would let the C# compiler invert the comparison, and ILGPU's OpenCL code then treats NaN differently.
    [MethodImpl(AggressiveInlining)]
    public static One IfLess(One a, One b, One then, One otherwise) =>
        new(Utilities.Select(a.Value < b.Value, then.Value, otherwise.Value));

    [MethodImpl(AggressiveInlining)]
    public static One IfEqual(One a, One b, One then, One otherwise) =>
        new(Utilities.Select(a.Value == b.Value, then.Value, otherwise.Value));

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
