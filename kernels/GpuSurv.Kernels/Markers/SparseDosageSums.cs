using System.Numerics;
using System.Runtime.Intrinsics.X86;

namespace GpuSurv.Kernels;

/// <summary>
/// The part of a <see cref="CpuDosageProduct{V}"/> where most dosages are zero, as they are for most imputed markers.
/// A run's vectors are laid out with a row for each subject, and only the rows of those with a dosage are read.
/// </summary>
[SkipLocalsInit]
internal readonly unsafe struct SparseDosageSums<V> : IDisposable
    where V : struct, IWide<V>, ILanes<V>
{
    private const int RunSubjects = CpuDosageProduct<V>.RunSubjects;
    private const int WordSubjects = CellBits.WordCells;

    // Four vectors of sums stay in registers. Wider products take several passes.
    private const int PassVectors = 4;

    private readonly MarkerProduct product;

    // The vectors, padded to whole registers.
    private readonly int lanes;

    // A row of lanes for each subject of the run.
    private readonly double* table;

    // For each marker: its lanes and one register of squares, and then the same over its missing cells.
    private readonly double* sums;

    public SparseDosageSums(in MarkerProduct product)
    {
        this.product = product;
        lanes = (product.VectorCount + V.Width - 1) & -V.Width;
        int length = RunSubjects * lanes + 2 * product.Markers * Pitch;
        table = (double*)NativePool.Rent(length * sizeof(double));
        sums = table + RunSubjects * lanes;
        new Span<double>(table, length).Clear();
    }

    private int Pitch => lanes + V.Width;

    /// <summary>Lays out the vectors of some subjects.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void BeginRun(int firstSubject, int subjects)
    {
        nint step = lanes;
        for (int first = 0; first < subjects; first += WordSubjects)
        {
            // A word's rows stay in the first-level cache while each vector is written across them.
            for (int lane = 0; lane < product.VectorCount; lane++)
            {
                double* vector = (double*)product.Vectors[lane].Address + firstSubject + first;
                double* cell = table + first * step + lane;
                for (nint i = 0; i < WordSubjects; i += Doubles.Padding, cell += Doubles.Padding * step)
                    Scatter(vector + i, cell, step);
            }
        }
    }

    /// <summary>
    /// Adds a marker's cells of the run, unless over half are not zero: a dense product is quicker then.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public bool TryAdd(int marker, ushort* cells, int subjects)
    {
        ulong* called = stackalloc ulong[RunSubjects / WordSubjects];
        ulong* missing = stackalloc ulong[RunSubjects / WordSubjects];
        int words = subjects / WordSubjects;
        int count = 0;
        ulong anyMissing = 0;
        for (int word = 0; word < words; word++)
        {
            ulong isZero = CellBits.Matches(cells + word * WordSubjects, 0);
            missing[word] = CellBits.Matches(cells + word * WordSubjects, ushort.MaxValue);
            called[word] = ~(isZero | missing[word]);
            count += BitOperations.PopCount(~isZero);
            anyMissing |= missing[word];
        }

        if (2 * count > subjects || product.Squared > V.Width)
            return false;
        Add(called, words, cells, sums + 2 * marker * Pitch);
        if (anyMissing != 0)
            Add(missing, words, cells, sums + (2 * marker + 1) * Pitch);
        return true;
    }

    /// <summary>Adds all the runs' sums to a slab of the product's output.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void AddTo(int slab)
    {
        for (int marker = 0; marker < product.Markers; marker++)
        {
            double* own = sums + 2 * marker * Pitch;
            double* called = (double*)product.Called(slab)[marker].Address;
            double* missing = (double*)product.Missing(slab)[marker].Address;
            for (int lane = 0; lane < product.VectorCount; lane++)
            {
                called[lane] += own[lane];

                // Missing cells were multiplied like any other.
                missing[lane] += own[Pitch + lane] / ushort.MaxValue;
            }

            for (int lane = 0; lane < Math.Min(product.Squared, V.Width); lane++)
                called[product.VectorCount + lane] += own[lanes + lane];
        }
    }

    public void Dispose() => NativePool.Return(table);

    /// <summary>Copies a cache line of a vector to eight rows, and asks for the same line of the next run.</summary>
    [MethodImpl(AggressiveInlining)]
    private static void Scatter(double* line, double* cell, nint step)
    {
        if (Sse.IsSupported)
            Sse.Prefetch1(line + RunSubjects);
        for (nint i = 0; i < Doubles.Padding; i += 2, cell += 2 * step)
        {
            cell[0] = line[i];
            cell[step] = line[i + 1];
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private void Add(ulong* bits, int words, ushort* cells, double* target)
    {
        int* list = stackalloc int[RunSubjects + CellBits.ListStep];
        int count = CellBits.List(bits, words, list);
        for (int lane = 0; lane < lanes; lane += PassVectors * V.Width)
        {
            switch ((lanes - lane) / V.Width)
            {
                case 1:
                    Sweep<OneVector>(list, count, cells, lane, target);
                    break;
                case 2:
                    Sweep<TwoVectors>(list, count, cells, lane, target);
                    break;
                case 3:
                    Sweep<ThreeVectors>(list, count, cells, lane, target);
                    break;
                default:
                    Sweep<FourVectors>(list, count, cells, lane, target);
                    break;
            }
        }
    }

    /// <summary>
    /// One pass over the listed subjects. The squared vectors are the first, so the first pass has them.
    /// </summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    private void Sweep<TPass>(int* list, nint count, ushort* cells, nint lane, double* target)
        where TPass : struct, IVectorCount
    {
        double* rows = table + lane;
        nint step = lanes;
        V a = default;
        V b = default;
        V c = default;
        V d = default;
        V squares = default;
        for (nint next = 0; next < count; next++)
        {
            nint subject = list[next];
            double* row = rows + subject * step;
            V value = (double)(int)cells[subject];
            V first = value * V.Load(row);
            a += first;
            squares = V.MultiplyAdd(value, first, squares);
            if (TPass.Count > 1)
                b = V.MultiplyAdd(value, V.Load(row + V.Width), b);
            if (TPass.Count > 2)
                c = V.MultiplyAdd(value, V.Load(row + 2 * V.Width), c);
            if (TPass.Count > 3)
                d = V.MultiplyAdd(value, V.Load(row + 3 * V.Width), d);
        }

        if (lane == 0)
            AddAt(target + step, squares);
        AddAt(target + lane, a);
        if (TPass.Count > 1)
            AddAt(target + lane + V.Width, b);
        if (TPass.Count > 2)
            AddAt(target + lane + 2 * V.Width, c);
        if (TPass.Count > 3)
            AddAt(target + lane + 3 * V.Width, d);
    }

    [MethodImpl(AggressiveInlining)]
    private static void AddAt(double* target, V sum) => V.Store(target, V.Load(target) + sum);
}
