using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>Genotypes that stay packed, as <see cref="TwoBitProduct"/> describes.</summary>
internal sealed unsafe class GenotypeBlock : MarkerBlock
{
    // With fractional weights, rounding can leave this share of the total weight to a marker that nobody has.
    private const double WeightRounding = 1e-12;

    private readonly byte[] calls;
    private readonly int start;
    private readonly int stride;
    private readonly int subjects;
    private Ints? resident;

    /// <summary>An empty block, in the memory of a spent one if that is large enough.</summary>
    public GenotypeBlock(int subjects, int markers, MarkerBlock? spent = null)
    {
        this.subjects = subjects;
        Count = markers;

        // An odd number of lines keeps the same line of successive markers in different cache sets.
        stride = (TwoBitProduct.Lines(subjects) | 1) * TwoBitProduct.LineBytes;
        int length = checked(markers * stride + TwoBitProduct.LineBytes);
        calls =
            spent is GenotypeBlock old && old.calls.Length >= length
                ? old.calls
                : GC.AllocateUninitializedArray<byte>(length, pinned: true);
        // The first marker begins on a cache line.
        start = (int)(-(long)Unsafe.AsPointer(ref calls[0]) & (TwoBitProduct.LineBytes - 1));
    }

    public override int Count { get; }

    public override int Subjects => subjects;

    public static int BytesFor(int subjects) => (subjects + 3) / 4;

    /// <summary>A marker's bytes, as a bed file has them.</summary>
    public Memory<byte> Row(int marker) =>
        MemoryMarshal.CreateFromPinnedArray(calls, start + marker * stride, BytesFor(subjects));

    public override GenotypeBlock Take(IReadOnlyList<int> markers)
    {
        var block = new GenotypeBlock(subjects, markers.Count) { StatedQuality = QualityOf(markers) };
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

    public override void Keep(Workspace workspace) =>
        resident = workspace is DeviceWorkspace ? Upload(workspace) : null;

    public override MarkerSums Multiply(SubjectVectors vectors, Workspace workspace, int threads = 1)
    {
        using Workspace scope = workspace.Scope();
        var product = new TwoBitProduct
        {
            Calls = new(CallsOn(scope), stride / sizeof(int)),
            Markers = Count,
            Subjects = subjects,
            Vectors = vectors.Rows,
            VectorCount = vectors.Count,
            Squared = vectors.Squared,
        };
        product.Output = scope.NewDoubles(product.OutputLength);
        if (scope is not DeviceWorkspace device)
            Threading.For(product.Slabs, threads, slab => CpuTwoBitProduct.Run(product, slab));
        else if (vectors.SinglePrecision)
            Launch<InSingles>(device, product);
        else
            Launch<InDoubles>(device, product);
        GC.KeepAlive(calls);
        return Centre(product, scope, vectors);
    }

    private static void Launch<T>(DeviceWorkspace device, in TwoBitProduct product)
        where T : unmanaged, IPrecision<T>
    {
        var kernel = new TwoBitKernel<T> { Product = product };
        device.RunOnDevice(kernel, kernel.Items, TwoBitKernel<T>.CostPerItem);
    }

    /// <summary>The CPU reads the calls where they are.</summary>
    private Ints CallsOn(Workspace workspace)
    {
        if (workspace is not DeviceWorkspace)
            return new((long)Unsafe.AsPointer(ref calls[start]));
        return resident ?? Upload(workspace);
    }

    private Ints Upload(Workspace workspace) =>
        workspace.Copy(MemoryMarshal.Cast<byte, int>(calls.AsSpan(start, Count * stride)));

    /// <summary>
    /// Adds up the slabs, and centres: Σ zv = Σ gv − mean·Σ v and Σ z²v = Σ g²v − mean·(Σ gv + Σ zv), over the calls
    /// that are not missing.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private MarkerSums Centre(in TwoBitProduct product, Workspace workspace, SubjectVectors vectors)
    {
        int width = product.Width;
        int slabLength = 2 * Count * width;
        int length = checked((int)product.OutputLength);
        double[] raw = ArrayPool<double>.Shared.Rent(length);
        workspace.Download(product.Output, raw.AsSpan(0, length));
        for (int first = slabLength; first < length; first += slabLength)
        {
            for (int cell = 0; cell < slabLength; cell++)
                raw[cell] += raw[first + cell];
        }

        var sums = new MarkerSums(Count, vectors);
        for (int marker = 0; marker < Count; marker++)
        {
            ReadOnlySpan<double> called = raw.AsSpan(marker * width, width);
            ReadOnlySpan<double> missing = raw.AsSpan((Count + marker) * width, width);

            double weight = vectors.Totals[0] - missing[0];
            weight = weight > WeightRounding * vectors.Totals[0] ? weight : 0;
            double mean = weight > 0 ? Math.Min(2, called[0] / weight) : 0;
            sums.Mean[marker] = weight > 0 ? mean : double.NaN;
            sums.Unit[marker] = 1;
            sums.Called[marker] = weight;
            Span<double> linear = sums.Linear(marker);
            Span<double> squares = sums.Squares(marker);
            for (int k = 0; k < linear.Length; k++)
                linear[k] = called[k] - mean * (vectors.Totals[k] - missing[k]);
            for (int k = 0; k < squares.Length; k++)
            {
                squares[k] = called[linear.Length + k] - mean * (called[k] + linear[k]);
                sums.CalledTotals(marker)[k] = vectors.Totals[k] - missing[k];
            }
        }

        ArrayPool<double>.Shared.Return(raw);
        return sums;
    }
}
