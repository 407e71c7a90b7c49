namespace GpuSurv;

/// <summary>Writes to and launches on each of its devices, and reads from the first.</summary>
internal sealed class DeviceWorkspace(DeviceShare[] shares, Counters counters) : Workspace
{
    // One group sums at most this many rows in a launch.
    private const int SlabRows = 1 << 16;
    private const int TileCells = DeviceTile.Side * DeviceTile.Side;

    private readonly Dictionary<long, long> sizes = [];

    public override Workspace Scope() => new DeviceWorkspace(shares, counters);

    public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
    {
        foreach (DeviceShare share in shares)
            share.Device.Run(EntryPoints.Team, kernel, items, cost, counters);
    }

    /// <summary>Runs a kernel that is written for devices alone.</summary>
    public void RunOnDevice<TKernel>(in TKernel kernel, int items, long cost)
        where TKernel : struct, IDeviceKernel
    {
        foreach (DeviceShare share in shares)
            share.Device.Run(EntryPoints.Device, kernel, items, cost, counters);
    }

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

    protected override long Allocate(long bytes)
    {
        Array.ForEach(shares, share => share.Require(bytes));
        long address = ComputeDevice.Allocate(Array.ConvertAll(shares, share => share.Device), bytes, shares.Min(share => share.Limit));
        Array.ForEach(shares, share => share.Add(bytes));
        sizes[address] = bytes;
        return address;
    }

    protected override void Release(long address)
    {
        sizes.Remove(address, out long bytes);
        foreach (DeviceShare share in shares)
        {
            share.Device.Release(address);
            share.Add(-bytes);
        }
    }

    protected override void Write(long address, ReadOnlySpan<byte> bytes)
    {
        foreach (DeviceShare share in bytes.IsEmpty ? [] : shares)
        {
            share.Device.Write(address, bytes);
            counters.CountTransfer(bytes.Length);
        }
    }

    protected override void Read(long address, Span<byte> bytes)
    {
        if (bytes.IsEmpty)
            return;
        shares[0].Device.Read(address, bytes);
        counters.CountTransfer(bytes.Length);
    }
}
