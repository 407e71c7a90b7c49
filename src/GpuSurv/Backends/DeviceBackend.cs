namespace GpuSurv;

/// <summary>A device that ILGPU drives: large waves of fits, one after another.</summary>
internal sealed class DeviceBackend(ComputeDevice device) : Backend
{
    private const int LargestWave = 2048;

    public override BackendKind Kind => device.Kind;

    public override int Workers => 1;

    public override int WaveSize(long bytesPerFit) => (int)Math.Clamp((device.Capacity - device.Used) / 2 / Math.Max(1, bytesPerFit), 1, LargestWave);

    protected override Workspace Open(int sharers) => new DeviceWorkspace(device, Counters);
}

internal sealed class DeviceWorkspace(ComputeDevice device, Counters counters) : Workspace
{
    // One group sums at most this many rows in a launch.
    private const int SlabRows = 1 << 16;
    private const int TileCells = DeviceTile.Side * DeviceTile.Side;

    public override Workspace Scope() => new DeviceWorkspace(device, counters);

    public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0) => device.Run(EntryPoints.Team, kernel, items, cost, counters);

    /// <summary>Runs a kernel that is written for devices alone.</summary>
    public void RunOnDevice<TKernel>(in TKernel kernel, int items, long cost)
        where TKernel : struct, IDeviceKernel => device.Run(EntryPoints.Device, kernel, items, cost, counters);

    public override void Multiply(in MatrixProduct product)
    {
        var kernel = new MultiplyKernel { Product = product };
        RunOnDevice(kernel, kernel.Items, (long)TileCells * product.Matrix.ColumnCount);
    }

    public override void Project(in MatrixProduct product)
    {
        for (int row = 0; row < product.Matrix.RowCount; row += SlabRows)
        {
            var kernel = new ProjectKernel { Product = product, FirstRow = row, EndRow = Math.Min(row + SlabRows, product.Matrix.RowCount) };
            RunOnDevice(kernel, kernel.Items, (long)TileCells * (kernel.EndRow - row));
        }
    }

    public override void Gram(in GramProduct product)
    {
        for (int row = 0; row < product.Matrix.RowCount; row += SlabRows)
        {
            var kernel = new GramKernel { Product = product, FirstRow = row, EndRow = Math.Min(row + SlabRows, product.Matrix.RowCount) };
            RunOnDevice(kernel, kernel.Items, (long)TileCells * (kernel.EndRow - row));
        }
    }

    protected override long Allocate(long bytes) => device.Allocate(bytes);

    protected override void Release(long address) => device.Release(address);

    protected override void Write(long address, ReadOnlySpan<byte> bytes)
    {
        if (bytes.IsEmpty)
            return;
        device.Write(address, bytes);
        counters.CountTransfer(bytes.Length);
    }

    protected override void Read(long address, Span<byte> bytes)
    {
        if (bytes.IsEmpty)
            return;
        device.Read(address, bytes);
        counters.CountTransfer(bytes.Length);
    }
}
