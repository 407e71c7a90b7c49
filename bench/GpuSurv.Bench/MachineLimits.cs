using System.Runtime.CompilerServices;

namespace GpuSurv.Bench;

/// <summary>Loops that do nothing but multiply-adds, or nothing but reading memory.</summary>
internal static unsafe class MachineLimits<TLanes>
    where TLanes : struct, IWide<TLanes>, ILanes<TLanes>
{
    /// <summary>
    /// Multiply-adds in one round of <see cref="Compute"/>: enough independent chains to hide the latency.
    /// </summary>
    public static int PerRound => 12 * TLanes.Width;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Compute(long rounds, double seed)
    {
        TLanes x = seed,
            y = seed / 2,
            a = 1,
            b = 2,
            c = 3,
            d = 4,
            e = 5,
            f = 6,
            g = 7,
            h = 8,
            i = 9,
            j = 10,
            k = 11,
            l = 12;
        for (long round = 0; round < rounds; round++)
        {
            (a, b, c) = (TLanes.MultiplyAdd(x, y, a), TLanes.MultiplyAdd(x, y, b), TLanes.MultiplyAdd(x, y, c));
            (d, e, f) = (TLanes.MultiplyAdd(x, y, d), TLanes.MultiplyAdd(x, y, e), TLanes.MultiplyAdd(x, y, f));
            (g, h, i) = (TLanes.MultiplyAdd(x, y, g), TLanes.MultiplyAdd(x, y, h), TLanes.MultiplyAdd(x, y, i));
            (j, k, l) = (TLanes.MultiplyAdd(x, y, j), TLanes.MultiplyAdd(x, y, k), TLanes.MultiplyAdd(x, y, l));
        }

        return TLanes.Sum(a + b + c + d + e + f + g + h + i + j + k + l);
    }

    /// <summary>Reads four streams at once, as the products do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Read(Doubles array, int length)
    {
        double* values = (double*)array.Address;
        int quarter = length / 4;
        TLanes a = 0,
            b = 0,
            c = 0,
            d = 0;
        for (int at = 0; at < quarter; at += TLanes.Width)
        {
            a += TLanes.Load(values + at);
            b += TLanes.Load(values + quarter + at);
            c += TLanes.Load(values + 2 * quarter + at);
            d += TLanes.Load(values + 3 * quarter + at);
        }

        return TLanes.Sum(a + b + c + d);
    }
}
