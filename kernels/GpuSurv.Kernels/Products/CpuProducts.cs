namespace GpuSurv.Kernels;

/// <summary>
/// Register-blocked matrix products for one CPU thread. Each element is summed in an order that depends only on
/// the number of rows, so a fit's result does not depend on the others in its batch or on how threads share the work.
/// </summary>
[SkipLocalsInit]
internal static unsafe class CpuProducts<V>
    where V : struct, IWide<V>, ILanes<V>
{
    /// <summary>Six vectors of this many rows fit in the first-level cache.</summary>
    public const int BlockRows = 512;

    /// <summary>A block of this many columns fits in the second-level cache.</summary>
    public const int PanelColumns = 96;

    private const int TileColumns = 4;

    /// <summary>As many as leave the accumulators in registers: 32 with AVX-512, else 16.</summary>
    private static int TileVectors => V.Width == 8 ? 6 : 3;

    /// <summary>output = X·input on some rows, skipping columns that no fit uses.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Multiply(in MatrixProduct product, int firstRow, int rows)
    {
        int* fits = (int*)product.Fits.Fits.Address;
        int* panel = stackalloc int[TileColumns];
        for (int f = 0; f < product.Fits.Count; f++)
            new Span<double>(At(product.Output[fits[f]]) + firstRow, rows).Clear();
        for (int next = 0; next < product.Matrix.ColumnCount;)
        {
            int found = 0;
            for (; next < product.Matrix.ColumnCount && found < TileColumns; next++)
            {
                int f = 0;
                while (f < product.Fits.Count && At(product.Input[fits[f]])[next] == 0)
                    f++;
                if (f < product.Fits.Count)
                    panel[found++] = next;
            }

            if (found > 0)
                AddColumns(product, panel, found, firstRow, rows);
        }
    }

    /// <summary>output = X'·input on some columns.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Project(in MatrixProduct product, int firstColumn, int columns)
    {
        int* fits = (int*)product.Fits.Fits.Address;
        double** left = stackalloc double*[TileColumns];
        double** right = stackalloc double*[TileVectors];
        double* sums = stackalloc double[TileColumns * TileVectors];
        for (int f = 0; f < product.Fits.Count; f++)
            new Span<double>(At(product.Output[fits[f]]) + firstColumn, columns).Clear();

        // Long runs of each column keep the prefetcher busy; the few input vectors stay in the second-level cache.
        const int RunRows = 16 * BlockRows;
        for (int row = 0; row < product.Matrix.RowCount; row += RunRows)
        {
            for (int column = firstColumn, end = firstColumn + columns; column < end; column += TileColumns)
            {
                for (int a = 0; a < TileColumns; a++)
                    left[a] = At(product.Matrix.Columns[Math.Min(column + a, end - 1)]) + row;
                for (int first = 0; first < product.Fits.Count; first += TileVectors)
                {
                    int count = Math.Min(TileVectors, product.Fits.Count - first);
                    for (int b = 0; b < count; b++)
                        right[b] = At(product.Input[fits[first + b]]) + row;
                    Dots(left, right, count, Math.Min(RunRows, product.Matrix.RowCount - row), sums);
                    for (int b = 0; b < count; b++)
                    {
                        double* output = At(product.Output[fits[first + b]]) + column;
                        for (int a = 0; a < Math.Min(TileColumns, end - column); a++)
                            output[a] += sums[b * TileColumns + a];
                    }
                }
            }
        }
    }

    /// <summary>The Hessian rows from <paramref name="from"/> up to <paramref name="to"/> of one fit, and their mirror images.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Gram(in GramProduct product, int fit, int from, int to)
    {
        DoubleRows hessian = product.Sets.Hessian(fit), factors = product.FactorsOf(fit);
        int* set = (int*)product.Sets.Parameters[fit].Address;
        double** right = stackalloc double*[TileVectors];
        double* unaligned = stackalloc double[TileVectors * BlockRows + Doubles.Padding];
        double* packed = (double*)(((long)unaligned + 63) & -64);
        for (int a = from; a < to; a++)
            new Span<double>(At(hessian[a]), a + 1).Clear();
        for (int row = 0; row < product.Matrix.RowCount; row += BlockRows)
        {
            int rows = Math.Min(BlockRows, product.Matrix.RowCount - row);
            var columns = new DoubleRows(product.Matrix.Columns.Start + row, product.Matrix.Columns.Stride);
            for (int k = 0; k < product.Extras; k += TileVectors)
            {
                int count = Math.Min(TileVectors, product.Extras - k);
                for (int b = 0; b < count; b++)
                    right[b] = At(factors[1 + k + b]) + row;
                AddDots(columns, set, from, to, right, count, rows, At(hessian.Start) + k, hessian.Stride, 1, int.MaxValue / 2);
            }

            for (int panel = product.Extras; panel < to; panel += PanelColumns)
            {
                for (int a = Math.Max(from, panel); a < to; a += TileVectors)
                {
                    int count = Math.Min(TileVectors, to - a);
                    for (int b = 0; b < count; b++)
                        Weigh(At(factors[0]) + row, At(columns[set[a + b]]), right[b] = packed + b * BlockRows, rows);
                    AddDots(columns, set, panel, Math.Min(panel + PanelColumns, a + count), right, count, rows, At(hessian[a]), 1, hessian.Stride, a);
                }
            }
        }

        Mirror(hessian, from, to);
    }

    private static double* At(Doubles array) => (double*)array.Address;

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

    [MethodImpl(AggressiveOptimization)]
    private static void Weigh(double* weights, double* source, double* target, int rows)
    {
        for (nint i = 0; i < rows; i += V.Width)
            V.Store(target + i, V.Load(weights + i) * V.Load(source + i));
    }

    /// <summary>Adds column(set[a])·right[b] to output[a·columnStep + b·vectorStep], for a no greater than diagonal + b.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddDots(
        DoubleRows columns, int* set, int from, int to, double** right, int count, int rows, double* output, long columnStep, long vectorStep, int diagonal)
    {
        double** left = stackalloc double*[TileColumns];
        double* sums = stackalloc double[TileColumns * TileVectors];
        for (int first = from; first < to; first += TileColumns)
        {
            for (int a = 0; a < TileColumns; a++)
                left[a] = At(columns[set[Math.Min(first + a, to - 1)]]);
            Dots(left, right, count, rows, sums);
            for (int b = 0; b < count; b++)
            {
                int end = Math.Min(Math.Min(to, diagonal + b + 1) - first, TileColumns);
                double* target = output + first * columnStep + b * vectorStep;
                for (int a = 0; a < end; a++)
                    target[a * columnStep] += sums[b * TileColumns + a];
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void AddColumns(in MatrixProduct product, int* panel, int found, int firstRow, int rows)
    {
        int* fits = (int*)product.Fits.Fits.Address;
        for (int a = found; a < TileColumns; a++)
            panel[a] = panel[0];
        DoubleRows columns = product.Matrix.Columns;
        double* x0 = At(columns[panel[0]]) + firstRow, x1 = At(columns[panel[1]]) + firstRow;
        double* x2 = At(columns[panel[2]]) + firstRow, x3 = At(columns[panel[3]]) + firstRow;
        for (int f = 0; f < product.Fits.Count; f += 2)
        {
            // An odd last fit is paired with itself: both halves load before either stores.
            int other = fits[Math.Min(f + 1, product.Fits.Count - 1)];
            double* p = At(product.Input[fits[f]]), q = At(product.Input[other]);
            V p0 = p[panel[0]], p1 = found > 1 ? p[panel[1]] : 0, p2 = found > 2 ? p[panel[2]] : 0, p3 = found > 3 ? p[panel[3]] : 0;
            V q0 = q[panel[0]], q1 = found > 1 ? q[panel[1]] : 0, q2 = found > 2 ? q[panel[2]] : 0, q3 = found > 3 ? q[panel[3]] : 0;
            double* u = At(product.Output[fits[f]]) + firstRow, w = At(product.Output[other]) + firstRow;
            for (nint i = 0; i < rows; i += V.Width)
            {
                V a = V.Load(x0 + i), b = V.Load(x1 + i), c = V.Load(x2 + i), d = V.Load(x3 + i);
                V first = V.MultiplyAdd(d, p3, V.MultiplyAdd(c, p2, V.MultiplyAdd(b, p1, V.MultiplyAdd(a, p0, V.Load(u + i)))));
                V second = V.MultiplyAdd(d, q3, V.MultiplyAdd(c, q2, V.MultiplyAdd(b, q1, V.MultiplyAdd(a, q0, V.Load(w + i)))));
                V.Store(u + i, first);
                V.Store(w + i, second);
            }
        }
    }

    private static void Dots(double** left, double** right, int count, int rows, double* sums)
    {
        if (count == 1)
        {
            DotTile<V>.Run<OneVector>(left, right, rows, sums);
            return;
        }

        for (int b = count; b < TileVectors; b++)
            right[b] = right[0];
        if (count <= 3)
            DotTile<V>.Run<ThreeVectors>(left, right, rows, sums);
        else
            DotTile<V>.Run<SixVectors>(left, right, rows, sums);
    }
}
