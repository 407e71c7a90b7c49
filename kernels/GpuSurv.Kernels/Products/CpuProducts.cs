namespace GpuSurv.Kernels;

/// <summary>
/// Register-blocked matrix products for one CPU thread. Each element is summed in an order that depends only on
/// the number of rows, so a fit's result does not depend on the others in its batch or on how threads share the work.
/// </summary>
[SkipLocalsInit]
internal static unsafe class CpuProducts<V>
    where V : struct, IWide<V>, ILanes<V>
{
    /// <summary>
    /// Long runs of each column keep the prefetcher busy, while the few vectors of a wave stay in the second-level
    /// cache.
    /// </summary>
    public const int RunRows = 4096;

    // A matrix of up to this many doubles stays in the cache between products.
    private const int CachedCells = 1 << 20;

    private const int TileColumns = DotTile<V>.Columns;

    private static int TileVectors => DotTile<V>.Vectors;

    /// <summary>output = X·input on some rows, skipping columns that no fit uses.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static void Multiply(in MatrixProduct product, int firstRow, int rows)
    {
        int* fits = (int*)product.Fits.Fits.Address;
        int* panel = stackalloc int[TileColumns];
        for (int f = 0; f < product.Fits.Count; f++)
            new Span<double>(At(product.Output[fits[f]]) + firstRow, rows).Clear();
        int next = 0;
        while (next < product.Matrix.ColumnCount)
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
        bool streams = (long)product.Matrix.RowCount * product.Matrix.ColumnCount > CachedCells;
        for (int f = 0; f < product.Fits.Count; f++)
            new Span<double>(At(product.Output[fits[f]]) + firstColumn, columns).Clear();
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

                    // Only the first pass over a tile's columns waits for memory, so the passes share the fetching of
                    // the next tile.
                    int ahead = column + TileColumns + 2 * (first / TileVectors);
                    double* next =
                        streams && first < 2 * TileVectors && ahead + 1 < end
                            ? At(product.Matrix.Columns[ahead]) + row
                            : null;
                    DotTile<V>.Dots(
                        left,
                        right,
                        count,
                        Math.Min(RunRows, product.Matrix.RowCount - row),
                        sums,
                        next,
                        next + product.Matrix.Columns.Stride
                    );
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

    private static double* At(Doubles array) => (double*)array.Address;

    [MethodImpl(AggressiveOptimization)]
    private static void AddColumns(in MatrixProduct product, int* panel, int found, int firstRow, int rows)
    {
        int* fits = (int*)product.Fits.Fits.Address;
        for (int a = found; a < TileColumns; a++)
            panel[a] = panel[0];
        DoubleRows columns = product.Matrix.Columns;
        double* x0 = At(columns[panel[0]]) + firstRow;
        double* x1 = At(columns[panel[1]]) + firstRow;
        double* x2 = At(columns[panel[2]]) + firstRow;
        double* x3 = At(columns[panel[3]]) + firstRow;
        for (int f = 0; f < product.Fits.Count; f += 2)
        {
            // An odd last fit is paired with itself: both halves load before either stores.
            int other = fits[Math.Min(f + 1, product.Fits.Count - 1)];
            double* p = At(product.Input[fits[f]]);
            double* q = At(product.Input[other]);
            V p0 = p[panel[0]];
            V p1 = found > 1 ? p[panel[1]] : 0;
            V p2 = found > 2 ? p[panel[2]] : 0;
            V p3 = found > 3 ? p[panel[3]] : 0;
            V q0 = q[panel[0]];
            V q1 = found > 1 ? q[panel[1]] : 0;
            V q2 = found > 2 ? q[panel[2]] : 0;
            V q3 = found > 3 ? q[panel[3]] : 0;
            double* u = At(product.Output[fits[f]]) + firstRow;
            double* w = At(product.Output[other]) + firstRow;
            for (nint i = 0, end = rows; i < end; i += V.Width)
            {
                V a = V.Load(x0 + i);
                V b = V.Load(x1 + i);
                V c = V.Load(x2 + i);
                V d = V.Load(x3 + i);
                V first = V.MultiplyAdd(
                    d,
                    p3,
                    V.MultiplyAdd(c, p2, V.MultiplyAdd(b, p1, V.MultiplyAdd(a, p0, V.Load(u + i))))
                );
                V second = V.MultiplyAdd(
                    d,
                    q3,
                    V.MultiplyAdd(c, q2, V.MultiplyAdd(b, q1, V.MultiplyAdd(a, q0, V.Load(w + i))))
                );
                V.Store(u + i, first);
                V.Store(w + i, second);
            }
        }
    }
}
