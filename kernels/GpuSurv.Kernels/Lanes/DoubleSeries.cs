namespace GpuSurv.Kernels;

/// <summary>
/// exp, expm1, log and log1p in doubles, within 3 ulps everywhere, with the IEEE results for zero, infinities and NaN.
/// ILGPU's own double versions are long CORDIC loops on CUDA, and it lacks expm1 and log1p.
/// </summary>
internal static class DoubleSeries
{
    // ln 2 in two parts; the first has 32 significant bits, so its product with an exponent is exact.
    private const double Ln2High = 0.693147180369123816490;
    private const double Ln2Low = 1.90821492927058770002e-10;
    private const double Log2E = 1.44269504088896340736;
    private const double Root2 = 1.41421356237309504880;
    private const double SmallestNormal = 2.2250738585072014e-308;
    private const double TwoTo54 = 18014398509481984.0;
    private const double Largest = double.MaxValue;

    [MethodImpl(AggressiveOptimization)]
    public static V Exp<V>(V x)
        where V : struct, ILanes<V>, IDoubleLanes<V>
    {
        V excess = Reduce(x, out V scale, out V rest);
        return V.MultiplyAdd(excess, scale, scale) * rest;
    }

    /// <summary>e^x − 1, and e^x from the same polynomial.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static V Expm1<V>(V x, out V exp)
        where V : struct, ILanes<V>, IDoubleLanes<V>
    {
        V excess = Reduce(x, out V scale, out V rest);
        V whole = scale * rest;
        V result = V.MultiplyAdd(excess, scale, scale) * rest;
        exp = result;
        return V.IfLess(40, x, result, V.MultiplyAdd(excess, whole, whole - 1));
    }

    /// <summary>
    /// With x = 2^k·(1 + f) and s = f/(2 + f): log(1 + f) = 2 atanh s, whose series in s² ≤ 0.0295 is cut below 1e-18.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static V Log<V>(V x)
        where V : struct, ILanes<V>, IDoubleLanes<V>
    {
        V mantissa = V.Mantissa(V.IfLess(x, SmallestNormal, x * TwoTo54, x), out V k);
        k = V.IfLess(x, SmallestNormal, k - 54, k);
        k = V.IfLess(Root2, mantissa, k + 1, k);
        V f = V.IfLess(Root2, mantissa, mantissa * 0.5, mantissa) - 1;
        V s = f / (f + 2);
        V z = s * s;
        V zz = z * z;
        V odd = V.MultiplyAdd(
            V.MultiplyAdd(V.MultiplyAdd(V.MultiplyAdd(2.0 / 19, zz, 2.0 / 15), zz, 2.0 / 11), zz, 2.0 / 7),
            zz,
            2.0 / 3
        );
        V even = V.MultiplyAdd(
            V.MultiplyAdd(V.MultiplyAdd(V.MultiplyAdd(2.0 / 21, zz, 2.0 / 17), zz, 2.0 / 13), zz, 2.0 / 9),
            zz,
            2.0 / 5
        );
        V tail = V.MultiplyAdd(even, z, odd) * z;
        V result = V.MultiplyAdd(k, Ln2High, f + V.MultiplyAdd(s, tail - f, k * Ln2Low));
        V special = V.IfEqual(x, 0, double.NegativeInfinity, double.NaN);
        return V.IfLess(0, x, V.IfLess(Largest, x, x, result), special);
    }

    /// <summary>log(1 + x), with the rounding error of 1 + x put back to first order.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static V Log1p<V>(V x)
        where V : struct, ILanes<V>, IDoubleLanes<V>
    {
        V sum = x + 1;

        // The absolute value stops a compiler from simplifying (x + 1) − 1 to x.
        V correction = (x - (V.Abs(sum) - 1)) / sum;
        return Log(sum) + V.IfLess(V.Abs(correction), 1, correction, 0);
    }

    /// <summary>
    /// e^x = (1 + excess)·scale·rest. The power of two comes in two factors so that results reach the subnormals and
    /// overflow properly. The Taylor series of the excess, in |r| ≤ ln 2 / 2, is cut below 5e-18.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    private static V Reduce<V>(V x, out V scale, out V rest)
        where V : struct, ILanes<V>, IDoubleLanes<V>
    {
        x = Elementary.Min<V>(Elementary.Max<V>(x, -746), 710);
        V k = V.Round(x * Log2E);
        V half = V.Round(k * 0.5);
        scale = V.PowerOfTwo(half);
        rest = V.PowerOfTwo(k - half);
        V r = V.MultiplyAdd(k, -Ln2Low, V.MultiplyAdd(k, -Ln2High, x));
        V rr = r * r;
        V even = V.MultiplyAdd(
            V.MultiplyAdd(V.MultiplyAdd(1.0 / 479001600, rr, 1.0 / 3628800), rr, 1.0 / 40320),
            rr,
            1.0 / 720
        );
        V odd = V.MultiplyAdd(
            V.MultiplyAdd(V.MultiplyAdd(1.0 / 6227020800, rr, 1.0 / 39916800), rr, 1.0 / 362880),
            rr,
            1.0 / 5040
        );
        even = V.MultiplyAdd(V.MultiplyAdd(even, rr, 1.0 / 24), rr, 0.5);
        odd = V.MultiplyAdd(V.MultiplyAdd(odd, rr, 1.0 / 120), rr, 1.0 / 6);
        return V.MultiplyAdd(V.MultiplyAdd(odd, r, even), rr, r);
    }
}
