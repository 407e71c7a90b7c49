using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// Finds devices. Starting ILGPU takes a third of a second, so nothing here runs unless a job may use one.
/// </summary>
internal static class DeviceCatalog
{
    private static readonly Lazy<IReadOnlyList<CatalogEntry>> Found = new(Search);

    static DeviceCatalog() => DriverLibraries.AcceptVersionedNames();

    /// <summary>In the order of their numbers.</summary>
    public static IReadOnlyList<CatalogEntry> Entries => Found.Value;

    /// <summary>The settings under which every kernel is compiled.</summary>
    public static Context.Builder Configure(Context.Builder builder) =>
        builder.Optimize(OptimizationLevel.O1).Inlining(InliningMode.Aggressive).EnableAlgorithms();

    /// <summary>The entry that started a device.</summary>
    public static CatalogEntry EntryOf(ComputeDevice device) =>
        Entries.First(entry => entry.Device.IsValueCreated && entry.Device.Value == device);

    /// <summary>Why there is no entry of a kind.</summary>
    public static string Absence(BackendKind kind) =>
        kind == BackendKind.Cuda ? CudaDriver.Absence() : OpenCLDriver.Absence();

    /// <summary>Why an NVIDIA driver that is installed gives no entry; null if it gives one, or is not there.</summary>
    public static string? DriverFault() =>
        Entries.Any(entry => entry.Kind == BackendKind.Cuda) ? null : CudaDriver.Fault();

    private static List<CatalogEntry> Search()
    {
        var emulator = new CPUDevice(numThreadsPerWarp: 2, numWarpsPerMultiprocessor: 2, numMultiprocessors: 1);

        // Left to itself, ILGPU omits without a word the devices that it cannot drive.
        Context context = Context.Create(builder => Configure(builder).Cuda(_ => true).OpenCL(_ => true).CPU(emulator));
        IEnumerable<CatalogEntry> entries = context.Devices.Select(device => Describe(context, device));
        return
        [
            .. entries
                .OrderBy(entry => (entry.Kind != BackendKind.Cuda, entry.Kind == BackendKind.Emulator, !entry.IsGpu))
                .Select((entry, number) => entry with { Number = number }),
        ];
    }

    private static CatalogEntry Describe(Context context, Device device) =>
        device switch
        {
            CudaDevice card => Describe(context, card),
            CLDevice openCL => Describe(context, openCL),
            _ => Entry(BackendKind.Emulator, "ILGPU emulator", () => device.CreateAccelerator(context)),
        };

    private static CatalogEntry Describe(Context context, CudaDevice card)
    {
        Accelerator Start()
        {
            CudaDriver.RequireAvailable(card);
            return card.CreateAccelerator(context);
        }

        return Entry(BackendKind.Cuda, card.Name, Start) with
        {
            IsGpu = true,
            Obstacle = CudaDriver.Obstacle(card),
            Driver = CudaDriver.Version(card),
            FloatRate = (double)card.NumMultiprocessors * CudaDriver.Lanes(card) * card.ClockRate,
            DoubleSlowdown = CudaDriver.DoubleSlowdown(card),
        };
    }

    private static CatalogEntry Describe(Context context, CLDevice device) =>
        Entry(BackendKind.OpenCL, device.Name, () => device.CreateAccelerator(context)) with
        {
            IsGpu = device.DeviceType.HasFlag(CLDeviceType.CL_DEVICE_TYPE_GPU),
            Obstacle = OpenCLDriver.Obstacle(device),
            Driver = OpenCLDriver.Version(device),
            FloatRate = (double)device.NumMultiprocessors * OpenCLDriver.Lanes(device) * device.ClockRate,
        };

    /// <summary>The device starts once. A failure is not remembered, since a busy card may come free.</summary>
    private static CatalogEntry Entry(BackendKind kind, string name, Func<Accelerator> create)
    {
        name = name.TrimEnd('\0', ' ');
        var starting = new Lock();
        ComputeDevice? started = null;
        ComputeDevice Start()
        {
            try
            {
                lock (starting)
                    return started ??= new ComputeDevice(kind, create()) { Name = name };
            }
            catch (AcceleratorException error)
            {
                throw DeviceException.Of(name, error);
            }
        }

        return new(kind, name, IsGpu: false, Obstacle: null, new(Start, LazyThreadSafetyMode.PublicationOnly));
    }
}
