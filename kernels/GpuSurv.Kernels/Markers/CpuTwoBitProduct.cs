using System.Numerics;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>
/// One slab of a <see cref="MarkerProduct"/> on one CPU thread, by table look-up. Four subjects have 81 possible
/// genotypes, so all their possible sums are tabulated once for the whole block, and a byte of calls then costs one
/// vector addition for each four lanes and no multiplication. Missing calls are looked up as zeros and added apart, at
/// a cost in proportion to their number.
/// </summary>
[SkipLocalsInit]
internal static unsafe class CpuTwoBitProduct
{
    // The genotypes of the four subjects in a byte.
    private const int Entries = 81;

    private const int WordBytes = 8;
    private const int WordSubjects = 32;
    private const int LineWords = 8;
    private const ulong LowBits = 0x5555555555555555;

    // Four vectors of sums stay in registers. Wider products take several passes.
    private const int MostLanes = 16;

    private const int TableLength = WordBytes * Entries * MostLanes;
    private const int RowsLength = WordSubjects * MostLanes;

    // Markers lie far apart, so the processor cannot foresee their lines. Asking so many ahead hides the wait for
    // memory.
    private const int PrefetchMarkers = 12;

    [MethodImpl(AggressiveOptimization)]
    public static void Run(in MarkerProduct product, int slab)
    {
        // An odd number of cache lines between a line's words keeps them in different cache sets.
        int markers = product.Markers;
        int pitch = ((markers + 7) & -8) | 8;

        // For each marker: a line's words, a word of gaps, and an int for each call of a word that may be missing.
        long wordsPerMarker = LineWords + 1L + WordSubjects / 2 + 1;
        long bytes = (TableLength + RowsLength + wordsPerMarker * pitch) * sizeof(double);
        double* table = (double*)NativePool.Rent(bytes);
        double* rows = table + TableLength;
        ulong* words = (ulong*)(rows + RowsLength);
        ulong* gaps = words + LineWords * pitch;
        int* missing = (int*)(gaps + pitch);
        new Span<ulong>(words, LineWords * pitch).Clear();
        for (int line = MarkerProduct.FirstLine(slab); line < product.EndLine(slab); line++)
        {
            byte* calls = (byte*)product.Calls.Start.Address + line * MarkerProduct.LineBytes;
            Transpose(calls, product.Calls.Stride * sizeof(int), markers, words, pitch);
            for (int word = 0; word < LineWords; word++)
            {
                int subject = line * MarkerProduct.LineSubjects + word * WordSubjects;
                if (subject >= product.Subjects)
                    break;
                ulong* places = words + word * pitch;
                int absent = Recode(places, gaps, markers) ? ListMissing(gaps, markers, missing) : 0;
                for (int lane = 0; lane < product.Width; lane += MostLanes)
                {
                    int lanes = Math.Min(MostLanes, product.Width - lane);
                    double* calledSums = (double*)product.Called(slab).Start.Address + lane;
                    double* missingSums = (double*)product.Missing(slab).Start.Address + lane;
                    Gather(product, subject, lane, lanes, rows);
                    Tabulate(rows, lanes, product.VectorCount - lane, table);
                    AddCalled(table, lanes, (byte*)places, markers, calledSums, product.Width);
                    AddMissing(rows, lanes, missing, absent, missingSums, product.Width);
                }
            }
        }

        NativePool.Return(table);
    }

    /// <summary>The number of vectors is a type, so that each sweep is compiled with its sums in registers.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void AddCalled(double* table, int lanes, byte* places, int markers, double* sums, nint width)
    {
        switch (lanes / Vector256<double>.Count)
        {
            case 1:
                Sweep<OneVector>(table, places, markers, sums, width);
                break;
            case 2:
                Sweep<TwoVectors>(table, places, markers, sums, width);
                break;
            case 3:
                Sweep<ThreeVectors>(table, places, markers, sums, width);
                break;
            default:
                Sweep<FourVectors>(table, places, markers, sums, width);
                break;
        }
    }

