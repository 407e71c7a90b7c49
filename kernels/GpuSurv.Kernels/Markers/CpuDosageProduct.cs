using System.Numerics;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>
/// One slab of a <see cref="TwoBitProduct"/> of <see cref="DosageCells"/> on one CPU thread. A run of subjects of four
/// markers is unpacked into doubles that stay in the first-level cache, and multiplied there by every vector.
/// </summary>
[SkipLocalsInit]
internal static unsafe class CpuDosageProduct<V>
    where V : struct, IDotLanes<V>
{
    // The values and the squares of a run take 32 KB. Shorter runs spend more on adding up the lanes.
    private const int RunSubjects = 2 * TwoBitProduct.LineSubjects;

    private const int TileMarkers = DotTile<V>.Columns;
    private const int TileLength = TileMarkers * RunSubjects;

    [MethodImpl(AggressiveOptimization)]
    public static void Run(in TwoBitProduct product, int slab)
    {
        double* values = (double*)NativePool.Rent(2 * TileLength * sizeof(double));
        double* squares = values + TileLength;
        int end = product.EndLine(slab) * TwoBitProduct.LineSubjects;
        for (int subject = slab * TwoBitProduct.SlabSubjects; subject < end; subject += RunSubjects)
        {
            for (int first = 0; first < product.Markers; first += TileMarkers)
            {
                int markers = Math.Min(TileMarkers, product.Markers - first);
                var tile = new Tile(first, markers, subject, Math.Min(RunSubjects, end - subject));
                bool hasMissing = false;
                for (int a = 0; a < markers; a++)
                    hasMissing |= Unpack(product, tile, a, values + a * RunSubjects, squares + a * RunSubjects);
                AddProducts(product, tile, values, product.VectorCount, product.Called(slab), 0);
                AddProducts(product, tile, squares, product.Squared, product.Called(slab), product.VectorCount);
                if (!hasMissing)
                    continue;
                for (int a = 0; a < markers; a++)
                    MarkMissing(Cells(product, tile, a), tile.Subjects, values + a * RunSubjects);
                AddProducts(product, tile, values, product.VectorCount, product.Missing(slab), 0);
            }
        }

        NativePool.Return(values);
    }

    [MethodImpl(AggressiveInlining)]
    private static ushort* Cells(in TwoBitProduct product, in Tile tile, int marker) =>
        (ushort*)product.Calls[tile.FirstMarker + marker].Address + tile.FirstSubject;

    /// <summary>Missing cells become zeros. Returns whether there are any.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static bool Unpack(in TwoBitProduct product, in Tile tile, int marker, double* values, double* squares)
    {
        ushort* cells = Cells(product, tile, marker);

        // Markers lie far apart, so the processor cannot foresee the next tile's.
        ushort* next = Cells(product, tile, marker + TileMarkers);
        Vector<ushort> anyMissing = default;
        for (nint i = 0, end = tile.Subjects; i < end; i += Vector<ushort>.Count)
        {
            if (Sse.IsSupported)
                Sse.Prefetch1(next + i);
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
        in TwoBitProduct product,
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
            left[a] = rows + Math.Min(a, tile.Markers - 1) * RunSubjects;
        for (int first = 0; first < vectors; first += DotTile<V>.Vectors)
        {
            int count = Math.Min(DotTile<V>.Vectors, vectors - first);
            for (int b = 0; b < count; b++)
                right[b] = (double*)product.Vectors[first + b].Address + tile.FirstSubject;
            DotTile<V>.Dots(left, right, count, tile.Subjects, sums);
            for (int a = 0; a < tile.Markers; a++)
            {
                double* lanes = (double*)output[tile.FirstMarker + a].Address + firstLane + first;
                for (int b = 0; b < count; b++)
                    lanes[b] += sums[b * TileMarkers + a];
            }
        }
    }

    private readonly record struct Tile(int FirstMarker, int Markers, int FirstSubject, int Subjects);
}
