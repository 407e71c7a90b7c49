using System.Runtime.InteropServices;

namespace GpuSurv.Runtime.Backends;

/// <summary>Native memory and vector loops, with a share of the threads.</summary>
internal unsafe class CpuWorkspace<TLanes>(int threads) : Workspace
    where TLanes : struct, IWide<TLanes>
{
    // A thread's share of a projection is a whole number of register tiles, which take this many columns.
    private const int TileColumns = 4;

    public override int Teams => threads;

    public override Workspace Scope() => new CpuWorkspace<TLanes>(threads);

    public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
    {
        TKernel copy = kernel;
        if (ThreadsFor(items * cost) > 1)
        {
            RunInParallel(copy, items);
            return;
        }

        for (int item = 0; item < items; item++)
            copy.Run<CpuTeam<TLanes>, TLanes>(default, item);
    }

    public override void Multiply(in MatrixProduct product)
    {
        const int Rows = CpuProducts<TLanes>.RunRows;
        MatrixProduct copy = product;
        int rows = copy.Matrix.RowCount;
        Threading.For((rows + Rows - 1) / Rows, ThreadsFor(copy), block =>
            CpuProducts<TLanes>.Multiply(copy, block * Rows, Math.Min(Rows, rows - block * Rows))
        );
    }

    public override void Project(in MatrixProduct product)
    {
        MatrixProduct copy = product;
        int columns = copy.Matrix.ColumnCount;
        int parts = ThreadsFor(copy);
        int tilesPerPart = (columns + TileColumns * parts - 1) / (TileColumns * parts);
        int share = Math.Max(1, tilesPerPart) * TileColumns;
        Threading.For((columns + share - 1) / share, parts, part =>
            CpuProducts<TLanes>.Project(copy, part * share, Math.Min(share, columns - part * share))
        );
    }

    public override void Gram(in GramProduct product)
    {
        GramProduct copy = product;
        int parts = ThreadsFor((long)copy.Matrix.RowCount * copy.LargestSet * copy.LargestSet / 2);
        Threading.For(copy.Fits.Count * parts, parts, task =>
            GramPart(copy, At(copy.Fits.Fits, task / parts), task % parts, parts)
        );
    }

    protected override long Allocate(long bytes)
    {
        void* memory = NativePool.Rent(bytes);
        NativeMemory.Clear(memory, (nuint)bytes);
        return (long)memory;
    }

    protected override void Release(long address) => NativePool.Return((void*)address);

    protected override void Write(long address, ReadOnlySpan<byte> bytes) =>
        bytes.CopyTo(new Span<byte>((void*)address, bytes.Length));

    protected override void Read(long address, Span<byte> bytes) =>
        new Span<byte>((void*)address, bytes.Length).CopyTo(bytes);

    private static int At(Ints array, int index) => ((int*)array.Address)[index];

    /// <summary>One thread's share of the rows that a fit's Hessian lacks.</summary>
    private static void GramPart(in GramProduct product, int fit, int part, int parts)
    {
        double from = Math.Max(product.Extras, At(product.Sets.Known, fit));
        double to = At(product.Sets.Sizes, fit);

        // Row a of a triangle costs a, so equal shares are equal steps in a².
        int Edge(int step) => (int)Math.Round(Math.Sqrt(from * from + (to * to - from * from) * step / parts));
        int first = Edge(part);
        int end = Edge(part + 1);
        if (first >= end)
            return;
        bool inFloats = product.Sets.Rough.Address != 0 && At(product.Sets.Rough, fit) != 0;
        if (!inFloats)
            CpuGram<TLanes, double>.Run(product, fit, first, end);
        else if (TLanes.Width == Singles512.Width)
            CpuGram<Singles512, float>.Run(product, fit, first, end);
        else
            CpuGram<Singles, float>.Run(product, fit, first, end);
    }

    private int ThreadsFor(long cost) => Threading.Worth(cost, threads);

    private int ThreadsFor(in MatrixProduct product) =>
        ThreadsFor((long)product.Matrix.RowCount * product.Matrix.ColumnCount * product.Fits.Count);

    private void RunInParallel<TKernel>(TKernel kernel, int items)
        where TKernel : struct, IKernel =>
        Threading.For(items, threads, item => kernel.Run<CpuTeam<TLanes>, TLanes>(default, item));
}
