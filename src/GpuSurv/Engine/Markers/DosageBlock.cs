using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// Expected counts of an allele in 16-bit fixed point. Each marker has its own number of steps to a copy, so that a
/// file's values are kept exactly.
/// </summary>
internal sealed unsafe class DosageBlock : PackedBlock
{
    /// <summary>The cell of a missing dosage. No other may exceed two copies.</summary>
    public const ushort Missing = ushort.MaxValue;

    /// <summary>With more steps to a copy, two copies would not fit below <see cref="Missing"/>.</summary>
    public const int MostSteps = short.MaxValue;

    /// <summary>PLINK 2's.</summary>
    public const int UsualSteps = 1 << 14;

    // About one core's share of a large last-level cache. With fewer markers than this, reading the vectors that they
    // are multiplied by would cost more than the cache saves.
    private const long CacheBytes = 16L << 20;
    private const int FewestMarkers = 128;

    private const int LineCells = MarkerProduct.LineBytes / sizeof(ushort);

    private readonly ushort[] cells;
    private readonly int start;

    /// <summary>
    /// A block whose rows are yet to be written, in the memory of a spent one if that is large enough.
    /// </summary>
    public DosageBlock(int subjects, int markers, MarkerBlock? spent = null)
    {
        Subjects = subjects;
        Steps = new int[markers];
        Array.Fill(Steps, UsualSteps);

        // An odd number of cache lines keeps the same subjects of successive markers in different cache sets.
        Stride = MarkerProduct.Lines(subjects) * MarkerProduct.LineSubjects + LineCells;
        int length = checked(markers * Stride + LineCells);
        cells =
            spent is DosageBlock old && old.cells.Length >= length
                ? old.cells
                : GC.AllocateUninitializedArray<ushort>(length, pinned: true);
        start = (int)(-(long)Unsafe.AsPointer(ref cells[0]) / sizeof(ushort) & (LineCells - 1));
        for (int marker = 0; marker < markers; marker++)
            Cells.Slice(marker * Stride + subjects, Stride - subjects).Clear();
    }

    public override int Count => Steps.Length;

    public override int Subjects { get; }

    /// <summary>By marker: the cell that stands for one copy.</summary>
    public int[] Steps { get; }

    /// <summary>The cells from one row to the next. Those after the last subject are zero.</summary>
    public int Stride { get; }

    /// <summary>All rows, in memory that does not move. Each begins on a cache line.</summary>
    public Span<ushort> Cells => cells.AsSpan(start, Count * Stride);

    public override ReadOnlySpan<int> Words => MemoryMarshal.Cast<ushort, int>(Cells);

    protected override int RowWords => Stride * sizeof(ushort) / sizeof(int);

    public static long BytesFor(int subjects) => (long)sizeof(ushort) * subjects;

    /// <summary>The markers in a block that is still in the processor's cache after it has been decoded.</summary>
    public static int MarkersInCache(int subjects) => (int)Math.Max(FewestMarkers, CacheBytes / BytesFor(subjects));

    /// <summary>The only whole number of copies that three quarters of the subjects can have, given the mean.</summary>
    public static int UsualCopies(double mean) => (int)Math.Round(mean, MidpointRounding.ToEven);

    public Span<ushort> Row(int marker) => cells.AsSpan(start + marker * Stride, Subjects);

    /// <summary>A row with the zeros that follow it, which fill whole vectors of any width.</summary>
    public ReadOnlySpan<ushort> Padded(int marker) => cells.AsSpan(start + marker * Stride, Stride);

