using System.Runtime.Intrinsics;

namespace GpuSurv.Kernels;

/// <summary>
/// Eight doubles in an AVX-512 register, which the runtime's own vector type does not use by default.
/// </summary>
internal readonly unsafe struct Wide512(Vector512<double> value) : IWide<Wide512>
{
    private readonly Vector512<double> value = value;

    public static int Width => Vector512<double>.Count;

    private Vector256<double> Folded
    {
        [MethodImpl(AggressiveInlining)]
        get => value.GetLower() + value.GetUpper();
    }

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Wide512(double value) => new(Vector512.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 operator +(Wide512 a, Wide512 b) => new(a.value + b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 operator -(Wide512 a, Wide512 b) => new(a.value - b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 operator *(Wide512 a, Wide512 b) => new(a.value * b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 operator /(Wide512 a, Wide512 b) => new(a.value / b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 operator -(Wide512 a) => new(-a.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 MultiplyAdd(Wide512 a, Wide512 b, Wide512 c) =>
        new(Vector512.MultiplyAddEstimate(a.value, b.value, c.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 AddProduct(Wide512 sum, Wide512 a, Wide512 b) => MultiplyAdd(a, b, sum);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Abs(Wide512 a) => new(Vector512.Abs(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Sqrt(Wide512 a) => new(Vector512.Sqrt(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 IfLess(Wide512 a, Wide512 b, Wide512 then, Wide512 otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.LessThan<double>(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 IfEqual(Wide512 a, Wide512 b, Wide512 then, Wide512 otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.Equals<double>(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Exp(Wide512 x) => DoubleSeries.Exp(x);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Expm1(Wide512 x, out Wide512 exp) => DoubleSeries.Expm1(x, out exp);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Log(Wide512 x) => DoubleSeries.Log(x);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Log1p(Wide512 x) => DoubleSeries.Log1p(x);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Round(Wide512 a) => new(Vector512.Round(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 PowerOfTwo(Wide512 k) =>
        new((k.value + Vector512.Create(DoubleBits.IntegerShift + DoubleBits.Bias)) << DoubleBits.MantissaWidth);

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Mantissa(Wide512 a, out Wide512 exponent)
    {
        var biased = (a.value >>> DoubleBits.MantissaWidth) | Vector512.Create(DoubleBits.IntegerShift);
        exponent = new(biased - Vector512.Create(DoubleBits.IntegerShift + DoubleBits.Bias));
        return new((a.value & Vector512.Create(DoubleBits.MantissaMask).As<long, double>()) | Vector512<double>.One);
    }

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Load(double* source) => new(Vector512.Load(source));

    [MethodImpl(AggressiveInlining)]
    public static Wide512 Gather(double* source, int* indices) =>
        new(
            Vector512.Create(
                source[indices[0]],
                source[indices[1]],
                source[indices[2]],
                source[indices[3]],
                source[indices[4]],
                source[indices[5]],
                source[indices[6]],
                source[indices[7]]
            )
        );

    [MethodImpl(AggressiveInlining)]
    public static void Store(double* target, Wide512 value) => value.value.Store(target);

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Wide512 a) => Vector256.Sum(a.Folded);

    [MethodImpl(AggressiveInlining)]
    public static void StoreSums(double* target, Wide512 a, Wide512 b, Wide512 c, Wide512 d) =>
        Wide.StoreSums(target, a.Folded, b.Folded, c.Folded, d.Folded);

    public static double Max(Wide512 a)
    {
        double largest = a.value[0];
        for (int lane = 1; lane < Width; lane++)
            largest = Math.Max(largest, a.value[lane]);
        return largest;
    }
}
