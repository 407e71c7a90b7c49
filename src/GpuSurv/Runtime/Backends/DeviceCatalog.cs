using ILGPU;
using ILGPU.Runtime;
using ILGPU.Runtime.CPU;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv.Runtime.Backends;

/// <summary>A device that ILGPU found.</summary>
/// <param name="Kind">The back end that drives it.</param>
/// <param name="Name">Its maker's name for it.</param>
/// <param name="IsGpu">False for the emulator and for OpenCL on a processor.</param>
/// <param name="Obstacle">Why it cannot be used; null if it can.</param>
/// <param name="Device">The device, started on first use.</param>
internal sealed record CatalogEntry(
    BackendKind Kind,
    string Name,
    bool IsGpu,
    string? Obstacle,
    Lazy<ComputeDevice> Device
);

/// <summary>
/// Finds devices. Starting ILGPU takes a third of a second, so nothing here runs unless a job may use one.
/// </summary>
internal static class DeviceCatalog
{
    private static readonly Lazy<IReadOnlyList<CatalogEntry>> Found = new(Search);

    public static IReadOnlyList<CatalogEntry> Entries => Found.Value;

    /// <summary>The settings under which every kernel is compiled.</summary>
    public static Context.Builder Configure(Context.Builder builder) =>
        builder.Optimize(OptimizationLevel.O1).Inlining(InliningMode.Aggressive).EnableAlgorithms();

    /// <summary>Why there is no usable device of a kind.</summary>
    public static string Absence(BackendKind kind)
    {
        if (Entries.FirstOrDefault(entry => entry.Kind == kind) is { } found)
            return $"{found.Name}: {found.Obstacle}";
        if (kind == BackendKind.Cuda)
            return "no NVIDIA driver or device was found";
        if (UnsupportedOpenCLDevice() is { } name)
            return $"{name} lacks OpenCL C 2.0's generic address space, which ILGPU needs";
        return "no OpenCL driver or device was found";
    }

    private static List<CatalogEntry> Search()
    {
        var emulator = new CPUDevice(numThreadsPerWarp: 2, numWarpsPerMultiprocessor: 2, numMultiprocessors: 1);
        Context context = Context.Create(builder => Configure(builder).Cuda().OpenCL().CPU(emulator));
        return [.. context.Devices.Select(device => Describe(context, device)).OrderByDescending(entry => entry.IsGpu)];
    }

    private static CatalogEntry Describe(Context context, Device device)
    {
        (BackendKind kind, bool isGpu) = device switch
        {
            CudaDevice => (BackendKind.Cuda, true),
            CLDevice openCL => (BackendKind.OpenCL, openCL.DeviceType.HasFlag(CLDeviceType.CL_DEVICE_TYPE_GPU)),
            _ => (BackendKind.Emulator, false),
        };
        string? obstacle = device is CLDevice { Capabilities.Float64: false } ? "it has no double precision" : null;
        string name = kind == BackendKind.Emulator ? "ILGPU emulator" : device.Name.TrimEnd('\0', ' ');
        return new(kind, name, isGpu, obstacle, new(() => new ComputeDevice(kind, device.CreateAccelerator(context))));
    }

    /// <summary>ILGPU leaves such devices out without a word, so this asks the driver itself.</summary>
    private static string? UnsupportedOpenCLDevice()
    {
        CLAPI api = CLAPI.CurrentAPI;
        nint[] platforms = new nint[16];
        nint[] devices = new nint[16];
        int platformCount = platforms.Length;
        if (!api.IsSupported || api.GetPlatforms(platforms, ref platformCount) != CLError.CL_SUCCESS)
            return null;
        foreach (nint platform in platforms.Take(platformCount))
        {
            CLError status = api.GetDevices(platform, CLDeviceType.CL_DEVICE_TYPE_ALL, devices, out int count);
            if (status == CLError.CL_SUCCESS && count > 0)
                return api.GetDeviceInfo(devices[0], CLDeviceInfoType.CL_DEVICE_NAME).TrimEnd('\0', ' ');
        }

        return null;
    }
}
