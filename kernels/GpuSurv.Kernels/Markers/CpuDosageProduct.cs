using System.Numerics;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>
/// One slab of a <see cref="MarkerProduct"/> of <see cref="DosageCells"/> on one CPU thread. A run of subjects of four
/// markers is unpacked into doubles that stay in the first-level cache, and multiplied there by every vector. A marker
/// that is mostly zero in a run goes to <see cref="SparseDosageSums{V}"/> instead.
/// </summary>
[SkipLocalsInit]
internal static unsafe class CpuDosageProduct<V>
    where V : struct, IWide<V>, ILanes<V>
{
    /// <summary>A tile's values and squares take 32 KB. Shorter runs spend more on adding up the lanes.</summary>
    public const int RunSubjects = 2 * MarkerProduct.LineSubjects;

    private const int TileMarkers = DotTile<V>.Columns;
    private const int TileLength = TileMarkers * RunSubjects;

    // Markers lie far apart, so the processor cannot foresee their runs. Asking so many ahead hides the wait for
    // memory.
    private const int PrefetchMarkers = 2;
    private const int LineCells = MarkerProduct.LineBytes / sizeof(ushort);

    [MethodImpl(AggressiveOptimization)]
    public static void Run(in MarkerProduct product, int slab)
    {
        using var sparse = new SparseDosageSums<V>(product);
        double* values = (double*)NativePool.Rent(2 * TileLength * sizeof(double));
        int* dense = stackalloc int[TileMarkers];
        int end = product.EndLine(slab) * MarkerProduct.LineSubjects;
        for (int subject = slab * MarkerProduct.SlabSubjects; subject < end; subject += RunSubjects)
        {
            int subjects = Math.Min(RunSubjects, end - subject);
            sparse.BeginRun(subject, subjects);
            int waiting = 0;
            for (int marker = 0; marker < product.Markers; marker++)
            {
                Prefetch(Cells(product, marker + PrefetchMarkers, subject));
                if (!sparse.TryAdd(marker, Cells(product, marker, subject), subjects))
                    dense[waiting++] = marker;
                bool isLast = marker == product.Markers - 1;
                if (waiting == TileMarkers || (isLast && waiting > 0))
                {
                    AddDense(product, slab, new(new(dense, waiting), subject, subjects), values);
                    waiting = 0;
                }
            }
        }

        sparse.AddTo(slab);
        NativePool.Return(values);
    }

    [MethodImpl(AggressiveInlining)]
    private static ushort* Cells(in MarkerProduct product, int marker, int subject) =>
        (ushort*)product.Calls[marker].Address + subject;

    [MethodImpl(AggressiveInlining)]
    private static void Prefetch(ushort* cells)
    {
        for (int i = 0; Sse.IsSupported && i < RunSubjects; i += LineCells)
            Sse.Prefetch0(cells + i);
    }

    /// <summary>Takes room for a tile's values and their squares.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddDense(in MarkerProduct product, int slab, in Tile tile, double* values)
    {
        double* squares = values + TileLength;
        bool hasMissing = false;
        for (int a = 0; a < tile.Markers.Length; a++)
        {
            ushort* cells = Cells(product, tile.Markers[a], tile.FirstSubject);
            hasMissing |= Unpack(cells, tile.Subjects, values + a * RunSubjects, squares + a * RunSubjects);
        }

        AddProducts(product, tile, values, product.VectorCount, product.Called(slab), 0);
        AddProducts(product, tile, squares, product.Squared, product.Called(slab), product.VectorCount);
        if (!hasMissing)
            return;
        for (int a = 0; a < tile.Markers.Length; a++)
            MarkMissing(Cells(product, tile.Markers[a], tile.FirstSubject), tile.Subjects, values + a * RunSubjects);
        AddProducts(product, tile, values, product.VectorCount, product.Missing(slab), 0);
    }

    /// <summary>Missing cells become zeros. Returns whether there are any.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static bool Unpack(ushort* cells, nint count, double* values, double* squares)
    {
        Vector<ushort> anyMissing = default;
        for (nint i = 0; i < count; i += Vector<ushort>.Count)
        {
            Vector<ushort> some = Vector.Load(cells + i);
            Vector<ushort> isMissing = Vector.Equals(some, Vector<ushort>.AllBitsSet);
            anyMissing |= isMissing;
            var wide = new WideCells(Vector.AndNot(some, isMissing));
            wide.Store(values + i);
            wide.StoreSquares(squares + i);
        }

        return anyMissing != Vector<ushort>.Zero;
    }

    /// <summary>Writes 1 for each missing cell, and 0 for the others.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void MarkMissing(ushort* cells, nint count, double* marks)
    {
        for (nint i = 0; i < count; i += Vector<ushort>.Count)
        {
            Vector<ushort> isMissing = Vector.Equals(Vector.Load(cells + i), Vector<ushort>.AllBitsSet);
            new WideCells(isMissing & Vector<ushort>.One).Store(marks + i);
        }
    }

    /// <summary>Adds the products of a tile's rows with the first so many vectors to lanes from a given one.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddProducts(
        in MarkerProduct product,
        in Tile tile,
        double* rows,
        int vectors,
        DoubleRows output,
        int firstLane
    )
    {
        double** left = stackalloc double*[TileMarkers];
        double** right = stackalloc double*[DotTile<V>.Vectors];
        double* sums = stackalloc double[TileMarkers * DotTile<V>.Vectors];
        for (int a = 0; a < TileMarkers; a++)
            left[a] = rows + Math.Min(a, tile.Markers.Length - 1) * RunSubjects;
        for (int first = 0; first < vectors; first += DotTile<V>.Vectors)
        {
            int count = Math.Min(DotTile<V>.Vectors, vectors - first);
            for (int b = 0; b < count; b++)
                right[b] = (double*)product.Vectors[first + b].Address + tile.FirstSubject;
            DotTile<V>.Dots(left, right, count, tile.Subjects, sums);
            for (int a = 0; a < tile.Markers.Length; a++)
            {
                double* lanes = (double*)output[tile.Markers[a]].Address + firstLane + first;
                for (int b = 0; b < count; b++)
                    lanes[b] += sums[b * TileMarkers + a];
            }
        }
    }

    private readonly ref struct Tile(ReadOnlySpan<int> markers, int firstSubject, int subjects)
    {
        public readonly ReadOnlySpan<int> Markers = markers;
        public readonly int FirstSubject = firstSubject;
        public readonly int Subjects = subjects;
    }
}
