using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>A <see cref="PanelProduct"/> on one CPU thread.</summary>
internal static class CpuPanelProduct
{
    /// <summary>The bits in the widest vectors that have the instructions.</summary>
    public static int Widest
    {
        get
        {
            if (Vector512.IsHardwareAccelerated && Avx512BW.IsSupported)
                return 512;
            return Avx2.IsSupported ? 256 : 128;
        }
    }

    /// <param name="product">Its markers should be few enough for their totals to stay in a cache.</param>
    /// <param name="panels">Where each panel is.</param>
    /// <param name="bits">Of the vectors to use, up to <see cref="Widest"/>.</param>
    public static void Run(in PanelProduct product, ReadOnlySpan<Ints> panels, int bits)
    {
        bool ofCalls = product.OfDosages == 0;
        if (bits == 512 && ofCalls)
            PanelTiles<CallTerms512, Vector512<short>>.Run(product, panels);
        else if (bits == 512)
            PanelTiles<DosageTerms512, Vector512<int>>.Run(product, panels);
        else if (bits == 256 && ofCalls)
            PanelTiles<CallTerms256, Vector256<short>>.Run(product, panels);
        else if (bits == 256)
            PanelTiles<DosageTerms256, Vector256<int>>.Run(product, panels);
        else if (ofCalls)
            PanelTiles<CallTerms128, Vector128<int>>.Run(product, panels);
        else
            PanelTiles<DosageTerms128, Vector128<int>>.Run(product, panels);
    }
}

