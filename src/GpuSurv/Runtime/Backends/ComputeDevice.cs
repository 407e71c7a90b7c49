using System.Reflection;
using System.Runtime.CompilerServices;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// An ILGPU accelerator with its compiled kernels and the one buffer that holds every array. It lasts as long as the
/// process, because compiling is slow, and takes one call at a time, because accelerators are not thread-safe. Only
/// <see cref="WriteAhead"/> runs beside other calls.
/// </summary>
internal sealed class ComputeDevice(BackendKind kind, Accelerator accelerator)
{
    // About a tenth of a second on a workstation card with slow doubles, and so far inside a display driver's two
    // seconds.
    private const long LaunchCost = 10_000_000_000;

    // A card runs about this many groups side by side, so a launch of fewer takes as long.
    private const int GroupsAtOnce = 256;

    // No more than a grid can number.
    private const int MostGroups = 1 << 24;

    private const int FirstBufferBytes = 1 << 20;
    private const long LargestBufferBytes = 64L << 30;

    // The emulator's members are real threads, so its groups are small.
    private const int EmulatedGroupSize = 4;

    // All arenas share one lock, so that a range can be taken in several at once; all devices share one compiler.
    private static readonly Lock Ranges = new();
    private static readonly Lock Compiler = new();

    private readonly Lock turn = new();

    // Held during an upload on the second stream, and, inside the turn, while the buffer is replaced.
    private readonly Lock sending = new();

    // The ranges whose clearing may still wait behind kernels. The lock of the arenas guards them.
    private readonly List<(long Start, long End)> clearing = [];

    private readonly HashSet<Type> launched = [];
    private readonly long largestBuffer = LargestBuffer(accelerator);
    private readonly Arena arena = new();
    private readonly Dictionary<Type, Delegate> launchers = [];

    // In bytes, because ILGPU's OpenCL back end scales a view's offset by the buffer's element size, not the view's.
    private MemoryBuffer1D<byte, Stride1D.Dense> buffer = accelerator.Allocate1D<byte>(FirstBufferBytes);

    private CopyStream? copyStream;

    private delegate void Launcher<TKernel>(
        AcceleratorStream stream,
        KernelConfig config,
        ArrayView<double> doubles,
        ArrayView<int> ints,
        int firstItem,
        TKernel kernel
    );

    public BackendKind Kind => kind;

    public string Name { get; init; } = accelerator.Name.TrimEnd('\0', ' ');

    /// <summary>The bytes that jobs may use. Growing the buffer needs the old and the new one at once.</summary>
    public long Capacity => Math.Min(Available / 2, largestBuffer);

    /// <summary>The bytes that other programs leave to this one, as last measured.</summary>
    public long Available { get; private set; } = FreeMemory(accelerator);

    public long TotalMemory => accelerator.MemorySize;

    /// <summary>In units of 2²⁰ bytes, as nvidia-smi has them.</summary>
    public string MemoryInWords => $"{Available >> 20:N0} of {TotalMemory >> 20:N0} MB free";

    /// <summary>The kernels that have run here.</summary>
    public IReadOnlyList<Type> Launched
    {
        get
        {
            lock (turn)
                return [.. launched];
        }
    }

    public long Used
    {
        get
        {
            lock (Ranges)
                return arena.Extent;
        }
    }

    private int GroupSize =>
        Math.Min(
            accelerator.MaxNumThreadsPerGroup,
            kind == BackendKind.Emulator ? EmulatedGroupSize : DeviceTile.Threads
        );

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

    /// <summary>As <see cref="Workspace.LongestItem"/>.</summary>
    public static long LongestItem(int items) => LaunchCost / Math.Max(items, GroupsAtOnce);

    public void Release(long address)
    {
        lock (Ranges)
            arena.Return(address);
    }

    /// <summary>Other programs take and return memory, so each job asks again.</summary>
    public void MeasureMemory() =>
        Call(() => Available = Math.Min(FreeMemory(accelerator), TotalMemory - buffer.Length) + buffer.Length);

    public void Write(long address, ReadOnlySpan<byte> bytes) => Call(bytes, source =>
        {
            Memory.SubView(address, source.Length).CopyFromCPU(accelerator.DefaultStream, source);
            NoteIdle();
        });

    /// <summary>
    /// As <see cref="Workspace.UploadAhead"/>. OpenCL leaves it undefined to write to a buffer that another queue is
    /// using, so there the upload waits for the kernels.
    /// </summary>
    public void WriteAhead(long address, ReadOnlySpan<byte> bytes)
    {
        if (accelerator is not CudaAccelerator card)
        {
            Write(address, bytes);
            return;
        }

        if (IsBeingCleared(address, address + bytes.Length))
            Call(Finish);
        try
        {
            lock (sending)
                (copyStream ??= new CopyStream(card)).Send(buffer.NativePtr + (nint)address, bytes);
        }
        catch (AcceleratorException error)
        {
            throw DeviceException.Of(Name, error);
        }
    }

