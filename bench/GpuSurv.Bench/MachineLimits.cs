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
        TLanes x = seed;
        TLanes y = seed / 2;
        TLanes a = 1;
        TLanes b = 2;
        TLanes c = 3;
        TLanes d = 4;
        TLanes e = 5;
        TLanes f = 6;
        TLanes g = 7;
        TLanes h = 8;
        TLanes i = 9;
        TLanes j = 10;
        TLanes k = 11;
        TLanes l = 12;
        for (long round = 0; round < rounds; round++)
        {
            a = TLanes.MultiplyAdd(x, y, a);
            b = TLanes.MultiplyAdd(x, y, b);
            c = TLanes.MultiplyAdd(x, y, c);
            d = TLanes.MultiplyAdd(x, y, d);
            e = TLanes.MultiplyAdd(x, y, e);
            f = TLanes.MultiplyAdd(x, y, f);
            g = TLanes.MultiplyAdd(x, y, g);
            h = TLanes.MultiplyAdd(x, y, h);
            i = TLanes.MultiplyAdd(x, y, i);
            j = TLanes.MultiplyAdd(x, y, j);
            k = TLanes.MultiplyAdd(x, y, k);
            l = TLanes.MultiplyAdd(x, y, l);
        }

        return TLanes.Sum(a + b + c + d + e + f + g + h + i + j + k + l);
    }

    /// <summary>Reads four streams at once, as the products do.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Read(Doubles array, int length)
    {
        double* values = (double*)array.Address;
        int quarter = length / 4;
        TLanes a = 0;
        TLanes b = 0;
        TLanes c = 0;
        TLanes d = 0;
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
