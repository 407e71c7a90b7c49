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
            // The vectors are loaded first and one column at a time: twelve sums, three vectors and a column fill AVX2's sixteen registers.
            V b0 = V.Load(y0 + i), b1 = V.Load(y1 + i), b2 = V.Load(y2 + i);
            V b3 = THeight.Count > 3 ? V.Load(y3 + i) : default, b4 = THeight.Count > 3 ? V.Load(y4 + i) : default, b5 = THeight.Count > 3 ? V.Load(y5 + i) : default;
            V x = V.Load(x0 + i);
            s00 = V.MultiplyAdd(x, b0, s00);
            if (THeight.Count > 1)
            {
                s10 = V.MultiplyAdd(x, b1, s10);
                s20 = V.MultiplyAdd(x, b2, s20);
            }

            if (THeight.Count > 3)
            {
                s30 = V.MultiplyAdd(x, b3, s30);
                s40 = V.MultiplyAdd(x, b4, s40);
                s50 = V.MultiplyAdd(x, b5, s50);
            }

            x = V.Load(x1 + i);
            s01 = V.MultiplyAdd(x, b0, s01);
            if (THeight.Count > 1)
            {
                s11 = V.MultiplyAdd(x, b1, s11);
                s21 = V.MultiplyAdd(x, b2, s21);
            }

            if (THeight.Count > 3)
            {
                s31 = V.MultiplyAdd(x, b3, s31);
                s41 = V.MultiplyAdd(x, b4, s41);
                s51 = V.MultiplyAdd(x, b5, s51);
            }

            x = V.Load(x2 + i);
            s02 = V.MultiplyAdd(x, b0, s02);
            if (THeight.Count > 1)
            {
                s12 = V.MultiplyAdd(x, b1, s12);
                s22 = V.MultiplyAdd(x, b2, s22);
            }

            if (THeight.Count > 3)
            {
                s32 = V.MultiplyAdd(x, b3, s32);
                s42 = V.MultiplyAdd(x, b4, s42);
                s52 = V.MultiplyAdd(x, b5, s52);
            }

            x = V.Load(x3 + i);
            s03 = V.MultiplyAdd(x, b0, s03);
            if (THeight.Count > 1)
            {
                s13 = V.MultiplyAdd(x, b1, s13);
                s23 = V.MultiplyAdd(x, b2, s23);
            }

            if (THeight.Count > 3)
            {
                s33 = V.MultiplyAdd(x, b3, s33);
                s43 = V.MultiplyAdd(x, b4, s43);
                s53 = V.MultiplyAdd(x, b5, s53);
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
