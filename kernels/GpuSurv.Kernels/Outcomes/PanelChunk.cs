using System.Numerics;
using System.Runtime.Intrinsics;

namespace GpuSurv.Kernels;

/// <summary>
/// Some subjects of a <see cref="PanelProduct"/>'s markers, unpacked once for all panels: a byte for a call and two for
/// a dosage. Missing values are few, and so are listed.
/// </summary>
internal unsafe struct PanelChunk : IDisposable
{
    /// <summary>A panel's digits for these subjects take 16 KB, and so stay in the nearest cache.</summary>
    public const int MostLines = 2;

    public const int Subjects = MostLines * MarkerProduct.LineSubjects;

    private const ulong LowBits = 0x5555555555555555;
    private const int WordSubjects = 32;
    private const ushort MissingCell = ushort.MaxValue;

    /// <summary>Each of these planes has a row for each marker.</summary>
    public readonly byte* Values;
    public readonly byte* LowSquares;
    public readonly byte* HighSquares;

    /// <summary>Each missing value, as its marker times <see cref="Subjects"/> plus its subject.</summary>
    public readonly int* Gaps;
    public int GapCount;

    public PanelChunk(int markers, int valueBytes)
    {
        int plane = markers * Subjects * valueBytes;
        Values = (byte*)NativePool.Rent(3L * plane + (long)markers * Subjects * sizeof(int));
        LowSquares = Values + plane;
        HighSquares = LowSquares + plane;
        Gaps = (int*)(HighSquares + plane);
        new Span<byte>(Values, 3 * plane).Clear();
    }

    [MethodImpl(AggressiveOptimization)]
    public void Unpack(in PanelProduct product, int firstLine, int lines)
    {
        GapCount = 0;
        int first = firstLine * MarkerProduct.LineSubjects;
        int subjects = lines * MarkerProduct.LineSubjects;
        for (int marker = 0; marker < product.Markers; marker++)
        {
            byte* row = (byte*)product.Rows[marker].Address;
            int place = marker * Subjects;
            if (product.OfDosages == 0)
                UnpackCalls(row + first / PanelProduct.Quad, subjects, place);
            else
                UnpackDosages((ushort*)row + first, subjects, place, ((int*)product.Steps.Address)[marker]);
        }
    }

    public readonly void Dispose() => NativePool.Return(Values);

    [MethodImpl(AggressiveOptimization)]
    private void UnpackCalls(byte* calls, int subjects, int place)
    {
        // Four bytes of calls, each repeated for its four subjects, and then each subject's own bits.
        Vector128<byte> repeat = Vector128.Create(0, 0x01010101, 0x02020202, 0x03030303).AsByte();
        Vector128<byte> lowBits = Vector128.Create(0x40100401).AsByte();
        Vector128<byte> bothBits = lowBits + lowBits + lowBits;
        Vector128<byte> highBits = lowBits + lowBits;
        Vector128<byte> two = Vector128.Create((byte)2);
        byte* values = Values + place;
        byte* squares = LowSquares + place;
        for (int i = 0; i < subjects; i += Vector128<byte>.Count)
        {
            Vector128<byte> four = Vector128.CreateScalarUnsafe(*(int*)(calls + i / PanelProduct.Quad)).AsByte();
            Vector128<byte> codes = Vector128.Shuffle(four, repeat) & bothBits;
            Vector128<byte> twos = Vector128.Equals(codes, Vector128<byte>.Zero) & two;
            Vector128<byte> copies = twos - Vector128.Equals(codes, highBits);
            copies.Store(values + i);
            (copies + twos).Store(squares + i);
        }

        for (int i = 0; i < subjects; i += WordSubjects)
        {
            ulong word = *(ulong*)(calls + i / PanelProduct.Quad);
            for (ulong gaps = word & ~(word >> 1) & LowBits; gaps != 0; gaps &= gaps - 1)
                Gaps[GapCount++] = place + i + BitOperations.TrailingZeroCount(gaps) / 2;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void UnpackDosages(ushort* cells, int subjects, int place, int steps)
    {
        Vector<ushort> oneCopy = new((ushort)steps);
        Vector<int> lowBits = new((1 << PanelProduct.SquareBits) - 1);
        for (int i = 0; i < subjects; i += Vector<ushort>.Count)
        {
            Vector<ushort> some = Vector.Load(cells + i);
            Vector<ushort> isMissing = Vector.Equals(some, new(MissingCell));
            Vector<short> values = Vector.AsVectorInt16(Vector.AndNot(some - oneCopy, isMissing));
            values.Store((short*)Values + place + i);
            Vector.Widen(values, out Vector<int> first, out Vector<int> second);
            first *= first;
            second *= second;
            Vector.Narrow(first & lowBits, second & lowBits).Store((short*)LowSquares + place + i);
            Vector<short> high = Vector.Narrow(first >> PanelProduct.SquareBits, second >> PanelProduct.SquareBits);
            high.Store((short*)HighSquares + place + i);
            if (isMissing != Vector<ushort>.Zero)
                ListGaps(cells + i, place + i);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private void ListGaps(ushort* cells, int place)
    {
        for (int i = 0; i < Vector<ushort>.Count; i++)
        {
            if (cells[i] == MissingCell)
                Gaps[GapCount++] = place + i;
        }
    }
}
