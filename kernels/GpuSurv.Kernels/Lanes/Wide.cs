using System.Numerics;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>The runtime's vector of doubles: four with AVX2, two on Arm.</summary>
internal readonly unsafe struct Wide(Vector<double> value) : IWide<Wide>
{
    private readonly Vector<double> value = value;

    public static int Width => Vector<double>.Count;

    public Vector<double> Native => value;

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
    public static Wide MultiplyAdd(Wide a, Wide b, Wide c) =>
        new(Vector.MultiplyAddEstimate(a.value, b.value, c.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide AddProduct(Wide sum, Wide a, Wide b) => MultiplyAdd(a, b, sum);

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
    public static Wide Exp(Wide x) => DoubleSeries.Exp(x);

    [MethodImpl(AggressiveInlining)]
    public static Wide Expm1(Wide x, out Wide exp) => DoubleSeries.Expm1(x, out exp);

    [MethodImpl(AggressiveInlining)]
    public static Wide Log(Wide x) => DoubleSeries.Log(x);

    [MethodImpl(AggressiveInlining)]
    public static Wide Log1p(Wide x) => DoubleSeries.Log1p(x);

    [MethodImpl(AggressiveInlining)]
    public static Wide Round(Wide a) => new(Vector.Round(a.value));

    [MethodImpl(AggressiveInlining)]
    public static Wide PowerOfTwo(Wide k) =>
        new((k.value + Vector.Create(DoubleBits.IntegerShift + DoubleBits.Bias)) << DoubleBits.MantissaWidth);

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
        {
            return new(
                Vector256
                    .Create(source[indices[0]], source[indices[1]], source[indices[2]], source[indices[3]])
                    .AsVector()
            );
        }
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
        if (Width == 4)
        {
            StoreSums(
                target,
                a.value.AsVector256(),
                b.value.AsVector256(),
                c.value.AsVector256(),
                d.value.AsVector256()
            );
        }
        else
        {
            (target[0], target[1], target[2], target[3]) = (Sum(a), Sum(b), Sum(c), Sum(d));
        }
    }

    [MethodImpl(AggressiveInlining)]
    public static void StoreSums(
        double* target,
        Vector256<double> a,
        Vector256<double> b,
        Vector256<double> c,
        Vector256<double> d
    )
    {
        if (!Avx.IsSupported)
        {
            Vector256.Create(Vector256.Sum(a), Vector256.Sum(b), Vector256.Sum(c), Vector256.Sum(d)).Store(target);
            return;
        }

        Vector256<double> ab = Avx.HorizontalAdd(a, b);
        Vector256<double> cd = Avx.HorizontalAdd(c, d);
        (Avx.Permute2x128(ab, cd, 0x20) + Avx.Permute2x128(ab, cd, 0x31)).Store(target);
    }

    public static double Max(Wide a)
    {
        double largest = a.value[0];
        for (int lane = 1; lane < Width; lane++)
            largest = Math.Max(largest, a.value[lane]);
        return largest;
    }
}