    /// <summary>
    /// Copies one line of every marker, so that each of its words lies beside the same word of the next marker.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Transpose(byte* calls, long stride, int markers, ulong* words, nint pitch)
    {
        for (int marker = 0; marker < markers; marker++, calls += stride)
        {
            if (Sse.IsSupported)
                Sse.Prefetch0(calls + PrefetchMarkers * stride);
            ulong* target = words + marker;
            ulong* source = (ulong*)calls;
            target[0] = source[0];
            target[pitch] = source[1];
            target[2 * pitch] = source[2];
            target[3 * pitch] = source[3];
            target += 4 * pitch;
            target[0] = source[4];
            target[pitch] = source[5];
            target[2 * pitch] = source[6];
            target[3 * pitch] = source[7];
        }
    }

    /// <summary>
    /// Turns each byte into its place in a table, g₀ + 3g₁ + 9g₂ + 27g₃, and marks the missing calls. Returns whether
    /// there are any.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static bool Recode(ulong* words, ulong* gaps, int markers)
    {
        Vector256<ulong> low = Vector256.Create(LowBits);
        Vector256<ulong> any = default;
        for (int marker = 0; marker < markers; marker += 4)
        {
            Vector256<ulong> calls = Vector256.Load(words + marker);
            Vector256<ulong> carries = Vector256.AndNot(low, calls);
            Vector256<ulong> high = calls >>> 1;
            Vector256<ulong> gap = Vector256.AndNot(calls & low, high);
            Vector256<ulong> counts = carries + Vector256.AndNot(carries, high);
            // Each step turns a + 4ᵏb into a + 3ᵏb: first in nibbles, then in bytes.
            Vector256<ulong> pairs = counts - ((counts >>> 2) & Vector256.Create(0x3333333333333333UL));
            Vector256<ulong> upper = (pairs >>> 4) & Vector256.Create(0x0F0F0F0F0F0F0F0FUL);
            (pairs + upper - (upper << 3)).Store(words + marker);
            gap.Store(gaps + marker);
            any |= gap;
        }

        return any != default;
    }

    /// <summary>
    /// Lists each missing call as marker·32 + subject. It goes round in a queue, since a branch on each word would be
    /// mispredicted.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static int ListMissing(ulong* gaps, int markers, int* list)
    {
        nint end = 0;
        for (int marker = 0; marker < markers; marker++)
        {
            list[end] = marker;
            end += gaps[marker] != 0 ? 1 : 0;
        }

        for (nint next = 0; next < end; next++)
        {
            int marker = list[next];
            ulong gap = gaps[marker];
            ulong rest = gap & (gap - 1);
            list[next] = marker * WordSubjects + (BitOperations.TrailingZeroCount(gap) >> 1);
            gaps[marker] = rest;
            list[end] = marker;
            end += rest != 0 ? 1 : 0;
        }

        return (int)end;
    }

    /// <summary>A row of lanes for each of a word's subjects.</summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Gather(in MarkerProduct product, int subject, int firstLane, int lanes, double* rows)
    {
        for (int lane = 0; lane < lanes; lane++)
        {
            double* vector = (double*)product.Vectors[(firstLane + lane) % product.VectorCount].Address + subject;
            for (int i = 0; i < WordSubjects; i++)
                rows[i * lanes + lane] = vector[i];
        }
    }

    /// <summary>
    /// Writes the 81 sums of each four of a word's subjects. Two copies count twice in the first so many lanes, which
    /// are linear, and four times in those of the squares.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    private static void Tabulate(double* rows, nint lanes, int linear, double* table)
    {
        Vector256<double>* lastPair = stackalloc Vector256<double>[9];
        for (int lane = 0; lane < lanes; lane += 4)
        {
            var two = Vector256.Create(
                lane < linear ? 2.0 : 4,
                lane + 1 < linear ? 2 : 4,
                lane + 2 < linear ? 2 : 4,
                lane + 3 < linear ? 2 : 4
            );
            double* entry = table + lane;
            for (double* row = rows + lane; row < rows + WordSubjects * lanes; row += 4 * lanes)
            {
                WritePair(Vector256.Load(row + 2 * lanes), Vector256.Load(row + 3 * lanes), two, lastPair);
                Vector256<double> a = Vector256.Load(row);
                Vector256<double> b = Vector256.Load(row + lanes);
                Vector256<double> twoOfA = a * two;
                Vector256<double> twoOfB = b * two;
                for (int pair = 0; pair < 9; pair++)
                {
                    entry = WriteThree(lastPair[pair], a, twoOfA, entry, lanes);
                    entry = WriteThree(lastPair[pair] + b, a, twoOfA, entry, lanes);
                    entry = WriteThree(lastPair[pair] + twoOfB, a, twoOfA, entry, lanes);
                }
            }
        }
    }

