using System.Buffers;
using System.Runtime.InteropServices;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// One thread's handle on a back end. Memory starts as zeros, is padded, and is freed with the workspace.
/// </summary>
internal abstract class Workspace : IDisposable
{
    private readonly List<long> owned = [];

    /// <summary>How many items of a launch can run at once.</summary>
    public virtual int Teams => int.MaxValue;

    /// <summary>The most that each item of a launch should cost, for the launch to stay short.</summary>
    public virtual long LongestItem(int items) => long.MaxValue;

    /// <summary>The threads for the host's work between launches. On the CPU, the others have their own.</summary>
    public virtual int SpareThreads => 1;

    public Doubles NewDoubles(long length) => new(Own((length + Doubles.Padding) * sizeof(double)));

    public Ints NewInts(long length) => new(Own((length + Doubles.Padding) * sizeof(int)));

    public Floats NewFloats(long length) => new(Own((length + Doubles.Padding) * sizeof(float)));

    public FloatRows NewFloatRows(long rows, int length) =>
        new(NewFloats(rows * Doubles.Pad(length)), Doubles.Pad(length));

    public DoubleRows NewRows(long rows, int length)
    {
        // A stride that is a multiple of a large power of two would map all rows to the same cache sets.
        int stride = Doubles.Pad(length);
        if (stride % 64 == 0)
            stride += Doubles.Padding;
        return new(NewDoubles(rows * stride), stride);
    }

    public IntRows NewIntRows(long rows, int length) => new(NewInts(rows * Doubles.Pad(length)), Doubles.Pad(length));

    public Doubles Copy(ReadOnlySpan<double> values)
    {
        Doubles array = NewDoubles(values.Length);
        Upload(array, values);
        return array;
    }

    public Ints Copy(ReadOnlySpan<int> values)
    {
        Ints array = NewInts(values.Length);
        Upload(array, values);
        return array;
    }

    public void Upload(Doubles target, ReadOnlySpan<double> values) =>
        Write(target.Address, MemoryMarshal.AsBytes(values));

    public void Upload(Ints target, ReadOnlySpan<int> values) => Write(target.Address, MemoryMarshal.AsBytes(values));

    public void Upload(Floats target, ReadOnlySpan<float> values) =>
        Write(target.Address, MemoryMarshal.AsBytes(values));

    public void Download(Floats source, Span<float> values) => Read(source.Address, MemoryMarshal.AsBytes(values));

    /// <summary>
    /// An upload that does not wait for running kernels, and may be called on any thread. Launches made after it
    /// returns see the values. The caller must have downloaded something since the last launch that used the target.
    /// </summary>
    public void UploadAhead(Ints target, ReadOnlySpan<int> values) =>
        WriteAhead(target.Address, MemoryMarshal.AsBytes(values));

    public void Download(Doubles source, Span<double> values) => Read(source.Address, MemoryMarshal.AsBytes(values));

    public void Download(Ints source, Span<int> values) => Read(source.Address, MemoryMarshal.AsBytes(values));

    public double[] Download(Doubles source, int length)
    {
        double[] values = new double[length];
        Download(source, values);
        return values;
    }

    /// <summary>Writes the first rows in one transfer; what a row does not fill becomes zero.</summary>
    public void Upload(DoubleRows target, IReadOnlyList<double[]> rows)
    {
        double[] all = new double[rows.Count * target.Stride];
        for (int row = 0; row < rows.Count; row++)
            rows[row].CopyTo(all, row * target.Stride);
        Upload(target.Start, all);
    }

    /// <summary>Reads the first rows in one transfer.</summary>
    public double[][] Download(DoubleRows source, int rows, int length)
    {
        int total = checked((int)(rows * source.Stride));
        double[] all = ArrayPool<double>.Shared.Rent(total);
        Download(source.Start, all.AsSpan(0, total));
        double[][] result = new double[rows][];
        for (int row = 0; row < rows; row++)
            result[row] = all.AsSpan(row * (int)source.Stride, length).ToArray();
        ArrayPool<double>.Shared.Return(all);
        return result;
    }

    /// <summary>Frees an array before the workspace ends.</summary>
    public void Free(Doubles array)
    {
        if (owned.Remove(array.Address))
            Release(array.Address);
    }

    /// <summary>A workspace with the same share of the back end, for memory with a shorter life.</summary>
    public abstract Workspace Scope();

    /// <summary>
    /// Runs a kernel for each item. The cost, in rough multiply-adds an item, decides on threads and on splitting the
    /// launch.
    /// </summary>
    public abstract void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
        where TKernel : struct, IKernel;

    /// <summary>
    /// Runs a kernel in floats if they will do and the back end is a device, and otherwise in doubles.
    /// </summary>
    public virtual void Run<TKernel>(in TKernel kernel, int items, long cost, Precision precision)
        where TKernel : struct, IFloatKernel => Run(kernel, items, cost);

    /// <summary>
    /// The matrix with its <see cref="Matrix.Rounded"/> columns, if this back end has a use for them.
    /// </summary>
    public virtual Matrix WithRoundedCopy(Matrix matrix) => matrix;

    /// <summary>output = X·input for each listed fit.</summary>
    public abstract void Multiply(in MatrixProduct product);

    /// <summary>output = X'·input for each listed fit.</summary>
    public abstract void Project(in MatrixProduct product);

    public abstract void Gram(in GramProduct product);

    public void Dispose()
    {
        foreach (long address in owned)
            Release(address);
        owned.Clear();
    }

    /// <summary>Zeroed memory on a 64-byte boundary.</summary>
    protected abstract long Allocate(long bytes);

    protected abstract void Release(long address);

    protected abstract void Write(long address, ReadOnlySpan<byte> bytes);

    protected virtual void WriteAhead(long address, ReadOnlySpan<byte> bytes) => Write(address, bytes);

    protected abstract void Read(long address, Span<byte> bytes);

    private long Own(long bytes)
    {
        long address = Allocate(bytes);
        owned.Add(address);
        return address;
    }
}
