using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace GpuSurv;

/// <summary>The processor: threads across waves of fits, and within a wave when there are threads to spare.</summary>
internal sealed class CpuBackend(int threads) : Backend
{
    // Fits that share a pass over the design: as many as one register tile takes.
    private const int LargestWave = 6;
    private const long WaveBytes = 256L << 20;

    public override BackendKind Kind => BackendKind.Cpu;

    public override int Workers => threads;

    /// <summary>The number of doubles in a vector.</summary>
    public static int Width => Vector512.IsHardwareAccelerated ? Wide512.Width : Wide.Width;

    public override int WaveSize(long bytesPerFit) =>
        (int)Math.Clamp(WaveBytes / Math.Max(1, bytesPerFit), 1, LargestWave);

    protected override Workspace Open(int sharers)
    {
        int share = Math.Max(1, threads / sharers);
        return Vector512.IsHardwareAccelerated ? new CpuWorkspace<Wide512>(share) : new CpuWorkspace<Wide>(share);
    }
}

internal unsafe class CpuWorkspace<TLanes>(int threads) : Workspace
    where TLanes : struct, IWide<TLanes>
{
    // Below this many multiply-adds, waking another thread costs more than it saves.
    private const long ParallelCost = 1_000_000;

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
        int share = Math.Max(4, (columns + 4 * parts - 1) / (4 * parts) * 4);
        Threading.For((columns + share - 1) / share, parts, part =>
            CpuProducts<TLanes>.Project(copy, part * share, Math.Min(share, columns - part * share))
        );
    }

    public override void Gram(in GramProduct product)
    {
        GramProduct copy = product;
        int parts = ThreadsFor((long)copy.Matrix.RowCount * copy.LargestSet * copy.LargestSet / 2);
        Threading.For(copy.Fits.Count * parts, parts, task =>
        {
            int fit = ((int*)copy.Fits.Fits.Address)[task / parts];
            double from = Math.Max(copy.Extras, ((int*)copy.Sets.Known.Address)[fit]);
            double to = ((int*)copy.Sets.Sizes.Address)[fit];

            // Row a of a triangle costs a, so equal shares are equal steps in a².
            int Edge(int part) => (int)Math.Round(Math.Sqrt(from * from + (to * to - from * from) * part / parts));
            int first = Edge(task % parts);
            int end = Edge(task % parts + 1);
            if (first >= end)
                return;
            if (copy.Sets.Rough.Address == 0 || ((int*)copy.Sets.Rough.Address)[fit] == 0)
                CpuGram<TLanes, double>.Run(copy, fit, first, end);
            else if (TLanes.Width == Singles512.Width)
                CpuGram<Singles512, float>.Run(copy, fit, first, end);
            else
                CpuGram<Singles, float>.Run(copy, fit, first, end);
        });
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

    private int ThreadsFor(long cost) => (int)Math.Clamp(cost / ParallelCost, 1, threads);

    private int ThreadsFor(in MatrixProduct product) =>
        ThreadsFor((long)product.Matrix.RowCount * product.Matrix.ColumnCount * product.Fits.Count);

    private void RunInParallel<TKernel>(TKernel kernel, int items)
        where TKernel : struct, IKernel =>
        Threading.For(items, threads, item => kernel.Run<CpuTeam<TLanes>, TLanes>(default, item));
}
