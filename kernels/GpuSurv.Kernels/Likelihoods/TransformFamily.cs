namespace GpuSurv.Kernels;

/// <summary>
/// G(x) = {(1 + cx)^p − 1}/(cp), with its limits. The logarithmic family has c = r and p = 0, the Box-Cox family has
/// c = 1 and p = ρ, and c = 0 is the identity.
/// </summary>
internal readonly struct TransformFamily(double rate, double power)
{
    public readonly double Rate = rate;
    public readonly double Power = power;

    /// <summary>G(x), with its first two derivatives.</summary>
    [MethodImpl(AggressiveInlining)]
    public V Value<V>(V x, out V first, out V second)
        where V : struct, ILanes<V> => Increase<V>(0, 1, x, out first, out second);

    /// <summary>
    /// G(from + by) − G(from) without cancellation, given G′(from); and the first two derivatives at from + by.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public V Increase<V>(V from, V slope, V by, out V first, out V second)
        where V : struct, ILanes<V>
    {
        V increase = by;
        V end = 1;
        V curvature = 0;
        if (Rate != 0)
        {
            V start = V.MultiplyAdd(from, Rate, 1);
            V ratio = by * Rate / start;
            V growth = 1;
            increase = Elementary.Log1p(ratio);
            if (Power != 0)
                increase = Elementary.Expm1(increase * Power, out growth) / Power;
            increase = increase * slope * start / Rate;
            end = slope * growth / (ratio + 1);
            curvature = end * (Rate * (Power - 1)) / (start * (ratio + 1));
        }

        first = end;
        second = curvature;
        return increase;
    }
}
