namespace GpuSurv.Kernels;

/// <summary>
/// Numbers that are computed side by side: one in a device thread, a hardware vector on the CPU.
/// A formula written over lanes serves every back end, in doubles and in floats.
/// </summary>
internal interface ILanes<V>
    where V : struct, ILanes<V>
{
    static abstract implicit operator V(double value);

    static abstract V operator +(V a, V b);

    static abstract V operator -(V a, V b);

    static abstract V operator *(V a, V b);

    static abstract V operator /(V a, V b);

    static abstract V operator -(V a);

    /// <summary>a·b + c, fused where the hardware can.</summary>
    static abstract V MultiplyAdd(V a, V b, V c);

    static abstract V Abs(V a);

    static abstract V Sqrt(V a);

    /// <summary>a &lt; b ? then : otherwise. A NaN compares false.</summary>
    static abstract V IfLess(V a, V b, V then, V otherwise);

    /// <summary>a == b ? then : otherwise. A NaN compares false.</summary>
    static abstract V IfEqual(V a, V b, V then, V otherwise);

    static abstract V Exp(V x);

    /// <summary>e^x − 1, and e^x.</summary>
    static abstract V Expm1(V x, out V exp);

    static abstract V Log(V x);

    /// <summary>log(1 + x).</summary>
    static abstract V Log1p(V x);
}

/// <summary>Lanes of doubles, with the steps that <see cref="DoubleSeries"/> is built from.</summary>
internal interface IDoubleLanes<V> : ILanes<V>
    where V : struct, IDoubleLanes<V>
{
    /// <summary>A nearest integer, for |a| &lt; 2³¹.</summary>
    static abstract V Round(V a);

    /// <summary>2^k for an integer k from −1022 to 1023.</summary>
    static abstract V PowerOfTwo(V k);

    /// <summary>Writes a positive normal number as mantissa·2^exponent, with the mantissa in [1, 2).</summary>
    static abstract V Mantissa(V a, out V exponent);
}

/// <summary>A single lane, on which code can branch.</summary>
internal interface IScalar<S> : ILanes<S>
    where S : struct, IScalar<S>
{
    static abstract Precision Precision { get; }

    /// <summary>Stands for infinity, and still gives zero when multiplied by zero.</summary>
    static abstract double Wall { get; }

    double Value { get; }

    float Float { get; }

    /// <summary>A NaN compares false.</summary>
    static abstract bool operator <(S a, S b);

    static abstract bool operator >(S a, S b);

    static abstract bool AreEqual(S a, S b);

    /// <summary>The hardware's own maximum, which may drop a NaN.</summary>
    static abstract S Max(S a, S b);

    /// <summary>
    /// The nearest number to a value within two limits, with no branch on a CPU. For hot loops: the answer for NaN
    /// depends on the hardware, and the value must not be a constant.
    /// </summary>
    static abstract S ClampFast(S value, S low, S high);

    /// <summary>Converts with no double in between.</summary>
    static abstract S Of(int value);

    static abstract S Of(float value);
}

/// <summary>Lanes that fill a CPU vector register.</summary>
internal unsafe interface IWide<V> : IDoubleLanes<V>, IDotLanes<V>
    where V : struct, IWide<V>
{
    static abstract V Gather(double* source, int* indices);

    static abstract void Store(double* target, V value);

    static abstract double Sum(V a);

    static abstract double Max(V a);
}

/// <summary>The fields of an IEEE double.</summary>
internal static class DoubleBits
{
    public const int MantissaWidth = 52;
    public const long MantissaMask = (1L << MantissaWidth) - 1;
    public const long Bias = 1023;
    public const long One = Bias << MantissaWidth;

    /// <summary>2⁵²: added to a small non-negative integer, it leaves that integer in the low bits.</summary>
    public const double IntegerShift = 4503599627370496.0;
}