/// <summary>
/// The product in tiles of six markers by two vectors of lanes, whose twelve running sums stay in registers.
/// </summary>
[SkipLocalsInit]
internal static unsafe class PanelTiles<T, V>
    where T : struct, IPanelTerms<V>
    where V : struct
{
    private const int TileMarkers = 6;
    private const int Quad = PanelProduct.Quad;
    private const int QuadBytes = PanelProduct.QuadBytes;
    private const int CacheLine = 64;

    // The quads that a running sum can take. In 16 bits, each adds up to twice 128 times a call, or its square.
    private const int ValueRun = 64;
    private const int SquareRun = 32;

    /// <summary>Of a marker's unpacked values.</summary>
    private static int RowBytes
    {
        [MethodImpl(AggressiveInlining)]
        get => PanelChunk.Subjects * T.ValueBytes;
    }

    private static int TotalBytes
    {
        [MethodImpl(AggressiveInlining)]
        get => Quad * T.ValueBytes;
    }

    /// <summary>Of a marker's totals in one sheet.</summary>
    private static int TotalsBytes
    {
        [MethodImpl(AggressiveInlining)]
        get => PanelProduct.Lanes * TotalBytes;
    }

    [MethodImpl(AggressiveOptimization)]
    public static void Run(in PanelProduct product, ReadOnlySpan<Ints> panels)
    {
        int markers = (product.Markers + TileMarkers - 1) / TileMarkers * TileMarkers;
        long sheetBytes = (long)markers * TotalsBytes;
        var chunk = new PanelChunk(markers, T.ValueBytes);
        byte* totals = (byte*)NativePool.Rent(product.Sheets * sheetBytes);
        NativeMemory.Clear(totals, (nuint)(product.Sheets * sheetBytes));
        for (int line = 0; line < product.Lines; line += PanelChunk.MostLines)
        {
            int lines = Math.Min(PanelChunk.MostLines, product.Lines - line);
            int quads = lines * MarkerProduct.LineSubjects / Quad;
            long offset = (long)line * MarkerProduct.LineSubjects * PanelProduct.Lanes;
            chunk.Unpack(product, line, lines);
            for (int panel = 0; panel < panels.Length; panel++)
            {
                byte* digits = (byte*)panels[panel].Address + offset;
                byte* next = (byte*)panels[(panel + 1) % panels.Length].Address + offset;
                var part = new Part(digits, next, quads, markers);
                byte* own = totals + panel * sheetBytes;
                Multiply(part, chunk.Values, ValueRun, own);
                AddGaps(chunk, digits, own + product.FirstSheet(Plane.Gaps) * sheetBytes);
                if (panel >= product.Squared)
                    continue;
                Multiply(part, chunk.LowSquares, SquareRun, own + product.FirstSheet(Plane.LowSquares) * sheetBytes);
                if (product.OfDosages != 0)
                    Multiply(
                        part,
                        chunk.HighSquares,
                        ValueRun,
                        own + product.FirstSheet(Plane.HighSquares) * sheetBytes
                    );
            }
        }

        Write(totals, sheetBytes, product);
        NativePool.Return(totals);
        chunk.Dispose();
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Multiply(in Part part, byte* plane, int run, byte* totals)
    {
        // Each tile asks for its share of the next panel's digits, which come from memory.
        int share = part.Quads * QuadBytes / CacheLine * TileMarkers / part.Markers + 1;
        byte* ahead = part.Next;
        for (int marker = 0; marker < part.Markers; marker += TileMarkers)
        {
            for (int count = 0; Sse.IsSupported && count < share; count++, ahead += CacheLine)
                Sse.Prefetch1(ahead);
            for (int lane = 0; lane < PanelProduct.Lanes; lane += 2 * T.Lanes)
            {
                for (int quad = 0; quad < part.Quads; quad += run)
                {
                    byte* values = plane + marker * RowBytes + quad * Quad * T.ValueBytes;
                    byte* digits = part.Digits + quad * QuadBytes + lane * Quad;
                    Tile(values, digits, run, totals + marker * TotalsBytes + lane * TotalBytes);
                }
            }
        }
    }

    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Tile(byte* values, byte* digits, int quads, byte* totals)
    {
        Pair first = default;
        Pair second = default;
        Pair third = default;
        Pair fourth = default;
        Pair fifth = default;
        Pair sixth = default;
        for (byte* end = digits + quads * QuadBytes; digits < end; digits += QuadBytes, values += Quad * T.ValueBytes)
        {
            V left = T.Digits(digits);
            V right = T.Digits(digits + T.Lanes * Quad);
            first.Add(values, left, right);
            second.Add(values + RowBytes, left, right);
            third.Add(values + 2 * RowBytes, left, right);
            fourth.Add(values + 3 * RowBytes, left, right);
            fifth.Add(values + 4 * RowBytes, left, right);
            sixth.Add(values + 5 * RowBytes, left, right);
        }

        first.Flush(totals);
        second.Flush(totals + TotalsBytes);
        third.Flush(totals + 2 * TotalsBytes);
        fourth.Flush(totals + 3 * TotalsBytes);
        fifth.Flush(totals + 4 * TotalsBytes);
        sixth.Flush(totals + 5 * TotalsBytes);
    }

    /// <summary>Adds each missing subject's digits, by multiplying its quad by a 1 and three zeros.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void AddGaps(in PanelChunk chunk, byte* digits, byte* totals)
    {
        long* picks = stackalloc long[Quad];
        for (int subject = 0; subject < Quad; subject++)
            picks[subject] = 1L << (8 * T.ValueBytes * subject);
        for (int* gap = chunk.Gaps, end = gap + chunk.GapCount; gap < end; gap++)
        {
            uint subject = (uint)*gap % PanelChunk.Subjects;
            byte* quad = digits + subject / Quad * QuadBytes;
            byte* own = totals + (uint)*gap / PanelChunk.Subjects * (uint)TotalsBytes;
            V pick = T.Values((byte*)(picks + subject % Quad));
            for (int lane = 0; lane < PanelProduct.Lanes; lane += 2 * T.Lanes)
            {
                T.Flush(T.Add(default, pick, T.Digits(quad + lane * Quad)), own + lane * TotalBytes);
                int other = lane + T.Lanes;
                T.Flush(T.Add(default, pick, T.Digits(quad + other * Quad)), own + other * TotalBytes);
            }
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void Write(byte* totals, long sheetBytes, in PanelProduct product)
    {
        for (int marker = 0; marker < product.Markers; marker++)
        {
            double* output = (double*)product.Output[marker].Address;
            for (int sheet = 0; sheet < product.Sheets; sheet++, output += PanelProduct.Lanes)
            {
                byte* own = totals + sheet * sheetBytes + marker * TotalsBytes;
                for (int lane = 0; lane < PanelProduct.Lanes; lane++)
                    output[lane] = TotalBytes == sizeof(int) ? ((int*)own)[lane] : ((long*)own)[lane];
            }
        }
    }

    /// <summary>One panel's digits for a chunk, and those of the panel that comes next.</summary>
    private readonly struct Part(byte* digits, byte* next, int quads, int markers)
    {
        public readonly byte* Digits = digits;
        public readonly byte* Next = next;
        public readonly int Quads = quads;
        public readonly int Markers = markers;
    }

    /// <summary>A marker's running sums for two vectors of lanes.</summary>
    private struct Pair
    {
        private V left;
        private V right;

        [MethodImpl(AggressiveInlining)]
        public void Add(byte* values, V leftDigits, V rightDigits)
        {
            V four = T.Values(values);
            left = T.Add(left, four, leftDigits);
            right = T.Add(right, four, rightDigits);
        }

        [MethodImpl(AggressiveInlining)]
        public readonly void Flush(byte* totals)
        {
            T.Flush(left, totals);
            T.Flush(right, totals + T.Lanes * TotalBytes);
        }
    }
}
