using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv;

/// <summary>
/// An ILGPU accelerator with its compiled kernels and the one buffer that holds every array. It lasts as long as the process,
/// because compiling is slow, and takes one call at a time, because accelerators are not thread-safe.
/// </summary>
internal sealed class ComputeDevice(BackendKind kind, Accelerator accelerator)
{
    // About a tenth of a second on a workstation card with slow doubles, and so far inside a display driver's two seconds.
    private const long LaunchCost = 10_000_000_000;

    private readonly Lock turn = new();
    private readonly Arena arena = new();
    private readonly Dictionary<Type, Delegate> launchers = [];

    // In bytes, because ILGPU's OpenCL back end scales a view's offset by the buffer's element size, not the view's.
    private MemoryBuffer1D<byte, Stride1D.Dense> buffer = accelerator.Allocate1D<byte>(1 << 20);

    public BackendKind Kind => kind;

    /// <summary>The bytes that jobs may use. Growing the buffer needs the old and the new one at once.</summary>
    public long Capacity { get; } = accelerator is CLAccelerator openCL
        ? Math.Min(accelerator.MemorySize / 2, CLAPI.CurrentAPI.GetDeviceInfo<long>(openCL.DeviceId, CLDeviceInfoType.CL_DEVICE_MAX_MEM_ALLOC_SIZE))
        : Math.Min(accelerator.MemorySize / 2, 64L << 30);

    public long Used
    {
        get
        {
            lock (turn)
                return arena.Extent;
        }
    }

    // The emulator's members are real threads, so its groups are small.
    private int GroupSize => Math.Min(accelerator.MaxNumThreadsPerGroup, kind == BackendKind.Emulator ? 4 : DeviceTile.Threads);

    private ArrayView<byte> Memory => buffer.View;

    public long Allocate(long bytes)
    {
        lock (turn)
        {
            long address = arena.Take(bytes);
            try
            {
                if (arena.Extent > buffer.LengthInBytes)
                    Grow();
                Bytes(address, bytes).MemSetToZero(accelerator.DefaultStream);
                return address;
            }
            catch
            {
                arena.Return(address);
                throw;
            }
        }
    }

    public void Release(long address)
    {
        lock (turn)
            arena.Return(address);
    }

    public void Write(long address, ReadOnlySpan<byte> bytes)
    {
        lock (turn)
            Bytes(address, bytes.Length).CopyFromCPU(accelerator.DefaultStream, bytes);
    }

    public void Read(long address, Span<byte> bytes)
    {
        lock (turn)
            Bytes(address, bytes.Length).CopyToCPU(accelerator.DefaultStream, bytes);
    }

    /// <summary>Launches a group for each item, in as few launches as stay short.</summary>
    public void Run<TKernel>(Action<ArrayView<double>, ArrayView<int>, int, TKernel> entryPoint, TKernel kernel, int items, long cost, Counters counters)
        where TKernel : struct
    {
        lock (turn)
        {
            if (!launchers.TryGetValue(typeof(TKernel), out Delegate? known))
                launchers[typeof(TKernel)] = known = accelerator.LoadStreamKernel(entryPoint);
            var launch = (Action<KernelConfig, ArrayView<double>, ArrayView<int>, int, TKernel>)known;
            int most = (int)Math.Clamp(LaunchCost / Math.Max(1, cost), 256, 1 << 24);
            for (int first = 0; first < items; first += most)
            {
                launch(new KernelConfig(Math.Min(most, items - first), GroupSize), Memory.Cast<double>(), Memory.Cast<int>(), first, kernel);
                counters.CountLaunch();
            }
        }
    }

    private ArrayView<byte> Bytes(long address, long length) => Memory.SubView(address, length);

    private void Grow()
    {
        if (arena.Extent > Capacity)
            throw new InputException($"The job needs {arena.Extent >> 20:N0} MB on {accelerator.Name}, which can give {Capacity >> 20:N0} MB. Use the cpu back end.");
        var larger = accelerator.Allocate1D<byte>(Math.Min(Capacity, arena.Extent * 3 / 2) & -sizeof(double));
        larger.View.SubView(0, buffer.Length).CopyFrom(accelerator.DefaultStream, buffer.View);
        accelerator.Synchronize();
        buffer.Dispose();
        buffer = larger;
    }
}