    /// <summary>Writes the nine sums of two subjects.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void WritePair(
        Vector256<double> a,
        Vector256<double> b,
        Vector256<double> two,
        Vector256<double>* sums
    )
    {
        Vector256<double> twoOfA = a * two;
        double* entry = WriteThree(default, a, twoOfA, (double*)sums, Vector256<double>.Count);
        entry = WriteThree(b, a, twoOfA, entry, Vector256<double>.Count);
        WriteThree(b * two, a, twoOfA, entry, Vector256<double>.Count);
    }

    /// <summary>Writes a sum with none, one and two copies for one more subject, and gives the next entry.</summary>
    [MethodImpl(AggressiveInlining)]
    private static double* WriteThree(
        Vector256<double> rest,
        Vector256<double> one,
        Vector256<double> two,
        double* entry,
        nint lanes
    )
    {
        rest.Store(entry);
        (rest + one).Store(entry + lanes);
        (rest + two).Store(entry + 2 * lanes);
        return entry + 3 * lanes;
    }

    /// <summary>Adds the entries of each marker's word to its sums.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private static void Sweep<TEntry>(double* table, byte* places, int markers, double* sums, nint width)
        where TEntry : struct, IVectorCount
    {
        for (byte* end = places + markers * WordBytes; places < end; places += WordBytes, sums += width)
        {
            Vector256<double> a = Vector256.Load(sums);
            Vector256<double> b = default;
            Vector256<double> c = default;
            Vector256<double> d = default;
            if (TEntry.Count > 1)
                b = Vector256.Load(sums + 4);
            if (TEntry.Count > 2)
                c = Vector256.Load(sums + 8);
            if (TEntry.Count > 3)
                d = Vector256.Load(sums + 12);
            Add<TEntry>(table, places, 0, ref a, ref b, ref c, ref d);
            Add<TEntry>(table, places, 2, ref a, ref b, ref c, ref d);
            Add<TEntry>(table, places, 4, ref a, ref b, ref c, ref d);
            Add<TEntry>(table, places, 6, ref a, ref b, ref c, ref d);
            a.Store(sums);
            if (TEntry.Count > 1)
                b.Store(sums + 4);
            if (TEntry.Count > 2)
                c.Store(sums + 8);
            if (TEntry.Count > 3)
                d.Store(sums + 12);
        }
    }

    /// <summary>Adds the entries of two neighbouring bytes.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Add<TEntry>(
        double* table,
        byte* places,
        int at,
        ref Vector256<double> a,
        ref Vector256<double> b,
        ref Vector256<double> c,
        ref Vector256<double> d
    )
        where TEntry : struct, IVectorCount
    {
        double* first = table + (places[at] + (nint)at * Entries) * (4 * TEntry.Count);
        double* second = table + (places[at + 1] + (nint)(at + 1) * Entries) * (4 * TEntry.Count);
        a += Vector256.Load(first) + Vector256.Load(second);
        if (TEntry.Count > 1)
            b += Vector256.Load(first + 4) + Vector256.Load(second + 4);
        if (TEntry.Count > 2)
            c += Vector256.Load(first + 8) + Vector256.Load(second + 8);
        if (TEntry.Count > 3)
            d += Vector256.Load(first + 12) + Vector256.Load(second + 12);
    }

    [MethodImpl(AggressiveOptimization)]
    private static void AddMissing(double* rows, nint lanes, int* list, int count, double* sums, nint width)
    {
        for (int next = 0; next < count; next++)
        {
            double* row = rows + (nint)((uint)list[next] % WordSubjects) * lanes;
            double* sum = sums + (nint)((uint)list[next] / WordSubjects) * width;
            for (nint lane = 0; lane < lanes; lane += 4)
                (Vector256.Load(sum + lane) + Vector256.Load(row + lane)).Store(sum + lane);
        }
    }
}
