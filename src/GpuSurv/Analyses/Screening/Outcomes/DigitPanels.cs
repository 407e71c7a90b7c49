using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>The lanes of all outcomes, in the panels of a <see cref="PanelProduct"/>.</summary>
/// <param name="subjects">The number in the marker file.</param>
internal sealed unsafe class DigitPanels(int subjects) : IDisposable
{
    private readonly int lines = MarkerProduct.Lines(subjects);
    private readonly Workspace host = new CpuBackend(1).Open();
    private readonly Shelf squared = new();
    private readonly Shelf plain = new();
    private Ints[] panels = [];
    private IntRows onDevice;

    public int Subjects => subjects;

    public bool IsEmpty => squared.Lanes + plain.Lanes == 0;

    /// <summary>The bits in the CPU's vectors.</summary>
    public int VectorBits { get; init; } = CpuPanelProduct.Widest;

    private int PanelInts => lines * MarkerProduct.LineSubjects / PanelProduct.Quad * PanelProduct.Lanes;

    /// <summary>From any thread. Gives the place of the first lane among those of its kind.</summary>
    /// <param name="lanes">Each has whole lines of subjects.</param>
    /// <param name="isSquared">Whether the markers' squares are multiplied by them too.</param>
    public int Add(IReadOnlyList<sbyte[]> lanes, bool isSquared)
    {
        Shelf shelf = isSquared ? squared : plain;
        lock (host)
        {
            int first = shelf.Lanes;
            foreach (sbyte[] lane in lanes)
            {
                if (shelf.Lanes % PanelProduct.Lanes == 0)
                    shelf.Panels.Add(host.NewInts(PanelInts));
                Interleave(lane, shelf.Panels[^1] + shelf.Lanes % PanelProduct.Lanes);
                shelf.Lanes++;
            }

            return first;
        }
    }

    /// <summary>Ends the adding. A device gets the panels for as long as its workspace lasts.</summary>
    public void Place(Workspace workspace)
    {
        panels = [.. squared.Panels, .. plain.Panels];
        if (workspace is not DeviceWorkspace)
            return;
        onDevice = workspace.NewIntRows(panels.Length, PanelInts);
        foreach ((int panel, Ints digits) in panels.Index())
            workspace.Upload(onDevice[panel], new ReadOnlySpan<int>((void*)digits.Address, PanelInts));
        host.Dispose();
    }

    /// <summary>The products of some neighbouring markers of a block of calls or dosages.</summary>
    public PanelSums Multiply(PackedBlock block, int first, int count, Workspace workspace)
    {
        int[]? steps = (block as DosageBlock)?.Steps[first..(first + count)];
        IntRows rows = new(new((long)Unsafe.AsPointer(in block.Words[0])), block.Words.Length / block.Count);
        var product = new PanelProduct
        {
            Rows = new(rows[first], rows.Stride),
            OfDosages = steps is null ? 0 : 1,
            Markers = count,
            Lines = lines,
            Panels = panels.Length,
            Squared = squared.Panels.Count,
        };
        var sums = new PanelSums(product, steps);
        if (workspace is DeviceWorkspace)
            MultiplyOnDevice(product, steps, sums, workspace);
        else
            MultiplyOnCpu(product, steps, sums);
        GC.KeepAlive(block);
        return sums;
    }

    public void Dispose() => host.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Interleave(sbyte[] lane, Ints place)
    {
        ReadOnlySpan<int> quads = MemoryMarshal.Cast<sbyte, int>(lane);
        for (int quad = 0; quad < quads.Length; quad++)
            ((int*)place.Address)[(long)quad * PanelProduct.Lanes] = quads[quad];
    }

    private void MultiplyOnCpu(PanelProduct product, int[]? steps, PanelSums sums)
    {
        fixed (int* cellsOfOneCopy = steps)
        fixed (double* output = sums.Cells)
        {
            product.Steps = new((long)cellsOfOneCopy);
            product.Output = new(new((long)output), sums.Width);
            CpuPanelProduct.Run(product, panels, VectorBits);
        }
    }

    private void MultiplyOnDevice(PanelProduct product, int[]? steps, PanelSums sums, Workspace workspace)
    {
        using Workspace scope = workspace.Scope();
        var rows = new ReadOnlySpan<int>((void*)product.Rows.Start.Address, product.Markers * (int)product.Rows.Stride);
        bool hasGaps = steps is null || MemoryMarshal.Cast<int, ushort>(rows).Contains(DosageBlock.Missing);
        product.Rows = new(scope.Copy(rows), product.Rows.Stride);
        product.Steps = steps is null ? default : scope.Copy(steps);
        product.Output = new(scope.NewDoubles(sums.Cells.Length), sums.Width);
        var kernel = new PanelKernel
        {
            Product = product,
            Digits = onDevice,
            HasGaps = hasGaps ? 1 : 0,
        };
        ((DeviceWorkspace)scope).RunOnDevice(kernel, kernel.Items, kernel.CostPerItem);
        scope.Download(product.Output.Start, sums.Cells);
    }

    /// <summary>The panels of one kind. Only the last has room.</summary>
    private sealed class Shelf
    {
        public List<Ints> Panels { get; } = [];

        public int Lanes { get; set; }
    }
}

/// <summary>What a <see cref="PanelProduct"/> gives, by marker and lane.</summary>
/// <param name="product">Its shape.</param>
/// <param name="steps">For dosages, each marker's cell of one copy.</param>
internal sealed class PanelSums(PanelProduct product, int[]? steps) : IDisposable
{
    private readonly double[] cells = ArrayPool<double>.Shared.Rent(
        checked(product.Markers * product.Sheets * PanelProduct.Lanes)
    );

    public int Markers => product.Markers;

    public int Width { get; } = product.Sheets * PanelProduct.Lanes;

    public Span<double> Cells => cells.AsSpan(0, Markers * Width);

    public bool OfDosages => steps is not null;

    /// <summary>The copies that a value of zero stands for.</summary>
    public double Origin => OfDosages ? 1 : 0;

    /// <summary>The value of one copy more.</summary>
    public double OneCopy(int marker) => steps?[marker] ?? 1;

    /// <summary>A plane's products with the lanes of one kind, from a given one on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Of(int marker, int plane, int lane, bool isSquared)
    {
        int sheet = product.FirstSheet(plane) + (isSquared ? 0 : product.Squared);
        return cells.AsSpan(marker * Width + sheet * PanelProduct.Lanes + lane);
    }

    public void Dispose() => ArrayPool<double>.Shared.Return(cells);
}
