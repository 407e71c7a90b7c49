namespace GpuSurv.Kernels;

/// <summary>Elementary functions over lanes of any precision.</summary>
internal static class Elementary
{
    [MethodImpl(AggressiveInlining)]
    public static V Exp<V>(V x)
        where V : struct, ILanes<V> => V.Exp(x);

    [MethodImpl(AggressiveInlining)]
    public static V Expm1<V>(V x)
        where V : struct, ILanes<V> => V.Expm1(x, out _);

    [MethodImpl(AggressiveInlining)]
    public static V Expm1<V>(V x, out V exp)
        where V : struct, ILanes<V> => V.Expm1(x, out exp);

    [MethodImpl(AggressiveInlining)]
    public static V Log<V>(V x)
        where V : struct, ILanes<V> => V.Log(x);

    [MethodImpl(AggressiveInlining)]
    public static V Log1p<V>(V x)
        where V : struct, ILanes<V> => V.Log1p(x);

    public static double Exp(double x) => Exp<One>(x).Value;

    public static double Expm1(double x) => Expm1<One>(x).Value;

    public static double Log(double x) => Log<One>(x).Value;

    /// <summary>The larger; a NaN in the first place is kept.</summary>
    [MethodImpl(AggressiveInlining)]
    public static V Max<V>(V a, V b)
        where V : struct, ILanes<V> => V.IfLess(a, b, b, a);

    /// <summary>The smaller; a NaN in the first place is kept.</summary>
    [MethodImpl(AggressiveInlining)]
    public static V Min<V>(V a, V b)
        where V : struct, ILanes<V> => V.IfLess(b, a, b, a);

    /// <summary>weight·value, and zero for a weight of zero even if the value is not finite.</summary>
    [MethodImpl(AggressiveInlining)]
    public static V Weigh<V>(V weight, V value)
        where V : struct, ILanes<V> => V.IfEqual(weight, 0, 0, weight * value);
}
