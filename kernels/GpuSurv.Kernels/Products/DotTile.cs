namespace GpuSurv.Kernels;

/// <summary>A number of vectors that is fixed when the code is compiled.</summary>
internal interface ITileHeight
{
    static abstract int Count { get; }
}

internal readonly struct OneVector : ITileHeight
{
    public static int Count => 1;
}

internal readonly struct ThreeVectors : ITileHeight
{
    public static int Count => 3;
}

internal readonly struct SixVectors : ITileHeight
{
    public static int Count => 6;
}

/// <summary>The innermost loop of the CPU's products: the dot products of four columns with up to six vectors, all in registers.</summary>
internal static unsafe class DotTile<V>
    where V : struct, IWide<V>, ILanes<V>
{
    [MethodImpl(AggressiveOptimization)]
    public static void Run<THeight>(double** left, double** right, nint rows, double* sums)
        where THeight : struct, ITileHeight
    {
        double* x0 = left[0], x1 = left[1], x2 = left[2], x3 = left[3];
        double* y0 = right[0], y1 = right[1 % THeight.Count], y2 = right[2 % THeight.Count];
        double* y3 = right[3 % THeight.Count], y4 = right[4 % THeight.Count], y5 = right[5 % THeight.Count];
        V s00 = 0, s01 = 0, s02 = 0, s03 = 0;
        V s10 = 0, s11 = 0, s12 = 0, s13 = 0;
        V s20 = 0, s21 = 0, s22 = 0, s23 = 0;
        V s30 = 0, s31 = 0, s32 = 0, s33 = 0;
        V s40 = 0, s41 = 0, s42 = 0, s43 = 0;
        V s50 = 0, s51 = 0, s52 = 0, s53 = 0;
        for (nint i = 0; i < rows; i += V.Width)
        {
            V a0 = V.Load(x0 + i), a1 = V.Load(x1 + i), a2 = V.Load(x2 + i), a3 = V.Load(x3 + i);
            V y = V.Load(y0 + i);
            s00 = V.MultiplyAdd(a0, y, s00);
            s01 = V.MultiplyAdd(a1, y, s01);
            s02 = V.MultiplyAdd(a2, y, s02);
            s03 = V.MultiplyAdd(a3, y, s03);
            if (THeight.Count > 1)
            {
                y = V.Load(y1 + i);
                s10 = V.MultiplyAdd(a0, y, s10);
                s11 = V.MultiplyAdd(a1, y, s11);
                s12 = V.MultiplyAdd(a2, y, s12);
                s13 = V.MultiplyAdd(a3, y, s13);
                y = V.Load(y2 + i);
                s20 = V.MultiplyAdd(a0, y, s20);
                s21 = V.MultiplyAdd(a1, y, s21);
                s22 = V.MultiplyAdd(a2, y, s22);
                s23 = V.MultiplyAdd(a3, y, s23);
            }

            if (THeight.Count > 3)
            {
                y = V.Load(y3 + i);
                s30 = V.MultiplyAdd(a0, y, s30);
                s31 = V.MultiplyAdd(a1, y, s31);
                s32 = V.MultiplyAdd(a2, y, s32);
                s33 = V.MultiplyAdd(a3, y, s33);
                y = V.Load(y4 + i);
                s40 = V.MultiplyAdd(a0, y, s40);
                s41 = V.MultiplyAdd(a1, y, s41);
                s42 = V.MultiplyAdd(a2, y, s42);
                s43 = V.MultiplyAdd(a3, y, s43);
                y = V.Load(y5 + i);
                s50 = V.MultiplyAdd(a0, y, s50);
                s51 = V.MultiplyAdd(a1, y, s51);
                s52 = V.MultiplyAdd(a2, y, s52);
                s53 = V.MultiplyAdd(a3, y, s53);
            }
        }

        V.StoreSums(sums + 0, s00, s01, s02, s03);
        if (THeight.Count > 1)
        {
            V.StoreSums(sums + 4, s10, s11, s12, s13);
            V.StoreSums(sums + 8, s20, s21, s22, s23);
        }

        if (THeight.Count > 3)
        {
            V.StoreSums(sums + 12, s30, s31, s32, s33);
            V.StoreSums(sums + 16, s40, s41, s42, s43);
            V.StoreSums(sums + 20, s50, s51, s52, s53);
        }
    }
}
