namespace GpuSurv.Runtime.Backends;

/// <summary>Writes to and launches on each of its devices, and reads from the first.</summary>
internal class DeviceWorkspace(DeviceShare[] shares, Counters counters, int hostThreads = 1) : Workspace
{
    // Enough groups for 100 multiprocessors to hide their loads.
    private const int WantedGroups = 2048;

    private readonly Dictionary<long, long> sizes = [];

    public override long LongestItem(int items) => ComputeDevice.LongestItem(items);

    public override int SpareThreads => hostThreads;

    public override Workspace Scope() => new DeviceWorkspace(shares, counters, hostThreads);

    public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
    {
        foreach (DeviceShare share in shares)
            share.Device.Run(EntryPoints.Team, kernel, items, cost, counters);
    }

    public override void Run<TKernel>(in TKernel kernel, int items, long cost, Precision precision)
    {
        if (precision == Precision.Floats)
            RunOnDevice(new InFloats<TKernel> { Kernel = kernel }, items, cost);
        else
            Run(kernel, items, cost);
    }

    /// <summary>Runs a kernel that is written for devices alone.</summary>
    public virtual void RunOnDevice<TKernel>(in TKernel kernel, int items, long cost)
        where TKernel : struct, IDeviceKernel
    {
        foreach (DeviceShare share in shares)
            share.Device.Run(EntryPoints.Device, kernel, items, cost, counters);
    }

    public override Matrix WithRoundedCopy(Matrix matrix)
    {
        matrix.Rounded = NewFloatRows(matrix.ColumnCount, matrix.RowCount);
        RunOnDevice(new RoundColumnsKernel { Matrix = matrix }, matrix.ColumnCount, matrix.RowCount);
        return matrix;
    }

    public override void Multiply(in MatrixProduct product)
    {
        if (product.Fits.Precision == Precision.Floats)
            Multiply<OneFloat>(product);
        else
            Multiply<One>(product);
    }

    public override void Project(in MatrixProduct product)
    {
        if (product.Fits.Precision == Precision.Floats)
            SumOverRows(new ProjectKernel<OneFloat> { Product = product }, product.Matrix.RowCount);
        else
            SumOverRows(new ProjectKernel<One> { Product = product }, product.Matrix.RowCount);
    }

    public override void Gram(in GramProduct product)
    {
        if (product.Fits.Precision == Precision.Floats)
            SumOverRows(new GramKernel<OneFloat> { Product = product }, product.Matrix.RowCount);
        else
            SumOverRows(new GramKernel<One> { Product = product }, product.Matrix.RowCount);
    }

    protected override long Allocate(long bytes)
    {
        Array.ForEach(shares, share => share.Require(bytes));
        long address = ComputeDevice.Allocate(
            Array.ConvertAll(shares, share => share.Device),
            bytes,
            shares.Min(share => share.Limit)
        );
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
        if (bytes.IsEmpty)
            return;
        foreach (DeviceShare share in shares)
        {
            share.Device.Write(address, bytes);
            counters.CountTransfer(bytes.Length);
        }
    }

    protected override void WriteAhead(long address, ReadOnlySpan<byte> bytes)
    {
        if (bytes.IsEmpty)
            return;
        foreach (DeviceShare share in shares)
        {
            share.Device.WriteAhead(address, bytes);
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

    private void Multiply<TScalar>(in MatrixProduct product)
        where TScalar : unmanaged, IScalar<TScalar>
    {
        var kernel = new MultiplyKernel<TScalar> { Product = product };
        RunOnDevice(kernel, kernel.Items, (long)DeviceTile.Cells * product.Matrix.ColumnCount);
    }

    /// <summary>
    /// A product with few tiles would leave the device idle, so each tile's rows are cut into slabs. Groups sum a slab
    /// each, and a second launch adds up their sums in a fixed order.
    /// </summary>
    private void SumOverRows<TKernel>(TKernel kernel, int rows)
        where TKernel : struct, ISlabKernel
    {
        int tiles = kernel.Tiles;
        int together = Math.Clamp(WantedGroups / Math.Max(1, tiles), 1, (rows + Slabs.Rows - 1) / Slabs.Rows);
        using Workspace scope = Scope();
        Doubles scratch = together > 1 ? scope.NewDoubles((long)tiles * together * DeviceTile.Cells) : default;
        for (int first = 0; first < rows; first += together * Slabs.Rows)
        {
            int end = Math.Min(rows, first + together * Slabs.Rows);
            int count = (end - first + Slabs.Rows - 1) / Slabs.Rows;
            kernel.Slabs = new Slabs
            {
                FirstRow = first,
                EndRow = end,
                Count = count,
                Gathers = 0,
                Scratch = scratch,
            };
            RunOnDevice(kernel, tiles * count, (long)DeviceTile.Cells * Slabs.Rows);
            kernel.Slabs = kernel.Slabs with { Gathers = 1 };
            RunOnDevice(kernel, count > 1 ? tiles : 0, (long)DeviceTile.Cells * count);
        }
    }
}