    /// <summary>Writes a row from calls that are packed as in a <see cref="GenotypeBlock"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetCalls(int marker, ReadOnlySpan<byte> calls)
    {
        ushort one = (ushort)Steps[marker];
        ReadOnlySpan<ushort> cellOfCall = [(ushort)(2 * one), Missing, one, 0];
        Span<ushort> row = Row(marker);
        Span<Vector128<ushort>> eights = MemoryMarshal.Cast<ushort, Vector128<ushort>>(row);
        ReadOnlySpan<ushort> words = MemoryMarshal.Cast<byte, ushort>(calls);
        Vector128<ushort> lowBits = Vector128.Create(
            (ushort)1,
            1 << 2,
            1 << 4,
            1 << 6,
            1 << 8,
            1 << 10,
            1 << 12,
            1 << 14
        );
        Vector128<ushort> ones = Vector128.Create(one);
        Vector128<ushort> twos = ones + ones;
        for (int index = 0; index < eights.Length; index++)
        {
            Vector128<ushort> word = Vector128.Create(words[index]);
            Vector128<ushort> isLow = Vector128.Equals(word & lowBits, lowBits);
            Vector128<ushort> isHigh = Vector128.Equals(word >>> 1 & lowBits, lowBits);
            eights[index] = Vector128.ConditionalSelect(isHigh, Vector128.AndNot(ones, isLow), twos | isLow);
        }

        for (int i = eights.Length * Vector128<ushort>.Count; i < row.Length; i++)
            row[i] = cellOfCall[calls[i >> 2] >> (2 * (i & 3)) & 3];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool IsHardCalls(int marker)
    {
        Vector<ushort> one = new((ushort)Steps[marker]);
        foreach (Vector<ushort> some in MemoryMarshal.Cast<ushort, Vector<ushort>>(Padded(marker)))
        {
            Vector<ushort> carries = Vector.Equals(some, one) | Vector.Equals(some, one + one);
            Vector<ushort> isMissing = Vector.Equals(some, Vector<ushort>.AllBitsSet);
            if (Vector.AndNot(some, carries | isMissing) != Vector<ushort>.Zero)
                return false;
        }

        return true;
    }

    /// <summary>The same markers in two bits if they are all hard calls; otherwise this block.</summary>
    public MarkerBlock Compact()
    {
        if (!Enumerable.Range(0, Count).All(IsHardCalls))
            return this;
        var packed = new GenotypeBlock(Subjects, Count);
        for (int marker = 0; marker < Count; marker++)
            Pack(marker, packed.Row(marker).Span);
        return packed;
    }

    public override DosageBlock Take(IReadOnlyList<int> markers)
    {
        var block = new DosageBlock(Subjects, markers.Count);
        for (int place = 0; place < markers.Count; place++)
            block.CopyFrom(this, markers[place], place);
        return block;
    }

    /// <summary>Writes a row from a marker of a block of dosages or of calls.</summary>
    public void CopyFrom(MarkerBlock source, int marker, int place)
    {
        if (source is DosageBlock dosages)
        {
            Steps[place] = dosages.Steps[marker];
            dosages.Row(marker).CopyTo(Row(place));
        }
        else
        {
            SetCalls(place, ((GenotypeBlock)source).Row(marker).Span);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double[] Values(int marker, int[] positions)
    {
        ReadOnlySpan<ushort> row = Row(marker);
        double steps = Steps[marker];
        double[] values = GC.AllocateUninitializedArray<double>(positions.Length);
        for (int i = 0; i < values.Length; i++)
        {
            int cell = row[positions[i]];
            values[i] = cell == Missing ? double.NaN : cell / steps;
        }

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
        if (markers.Length < Vector<double>.Count)
            values.Clear();
        Span<double> lanes = MemoryMarshal.Cast<Vector<double>, double>(values);
        for (int lane = 0; lane < markers.Length; lane++)
        {
            ReadOnlySpan<ushort> row = Row(markers[lane]);
            double step = 1.0 / Steps[markers[lane]];
            double mean = sums.Mean[markers[lane]];
            double gain = 1 / sums.Unit[markers[lane]];
            for (int i = 0; i < positions.Length; i++)
            {
                int cell = row[positions[i]];
                lanes[i * Vector<double>.Count + lane] = cell == Missing ? 0 : (cell * step - mean) * gain;
            }
        }
    }

    /// <summary>
    /// Lists in order the subjects who do not have some whole number of copies, missing ones too, and counts them.
    /// </summary>
    /// <param name="marker">Its place in the block.</param>
    /// <param name="copies">That number.</param>
    /// <param name="positions">At least <see cref="Stride"/> long.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int PositionsApart(int marker, int copies, Span<int> positions)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(positions.Length, Stride);
        ushort usual = (ushort)(copies * Steps[marker]);
        int words = (Subjects + CellBits.WordCells - 1) / CellBits.WordCells;
        ulong[] apart = ArrayPool<ulong>.Shared.Rent(words);
        int count;
        fixed (ushort* row = Padded(marker))
        fixed (ulong* bits = apart)
        fixed (int* list = positions)
        {
            for (int word = 0; word < words; word++)
                bits[word] = ~CellBits.Matches(row + word * CellBits.WordCells, usual);
            bits[words - 1] &= ulong.MaxValue >> (words * CellBits.WordCells - Subjects);
            count = CellBits.List(bits, words, list);
        }

        ArrayPool<ulong>.Shared.Return(apart);
        return count;
    }

    /// <summary>Σ z³·mass and Σ z⁴·mass, where z is a marker's dosage less its mean, and is 0 where missing.</summary>
    /// <param name="marker">Its place in the block.</param>
    /// <param name="mean">In copies.</param>
    /// <param name="masses">By subject.</param>
    /// <param name="total">Of the masses where the dosage is not missing.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Third, double Fourth) HigherMoments(int marker, double mean, double[] masses, double total)
    {
        int copies = UsualCopies(mean);
        int[] positions = ArrayPool<int>.Shared.Rent(Stride);
        ReadOnlySpan<ushort> row = Row(marker);
        double step = 1.0 / Steps[marker];
        double massApart = 0;
        double third = 0;
        double fourth = 0;
        foreach (int position in positions.AsSpan(0, PositionsApart(marker, copies, positions)))
        {
            if (row[position] == Missing)
                continue;
            double value = row[position] * step - mean;
            double term = value * value * (value * masses[position]);
            massApart += masses[position];
            third += term;
            fourth += term * value;
        }

        ArrayPool<int>.Shared.Return(positions);
        double usual = copies - mean;
        double ofUsual = usual * usual * usual * (total - massApart);
        return (third + ofUsual, fourth + ofUsual * usual);
    }

    public override MarkerSums Multiply(SubjectVectors vectors, Workspace workspace, int threads = 1)
    {
        using Workspace scope = workspace.Scope();
        MarkerProduct product = PackedProducts.Of(RowsOn(scope), Count, vectors, scope);
        if (scope is DeviceWorkspace device)
            PackedProducts.Launch<DosageCells>(device, product, vectors.SinglePrecision);
        else if (Vector512.IsHardwareAccelerated)
            Threading.For(product.Slabs, threads, slab => CpuDosageProduct<Wide512>.Run(product, slab));
        else
            Threading.For(product.Slabs, threads, slab => CpuDosageProduct<Wide>.Run(product, slab));
        GC.KeepAlive(cells);
        return PackedProducts.Centre(product, scope, vectors, Steps);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Pack(int marker, Span<byte> calls)
    {
        ushort one = (ushort)Steps[marker];
        ReadOnlySpan<Vector128<ushort>> eights = MemoryMarshal.Cast<ushort, Vector128<ushort>>(Padded(marker));
        for (int index = 0; 2 * index < calls.Length; index++)
        {
            Vector128<ushort> isNone = Vector128.Equals(eights[index], Vector128<ushort>.Zero);
            Vector128<ushort> isOne = Vector128.Equals(eights[index], Vector128.Create(one));
            Vector128<ushort> isMissing = Vector128.Equals(eights[index], Vector128.Create(Missing));

            // A cell's two bytes give a call's two bits.
            Vector128<ushort> bits = isNone | isOne << 8 | isMissing >>> 8;
            uint word = bits.AsByte().ExtractMostSignificantBits();
            calls[2 * index] = (byte)word;
            if (2 * index + 1 < calls.Length)
                calls[2 * index + 1] = (byte)(word >> 8);
        }
    }
}
