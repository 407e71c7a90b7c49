using System.Numerics;
using System.Runtime.Intrinsics;

namespace GpuSurv.Kernels;

/// <summary>
/// What the dot-product tile needs of a vector register. Memory is counted in doubles, whatever it holds.
/// </summary>
internal unsafe interface IDotLanes<V>
    where V : struct, IDotLanes<V>
{
    static abstract int Width { get; }

    static abstract V Load(double* source);

    static abstract V AddProduct(V sum, V a, V b);

    /// <summary>Stores the sums of four vectors. Each is added up in the same order.</summary>
    static abstract void StoreSums(double* target, V a, V b, V c, V d);
}

/// <summary>Twice as many floats in the runtime's vector, for Hessians that only guide steps.</summary>
internal readonly unsafe struct Singles(Vector<float> value) : IDotLanes<Singles>
{
    private readonly Vector<float> value = value;

    public static int Width => Vector<double>.Count;

    private Wide Widened
    {
        [MethodImpl(AggressiveInlining)]
        get => new(Vector.WidenLower(value) + Vector.WidenUpper(value));
    }

    [MethodImpl(AggressiveInlining)]
    public static Singles Load(double* source) => new(Vector.Load((float*)source));

    [MethodImpl(AggressiveInlining)]
    public static Singles AddProduct(Singles sum, Singles a, Singles b) =>
        new(Vector.MultiplyAddEstimate(a.value, b.value, sum.value));

    [MethodImpl(AggressiveInlining)]
    public static void StoreSums(double* target, Singles a, Singles b, Singles c, Singles d) =>
        Wide.StoreSums(target, a.Widened, b.Widened, c.Widened, d.Widened);
}

/// <summary>Sixteen floats in an AVX-512 register.</summary>
internal readonly unsafe struct Singles512(Vector512<float> value) : IDotLanes<Singles512>
{
    private readonly Vector512<float> value = value;

    public static int Width => Vector512<double>.Count;

    private Wide512 Widened
    {
        [MethodImpl(AggressiveInlining)]
        get => new(Vector512.WidenLower(value) + Vector512.WidenUpper(value));
    }

    [MethodImpl(AggressiveInlining)]
    public static Singles512 Load(double* source) => new(Vector512.Load((float*)source));

    [MethodImpl(AggressiveInlining)]
    public static Singles512 AddProduct(Singles512 sum, Singles512 a, Singles512 b) =>
        new(Vector512.MultiplyAddEstimate(a.value, b.value, sum.value));

    [MethodImpl(AggressiveInlining)]
    public static void StoreSums(double* target, Singles512 a, Singles512 b, Singles512 c, Singles512 d) =>
        Wide512.StoreSums(target, a.Widened, b.Widened, c.Widened, d.Widened);
}
