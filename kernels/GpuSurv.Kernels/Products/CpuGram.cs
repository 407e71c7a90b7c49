using System.Numerics;

namespace GpuSurv.Kernels;

/// <summary>
/// Rows of a Gram matrix on one CPU thread, in doubles or in floats. Each block of the data is packed once, without the
/// rows that have no curvature: those that a fold holds out or a replicate misses.
/// </summary>
[SkipLocalsInit]
internal static unsafe class CpuGram<V, TNumber>
    where V : struct, IDotLanes<V>
    where TNumber : unmanaged, INumberBase<TNumber>
{
    // In doubles. A tile's columns then fit in the first-level cache, and a panel of weighted rows in the second.
    private const int BlockLength = 512;
    private const int Pitch = BlockLength + Doubles.Padding;
    private const int PanelRows = 48;

    /// <summary>
    /// The Hessian rows from <paramref name="from"/> up to <paramref name="to"/> of one fit, and their mirror images.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Run(in GramProduct product, int fit, int from, int to)
    {
        DoubleRows hessian = product.Sets.Hessian(fit);
        DoubleRows factors = product.FactorsOf(fit);
        int extras = product.Extras;
        int blockRows = BlockLength * sizeof(double) / sizeof(TNumber);
        int* set = (int*)product.Sets.Parameters[fit].Address;
        int* rows = stackalloc int[blockRows];
        double* plain = (double*)NativePool.Rent((to + 1L + PanelRows) * Pitch * sizeof(double));
        double* weights = plain + (long)to * Pitch;
        double* weighted = weights + Pitch;
        for (int a = from; a < to; a++)
            new Span<double>(At(hessian[a]), a + 1).Clear();
        int next = 0;
        while (next < product.Matrix.RowCount)
        {
            int count = 0;
            for (; next < product.Matrix.RowCount && count < blockRows; next++)
            {
                bool used = At(factors[0])[next] != 0;
                for (int k = 1; k <= extras && !used; k++)
                    used = At(factors[k])[next] != 0;
                rows[count] = next;
                count += used ? 1 : 0;
            }

            int length = Pack(At(factors[0]), rows, count, weights);
            for (int a = 0; a < to; a++)
            {
                Pack(
                    At(a < extras ? factors[1 + a] : product.Matrix.Columns[set[a]]),
                    rows,
                    count,
                    plain + (long)a * Pitch
                );
            }
            AddDots(plain, 0, extras, plain + (long)from * Pitch, from, to, length, hessian);
            for (int first = from; first < to; first += PanelRows)
            {
                int end = Math.Min(first + PanelRows, to);
                for (int a = first; a < end; a++)
                    Weigh(weights, plain + (long)a * Pitch, weighted + (a - first) * Pitch, length);
                AddDots(plain, extras, end, weighted, first, end, length, hessian);
            }
        }

        NativePool.Return(plain);
        Mirror(hessian, from, to);
    }

    private static double* At(Doubles array) => (double*)array.Address;

    /// <summary>Copies some rows of a column side by side, and returns their padded length in doubles.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static int Pack(double* column, int* rows, nint count, double* packed)
    {
        var target = (TNumber*)packed;
        int length = Doubles.Pad((int)((count * sizeof(TNumber) + sizeof(double) - 1) / sizeof(double)));
        if (length > 0)
            new Span<double>(packed + length - Doubles.Padding, Doubles.Padding).Clear();
        nint i = 0;
        for (; i + 2 * Wide.Width <= count; i += 2 * Wide.Width)
        {
            bool run = rows[i + 2 * Wide.Width - 1] - rows[i] == 2 * Wide.Width - 1;
            Vector<double> low = run ? Vector.Load(column + rows[i]) : Wide.Gather(column, rows + i).Native;
            Vector<double> high = run
                ? Vector.Load(column + rows[i] + Wide.Width)
                : Wide.Gather(column, rows + i + Wide.Width).Native;
            if (typeof(TNumber) == typeof(float))
            {
                Vector.Narrow(low, high).Store((float*)(target + i));
            }
            else
            {
                low.Store((double*)(target + i));
                high.Store((double*)(target + i) + Wide.Width);
            }
        }

        for (; i < count; i++)
            target[i] = TNumber.CreateTruncating(column[rows[i]]);
        return length;
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Weigh(double* weights, double* source, double* target, nint length)
    {
        for (nint i = 0; i < length; i += Wide.Width)
            (Vector.Load((TNumber*)(weights + i)) * Vector.Load((TNumber*)(source + i))).Store((TNumber*)(target + i));
    }

    /// <summary>Adds to the lower triangle the products of some packed columns with the vectors of some rows.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddDots(
        double* columns,
        int firstColumn,
        int endColumn,
        double* vectors,
        int from,
        int to,
        int length,
        DoubleRows hessian
    )
    {
        const int Side = DotTile<V>.Columns;
        double** left = stackalloc double*[Side];
        double** right = stackalloc double*[DotTile<V>.Vectors];
        double* sums = stackalloc double[Side * DotTile<V>.Vectors];
        for (int column = firstColumn; column < endColumn; column += Side)
        {
            for (int a = 0; a < Side; a++)
                left[a] = columns + (long)Math.Min(column + a, endColumn - 1) * Pitch;
            for (int row = Math.Max(from, column); row < to; row += DotTile<V>.Vectors)
            {
                int count = Math.Min(DotTile<V>.Vectors, to - row);
                for (int b = 0; b < count; b++)
                    right[b] = vectors + (long)(row + b - from) * Pitch;
                DotTile<V>.Dots(left, right, count, length, sums);
                for (int b = 0; b < count; b++)
                {
                    double* target = At(hessian[row + b]) + column;
                    double* found = sums + b * Side;
                    int kept = Math.Min(endColumn, row + b + 1) - column;
                    if (kept >= Side)
                    {
                        (target[0], target[1], target[2], target[3]) = (
                            target[0] + found[0],
                            target[1] + found[1],
                            target[2] + found[2],
                            target[3] + found[3]
                        );
                    }
                    for (int a = 0; a < kept && kept < Side; a++)
                        target[a] += found[a];
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Mirror(DoubleRows matrix, int from, int to)
    {
        for (int first = from; first < to; first += Doubles.Padding)
        {
            int end = Math.Min(first + Doubles.Padding, to);
            for (int b = 0; b < end; b++)
            {
                for (int a = Math.Max(first, b + 1); a < end; a++)
                    At(matrix[b])[a] = At(matrix[a])[b];
            }
        }
    }
}
