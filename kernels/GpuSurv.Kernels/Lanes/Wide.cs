using System.Numerics;
using System.Runtime.Intrinsics;

namespace GpuSurv.Kernels;

/// <summary>The runtime's vector of doubles: four with AVX2, two on Arm.</summary>
internal readonly unsafe struct Wide(Vector<double> value) : IWide<Wide>
{
    private readonly Vector<double> value = value;

    public static int Width => Vector<double>.Count;

    [MethodImpl(AggressiveInlining)]
    public static implicit operator Wide(double value) => new(Vector.Create(value));

    [MethodImpl(AggressiveInlining)]
    public static Wide operator +(Wide a, Wide b) => new(a.value + b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator -(Wide a, Wide b) => new(a.value - b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator *(Wide a, Wide b) => new(a.value * b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator /(Wide a, Wide b) => new(a.value / b.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide operator -(Wide a) => new(-a.value);

    [MethodImpl(AggressiveInlining)]
    public static Wide MultiplyAdd(Wide a, Wide b, Wide c) => new(Vector.MultiplyAddEstimate(a.value, b.value, c.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide Abs(Wide a) => new(Vector.Abs(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide Sqrt(Wide a) => new(Vector.SquareRoot(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide IfLess(Wide a, Wide b, Wide then, Wide otherwise) =>
        new(Vector.ConditionalSelect(Vector.LessThan<double>(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide IfEqual(Wide a, Wide b, Wide then, Wide otherwise) =>
        new(Vector.ConditionalSelect(Vector.Equals<double>(a.value, b.value), then.value, otherwise.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide Round(Wide a) => new(Vector.Round(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide PowerOfTwo(Wide k) => new((k.value + Vector.Create(DoubleBits.IntegerShift + DoubleBits.Bias)) << DoubleBits.MantissaWidth);

    [MethodImpl(AggressiveInlining)]
    public static Wide Mantissa(Wide a, out Wide exponent)
    {
        var biased = (a.value >>> DoubleBits.MantissaWidth) | Vector.Create(DoubleBits.IntegerShift);
        exponent = new(biased - Vector.Create(DoubleBits.IntegerShift + DoubleBits.Bias));
        return new((a.value & Vector.Create(DoubleBits.MantissaMask).As<long, double>()) | Vector<double>.One);
    }

    [MethodImpl(AggressiveInlining)]
    public static Wide Load(double* source) => new(Vector.Load(source));

    [MethodImpl(AggressiveInlining)]
    public static Wide Gather(double* source, int* indices)
    {
        if (Width == 4)
            return new(Vector256.Create(source[indices[0]], source[indices[1]], source[indices[2]], source[indices[3]]).AsVector());
        var result = Vector<double>.Zero;
        for (int lane = 0; lane < Width; lane++)
            result = result.WithElement(lane, source[indices[lane]]);
        return new(result);
    }

    [MethodImpl(AggressiveInlining)]
    public static void Store(double* target, Wide value) => value.value.Store(target);

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Wide a) => Vector.Sum(a.value);

    [MethodImpl(AggressiveInlining)]
    public static void StoreSums(double* target, Wide a, Wide b, Wide c, Wide d)
    {
        target[0] = Sum(a);
        target[1] = Sum(b);
        target[2] = Sum(c);
        target[3] = Sum(d);
    }

    public static double Max(Wide a)
    {
        double largest = a.value[0];
        for (int lane = 1; lane < Width; lane++)
            largest = Math.Max(largest, a.value[lane]);
        return largest;
    }
}
