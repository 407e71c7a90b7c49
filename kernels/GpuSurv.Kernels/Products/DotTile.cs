using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>
/// The innermost loop of the CPU's products: the dot products of four columns with up to six vectors, all in registers.
/// </summary>
internal static unsafe class DotTile<V>
    where V : struct, IDotLanes<V>
{
    public const int Columns = 4;

    /// <summary>As many as leave the sums in registers: there are 32 with AVX-512, else 16.</summary>
    public static int Vectors => V.Width == 8 ? 6 : 3;

    /// <summary>
    /// sums[4b + a] = left[a]·right[b] for b below the count. Unused places of right are overwritten.
    /// </summary>
    /// <remarks>Two columns that are wanted next may be named, to be fetched into the cache meanwhile.</remarks>
    [MethodImpl(AggressiveInlining)]
    public static void Dots(
        double** left,
        double** right,
        int count,
        int rows,
        double* sums,
        double* next = null,
        double* nextButOne = null
    )
    {
        for (int b = count; b < Vectors; b++)
            right[b] = right[0];
        if (count == 1)
            Run<OneVector>(left, right, rows, sums, next, nextButOne);
        else if (count <= 3 || Vectors == 3)
            Run<ThreeVectors>(left, right, rows, sums, next, nextButOne);
        else
            Run<SixVectors>(left, right, rows, sums, next, nextButOne);
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Run<THeight>(
        double** left,
        double** right,
        nint rows,
        double* sums,
        double* next,
        double* nextButOne
    )
        where THeight : struct, IVectorCount
    {
        double* x0 = left[0];
        double* x1 = left[1];
        double* x2 = left[2];
        double* x3 = left[3];
        double* y0 = right[0];
        double* y1 = right[1 % THeight.Count];
        double* y2 = right[2 % THeight.Count];
        double* y3 = right[3 % THeight.Count];
        double* y4 = right[4 % THeight.Count];
        double* y5 = right[5 % THeight.Count];
        V s00 = default;
        V s01 = default;
        V s02 = default;
        V s03 = default;
        V s10 = default;
        V s11 = default;
        V s12 = default;
        V s13 = default;
        V s20 = default;
        V s21 = default;
        V s22 = default;
        V s23 = default;
        V s30 = default;
        V s31 = default;
        V s32 = default;
        V s33 = default;
        V s40 = default;
        V s41 = default;
        V s42 = default;
        V s43 = default;
        V s50 = default;
        V s51 = default;
        V s52 = default;
        V s53 = default;
        for (nint i = 0; i < rows; i += V.Width)
        {
            if (Sse.IsSupported && next != null)
            {
                Sse.Prefetch1(next + i);
                Sse.Prefetch1(nextButOne + i);
            }

            // The vectors are loaded first and one column at a time: twelve sums, three vectors and a column fill
            // AVX2's sixteen registers.
            V b0 = V.Load(y0 + i);
            V b1 = V.Load(y1 + i);
            V b2 = V.Load(y2 + i);
            V b3 = THeight.Count > 3 ? V.Load(y3 + i) : default;
            V b4 = THeight.Count > 3 ? V.Load(y4 + i) : default;
            V b5 = THeight.Count > 3 ? V.Load(y5 + i) : default;
            V x = V.Load(x0 + i);
            s00 = V.AddProduct(s00, x, b0);
            if (THeight.Count > 1)
            {
                s10 = V.AddProduct(s10, x, b1);
                s20 = V.AddProduct(s20, x, b2);
            }

            if (THeight.Count > 3)
            {
                s30 = V.AddProduct(s30, x, b3);
                s40 = V.AddProduct(s40, x, b4);
                s50 = V.AddProduct(s50, x, b5);
            }

            x = V.Load(x1 + i);
            s01 = V.AddProduct(s01, x, b0);
            if (THeight.Count > 1)
            {
                s11 = V.AddProduct(s11, x, b1);
                s21 = V.AddProduct(s21, x, b2);
            }

            if (THeight.Count > 3)
            {
                s31 = V.AddProduct(s31, x, b3);
                s41 = V.AddProduct(s41, x, b4);
                s51 = V.AddProduct(s51, x, b5);
            }

            x = V.Load(x2 + i);
            s02 = V.AddProduct(s02, x, b0);
            if (THeight.Count > 1)
            {
                s12 = V.AddProduct(s12, x, b1);
                s22 = V.AddProduct(s22, x, b2);
            }

            if (THeight.Count > 3)
            {
                s32 = V.AddProduct(s32, x, b3);
                s42 = V.AddProduct(s42, x, b4);
                s52 = V.AddProduct(s52, x, b5);
            }

            x = V.Load(x3 + i);
            s03 = V.AddProduct(s03, x, b0);
            if (THeight.Count > 1)
            {
                s13 = V.AddProduct(s13, x, b1);
                s23 = V.AddProduct(s23, x, b2);
            }

            if (THeight.Count > 3)
            {
                s33 = V.AddProduct(s33, x, b3);
                s43 = V.AddProduct(s43, x, b4);
                s53 = V.AddProduct(s53, x, b5);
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
