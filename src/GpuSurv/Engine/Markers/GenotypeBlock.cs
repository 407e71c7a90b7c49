using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>Genotypes that stay packed, as <see cref="TwoBitCells"/> describes.</summary>
internal sealed unsafe class GenotypeBlock : PackedBlock
{
    private readonly byte[] calls;
    private readonly int start;
    private readonly int stride;
    private readonly int subjects;

    /// <summary>An empty block, in the memory of a spent one if that is large enough.</summary>
    public GenotypeBlock(int subjects, int markers, MarkerBlock? spent = null)
    {
        this.subjects = subjects;
        Count = markers;

        // An odd number of lines keeps the same line of successive markers in different cache sets.
        stride = (MarkerProduct.Lines(subjects) | 1) * MarkerProduct.LineBytes;
        int length = checked(markers * stride + MarkerProduct.LineBytes);
        calls =
            spent is GenotypeBlock old && old.calls.Length >= length
                ? old.calls
                : GC.AllocateUninitializedArray<byte>(length, pinned: true);
        // The first marker begins on a cache line.
        start = (int)(-(long)Unsafe.AsPointer(ref calls[0]) & (MarkerProduct.LineBytes - 1));
    }

    public override int Count { get; }

    public override int Subjects => subjects;

    public override ReadOnlySpan<int> Words => MemoryMarshal.Cast<byte, int>(calls.AsSpan(start, Count * stride));

    protected override int RowWords => stride / sizeof(int);

    public static int BytesFor(int subjects) => (subjects + 3) / 4;

    /// <summary>A marker's bytes, as a bed file has them.</summary>
    public Memory<byte> Row(int marker) =>
        MemoryMarshal.CreateFromPinnedArray(calls, start + marker * stride, BytesFor(subjects));

    public override bool IsHardCalls(int marker) => true;

    public override GenotypeBlock Take(IReadOnlyList<int> markers)
    {
        var block = new GenotypeBlock(subjects, markers.Count);
        for (int place = 0; place < markers.Count; place++)
            Row(markers[place]).CopyTo(block.Row(place));
        return block;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double[] Values(int marker, int[] positions)
    {
        ReadOnlySpan<double> copies = [2, double.NaN, 1, 0];
        ReadOnlySpan<byte> row = Row(marker).Span;
        double[] values = GC.AllocateUninitializedArray<double>(positions.Length);
        for (int i = 0; i < values.Length; i++)
            values[i] = copies[(row[positions[i] >> 2] >> (2 * (positions[i] & 3))) & 3];
        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Interleave(
        ReadOnlySpan<int> markers,
        MarkerSums sums,
        int[] positions,
        Span<Vector<double>> values
    )
    {
        int lanes = Vector<double>.Count;
        int wordCount = stride / sizeof(ulong);
        Vector<ulong>[] words = ArrayPool<Vector<ulong>>.Shared.Rent(wordCount);
        Span<ulong> cells = MemoryMarshal.Cast<Vector<ulong>, ulong>(words.AsSpan());
        Vector<double> means = default;
        for (int lane = 0; lane < markers.Length; lane++)
        {
            ReadOnlySpan<ulong> row = MemoryMarshal.Cast<byte, ulong>(
                calls.AsSpan(start + markers[lane] * stride, stride)
            );
            for (int word = 0; word < row.Length; word++)
                cells[word * lanes + lane] = row[word];
            means = means.WithElement(lane, sums.Mean[markers[lane]]);
        }

        Vector<double> none = -means;
        Vector<double> one = Vector<double>.One - means;
        Vector<double> two = Vector.Create(2.0) - means;
        Vector<ulong> lowBit = Vector<ulong>.One;
        Vector<ulong> highBit = lowBit << 1;
        for (int i = 0; i < positions.Length; i++)
        {
            // A word holds 32 calls.
            Vector<ulong> call = words[positions[i] >> 5] >>> (2 * (positions[i] & 31));
            Vector<double> isLow = Vector.AsVectorDouble(Vector.Equals(call & lowBit, lowBit));
            Vector<double> isHigh = Vector.AsVectorDouble(Vector.Equals(call & highBit, highBit));
            Vector<double> noneOrOne = Vector.ConditionalSelect(isLow, none, one);
            values[i] = Vector.ConditionalSelect(isHigh, noneOrOne, Vector.AndNot(two, isLow));
        }

        ArrayPool<Vector<ulong>>.Shared.Return(words);
    }

    public override MarkerSums Multiply(SubjectVectors vectors, Workspace workspace, int threads = 1)
    {
        using Workspace scope = workspace.Scope();
        MarkerProduct product = PackedProducts.Of(RowsOn(scope), Count, vectors, scope);
        if (scope is DeviceWorkspace device)
            PackedProducts.Launch<TwoBitCells>(device, product, vectors.SinglePrecision);
        else
            Threading.For(product.Slabs, threads, slab => CpuTwoBitProduct.Run(product, slab));
        GC.KeepAlive(calls);
        return PackedProducts.Centre(product, scope, vectors);
    }
}