    public void Read(long address, Span<byte> bytes) => Call(bytes, target =>
        {
            Memory.SubView(address, target.Length).CopyToCPU(accelerator.DefaultStream, target);
            NoteIdle();
        });

    /// <summary>ILGPU's code for a kernel, as it goes to the driver.</summary>
    public CompiledKernel Compile(MethodInfo entryPoint)
    {
        var description = EntryPointDescription.FromExplicitlyGroupedKernel(entryPoint);
        CompiledKernel compiled =
            kind == BackendKind.OpenCL
                ? accelerator.GetBackend().Compile(description, KernelSpecialization.Empty, new UnorderedComparisons())
                : accelerator.CompileKernel(description);
        if (compiled is PTXCompiledKernel ptx)
            return KernelNames.Label(ptx, entryPoint);
        if (compiled is not CLCompiledKernel openCL)
            return compiled;
        string source = OpenCLSource.Amend(openCL.Source);
        return new CLCompiledKernel(openCL.Context, EntryPointOf(openCL), openCL.Info, source, openCL.CVersion);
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
            Launcher<TKernel> launch = LauncherOf<TKernel>(entryPoint.Method);
            int groupsPerLaunch = GroupsPerLaunch(cost, accelerator.NumMultiprocessors);
            for (int first = 0; first < items; first += groupsPerLaunch)
            {
                int groups = Math.Min(groupsPerLaunch, items - first);
                var config = new KernelConfig(groups, GroupSize);
                launch(accelerator.DefaultStream, config, Memory.Cast<double>(), Memory.Cast<int>(), first, kernel);
                counters.CountLaunch();
                launched.Add(typeof(TKernel));
            }
        });

    /// <summary>
    /// As many as the budget allows. With fewer than one a multiprocessor, a launch would be no shorter: it lasts as
    /// long as one group does.
    /// </summary>
    public static int GroupsPerLaunch(long cost, int multiprocessors) =>
        (int)Math.Clamp(LaunchCost / Math.Max(1, cost), Math.Max(1, multiprocessors), MostGroups);

    /// <summary>OpenCL has no way to ask, so there all of it counts as free.</summary>
    private static long FreeMemory(Accelerator accelerator) =>
        accelerator is CudaAccelerator card ? card.GetFreeMemory() : accelerator.MemorySize;

    private static long LargestBuffer(Accelerator accelerator) =>
        accelerator is CLAccelerator openCL
            ? CLAPI.CurrentAPI.GetDeviceInfo<long>(openCL.DeviceId, CLDeviceInfoType.CL_DEVICE_MAX_MEM_ALLOC_SIZE)
            : LargestBufferBytes;

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_EntryPoint")]
    private static extern SeparateViewEntryPoint EntryPointOf(CLCompiledKernel kernel);

    /// <summary>Compiles a kernel on its first use.</summary>
    private Launcher<TKernel> LauncherOf<TKernel>(MethodInfo entryPoint)
    {
        if (launchers.TryGetValue(typeof(TKernel), out Delegate? known))
            return (Launcher<TKernel>)known;
        lock (Compiler)
        {
            var launcher = accelerator.LoadKernel(Compile(entryPoint)).CreateLauncherDelegate<Launcher<TKernel>>();
            launchers[typeof(TKernel)] = launcher;
            return launcher;
        }
    }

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
            throw DeviceException.Of(Name, error);
        }
    }

    private void Finish()
    {
        accelerator.DefaultStream.Synchronize();
        NoteIdle();
    }

    /// <summary>To be called within the turn, once the first stream has finished its work.</summary>
    private void NoteIdle()
    {
        lock (Ranges)
            clearing.Clear();
    }

    private bool IsBeingCleared(long start, long end)
    {
        lock (Ranges)
            return clearing.Exists(range => range.Start < end && start < range.End);
    }

    private void Clear(long address, long bytes, long limit)
    {
        long needed = address + bytes + sizeof(double);
        if (needed > Capacity)
            throw DeviceException.TooLarge(this);
        if (address + bytes > buffer.Length)
        {
            // Growing by half keeps the copying to a few times the final size.
            Grow(Math.Max(needed, Math.Min(limit, needed * 3 / 2)));
        }

        Memory.SubView(address, bytes).MemSetToZero(accelerator.DefaultStream);
        lock (Ranges)
            clearing.Add((address, address + bytes));
    }

    private void Grow(long bytes)
    {
        lock (sending)
        {
            var larger = accelerator.Allocate1D<byte>(bytes / sizeof(double) * sizeof(double));
            larger.View.SubView(0, buffer.Length).CopyFrom(accelerator.DefaultStream, buffer.View);
            Finish();
            buffer.Dispose();
            buffer = larger;
        }
    }
}
