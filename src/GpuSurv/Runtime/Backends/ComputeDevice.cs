using System.Reflection;
using System.Runtime.CompilerServices;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Runtime;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv;

/// <summary>
/// An ILGPU accelerator with its compiled kernels and the one buffer that holds every array. It lasts as long as the
/// process, because compiling is slow, and takes one call at a time, because accelerators are not thread-safe.
/// </summary>
internal sealed class ComputeDevice(BackendKind kind, Accelerator accelerator)
{
    // About a tenth of a second on a workstation card with slow doubles, and so far inside a display driver's two
    // seconds.
    private const long LaunchCost = 10_000_000_000;

    // All arenas share one lock, so that a range can be taken in several at once; all devices share one compiler.
    private static readonly Lock Ranges = new();
    private static readonly Lock Compiler = new();

    private readonly Lock turn = new();
    private readonly Arena arena = new();
    private readonly Dictionary<Type, Delegate> launchers = [];

    // In bytes, because ILGPU's OpenCL back end scales a view's offset by the buffer's element size, not the view's.
    private MemoryBuffer1D<byte, Stride1D.Dense> buffer = accelerator.Allocate1D<byte>(1 << 20);

    private delegate void Launcher<TKernel>(
        AcceleratorStream stream,
        KernelConfig config,
        ArrayView<double> doubles,
        ArrayView<int> ints,
        int firstItem,
        TKernel kernel
    );

    public BackendKind Kind => kind;

    public string Name => accelerator.Name.TrimEnd('\0', ' ');

    /// <summary>The bytes that jobs may use. Growing the buffer needs the old and the new one at once.</summary>
    public long Capacity { get; } =
        accelerator is CLAccelerator openCL
            ? Math.Min(
                accelerator.MemorySize / 2,
                CLAPI.CurrentAPI.GetDeviceInfo<long>(openCL.DeviceId, CLDeviceInfoType.CL_DEVICE_MAX_MEM_ALLOC_SIZE)
            )
            : Math.Min(accelerator.MemorySize / 2, 64L << 30);

    public long Used
    {
        get
        {
            lock (Ranges)
                return arena.Extent;
        }
    }

    // The emulator's members are real threads, so its groups are small.
    private int GroupSize =>
        Math.Min(accelerator.MaxNumThreadsPerGroup, kind == BackendKind.Emulator ? 4 : DeviceTile.Threads);

    private ArrayView<byte> Memory => buffer.View;

    /// <summary>
    /// Zeroed memory at the same address on each of some devices, whose buffers grow past a limit only as far as they
    /// must.
    /// </summary>
    public static long Allocate(ComputeDevice[] devices, long bytes, long limit)
    {
        long address;
        lock (Ranges)
            address = Arena.Take(Array.ConvertAll(devices, device => device.arena), bytes);
        try
        {
            Array.ForEach(devices, device => device.Call(() => device.Clear(address, bytes, limit)));
            return address;
        }
        catch
        {
            Array.ForEach(devices, device => device.Release(address));
            throw;
        }
    }

    public void Release(long address)
    {
        lock (Ranges)
            arena.Return(address);
    }

    public void Write(long address, ReadOnlySpan<byte> bytes) =>
        Call(bytes, source => Memory.SubView(address, source.Length).CopyFromCPU(accelerator.DefaultStream, source));

    public void Read(long address, Span<byte> bytes) =>
        Call(bytes, target => Memory.SubView(address, target.Length).CopyToCPU(accelerator.DefaultStream, target));

    /// <summary>
    /// ILGPU's OpenCL barriers order global memory alone, which leaves a driver free to reorder shared memory across
    /// them. These order both.
    /// </summary>
    public CompiledKernel Compile(MethodInfo entryPoint)
    {
        CompiledKernel compiled = accelerator.CompileKernel(
            EntryPointDescription.FromExplicitlyGroupedKernel(entryPoint)
        );
        return compiled is CLCompiledKernel openCL
            ? new CLCompiledKernel(
                openCL.Context,
                EntryPointOf(openCL),
                openCL.Info,
                openCL.Source.Replace(
                    "barrier ( CLK_GLOBAL_MEM_FENCE",
                    "barrier ( CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE"
                ),
                openCL.CVersion
            )
            : compiled;
    }

    /// <summary>Launches a group for each item, in as few launches as stay short.</summary>
    public void Run<TKernel>(
        Action<ArrayView<double>, ArrayView<int>, int, TKernel> entryPoint,
        TKernel kernel,
        int items,
        long cost,
        Counters counters
    )
        where TKernel : struct =>
        Call(() =>
        {
            if (!launchers.TryGetValue(typeof(TKernel), out Delegate? known))
            {
                lock (Compiler)
                {
                    launchers[typeof(TKernel)] = known = accelerator
                        .LoadKernel(Compile(entryPoint.Method))
                        .CreateLauncherDelegate<Launcher<TKernel>>();
                }
            }

            var launch = (Launcher<TKernel>)known;
            int most = (int)Math.Clamp(LaunchCost / Math.Max(1, cost), 256, 1 << 24);
            for (int first = 0; first < items; first += most)
            {
                launch(
                    accelerator.DefaultStream,
                    new KernelConfig(Math.Min(most, items - first), GroupSize),
                    Memory.Cast<double>(),
                    Memory.Cast<int>(),
                    first,
                    kernel
                );
                counters.CountLaunch(Math.Min(most, items - first) * cost);
            }
        });

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_EntryPoint")]
    private static extern SeparateViewEntryPoint EntryPointOf(CLCompiledKernel kernel);

    private void Call(Action work) => Call(work, static action => action());

    private void Call<T>(T argument, Action<T> work)
        where T : allows ref struct
    {
        try
        {
            lock (turn)
                work(argument);
        }
        catch (AcceleratorException error)
        {
            throw new DeviceException(
                $"The device {Name} failed: {(error is CLException openCL ? openCL.Error : error.Message)}.",
                error
            );
        }
    }

    private void Clear(long address, long bytes, long limit)
    {
        long needed = address + bytes + sizeof(double);
        if (needed > Capacity)
        {
            throw new DeviceException(
                $"The job needs {needed / 1e6:N0} MB on {Name}, which can give {Capacity / 1e6:N0} MB. "
                    + "Use the cpu back end."
            );
        }
        if (address + bytes > buffer.Length)
        {
            var larger = accelerator.Allocate1D<byte>(
                Math.Max(needed, Math.Min(limit, needed * 3 / 2)) & -sizeof(double)
            );
            larger.View.SubView(0, buffer.Length).CopyFrom(accelerator.DefaultStream, buffer.View);
            accelerator.Synchronize();
            buffer.Dispose();
            buffer = larger;
        }

        Memory.SubView(address, bytes).MemSetToZero(accelerator.DefaultStream);
    }
}
