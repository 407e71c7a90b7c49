using System.Runtime.InteropServices;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;

namespace GpuSurv.Runtime.Backends;

/// <summary>What NVIDIA's driver says of itself and its cards, where ILGPU drops the answer.</summary>
internal static unsafe class CudaDriver
{
    // The codes of CUresult that call for advice of their own.
    private const int OutOfMemory = 2;
    private const int StubLibrary = 34;
    private const int InsufficientDriver = 35;
    private const int DevicesUnavailable = 46;
    private const int NoDevice = 100;
    private const int UnsupportedPtxVersion = 222;
    private const int LaunchTimeout = 702;
    private const int DriverMismatch = 803;

    private const string Update = "Update the NVIDIA driver";

    private static nint Library => DriverLibraries.Load(OperatingSystem.IsWindows() ? "nvcuda" : "cuda");

    /// <summary>Why ILGPU lists no card.</summary>
    public static string Absence()
    {
        if (Library == 0)
            return "no NVIDIA driver was found";
        return Fault()
            ?? $"the NVIDIA driver ({Version(Library)}) shows no card. "
                + "Check CUDA_VISIBLE_DEVICES, and that the job or container was given a GPU";
    }

    /// <summary>Why the driver fails to start; null if it starts, has no card, or is not installed.</summary>
    public static string? Fault()
    {
        nint library = Library;
        if (library == 0 || !NativeLibrary.TryGetExport(library, "cuInit", out nint start))
            return null;
        int code = ((delegate* unmanaged<uint, int>)start)(0);
        if (code is 0 or NoDevice)
            return null;
        string advice = Advice(code) ?? "See whether nvidia-smi runs, and restart the machine if it does not";
        return $"the NVIDIA driver ({Version(library)}) failed to start, "
            + $"with CUDA error {code}{Explanation(library, code)}. {advice}";
    }

    public static string Version(CudaDevice card) => Version(card.DriverVersion);

    /// <summary>Why the driver is too old for the card or for ILGPU's code; null if it is not.</summary>
    public static string? Obstacle(CudaDevice card)
    {
        CudaDriverVersion forCard = CudaDriverVersionUtils.GetMinimumDriverVersion(card.Architecture!.Value);
        CudaDriverVersion forCode = CudaDriverVersionUtils.GetMinimumDriverVersion(
            PTXCodeGenerator.SupportedInstructionSets.Min()
        );
        CudaDriverVersion needed = forCard > forCode ? forCard : forCode;
        return card.DriverVersion >= needed
            ? null
            : $"its driver is too old: it has {Version(card)}, and {Version(needed)} is needed. {Update}";
    }

    /// <summary>How many times faster floats are than doubles; null if the driver does not tell.</summary>
    public static int? DoubleSlowdown(CudaDevice card)
    {
        const DeviceAttributeKind Ratio = DeviceAttributeKind.CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO;
        try
        {
            int ratio = CudaAPI.CurrentAPI.GetDeviceAttribute(Ratio, card.DeviceId);
            return ratio > 0 ? ratio : null;
        }
        catch (CudaException)
        {
            return null;
        }
    }

    /// <summary>The float lanes of one multiprocessor, by compute capability.</summary>
    public static int Lanes(CudaDevice card) =>
        (card.Architecture!.Value.Major, card.Architecture.Value.Minor) is (6, 0) or (7, _) or (8, 0) ? 64 : 128;

    /// <summary>
    /// Throws if the card will not take this process. ILGPU would leave a half-built accelerator to the finalizer.
    /// </summary>
    public static void RequireAvailable(CudaDevice card)
    {
        CudaAPI api = CudaAPI.CurrentAPI;
        CudaError status = api.CreateContext(out nint context, CudaAcceleratorFlags.ScheduleAuto, card.DeviceId);
        CudaException.ThrowIfFailed(status);
        CudaException.ThrowIfFailed(api.DestroyContext(context));
    }

    public static bool IsOutOfMemory(CudaException error) => Code(error) == OutOfMemory;

    /// <summary>The code, the driver's words for it, and what to do.</summary>
    public static string Describe(CudaException error)
    {
        int code = Code(error);
        string description = $"CUDA error {code} ({error.Message})";
        return Advice(code) is { } advice ? $"{description}. {advice}" : description;
    }

    private static int Code(CudaException error) => Enum.TryParse(error.Error, out CudaError code) ? (int)code : -1;

    private static string? Advice(int code) =>
        code switch
        {
            OutOfMemory => "Other programs hold its memory; nvidia-smi lists them",
            DevicesUnavailable => "It is busy with another program; nvidia-smi lists them",
            StubLibrary => "This libcuda.so is the toolkit's stub. Take its folder off LD_LIBRARY_PATH",
            InsufficientDriver or UnsupportedPtxVersion => Update,
            LaunchTimeout => "The display's watchdog ended a launch. Choose a card that drives no display",
            DriverMismatch => "Its library and its kernel module differ, as after an update. Restart the machine",
            _ => null,
        };

    private static string Version(CudaDriverVersion version) => $"CUDA {version.Major}.{version.Minor}";

    private static string Version(nint library)
    {
        int version = 0;
        if (NativeLibrary.TryGetExport(library, "cuDriverGetVersion", out nint get))
            ((delegate* unmanaged<int*, int>)get)(&version);
        return version > 0 ? Version(CudaDriverVersion.FromValue(version)) : "version unknown";
    }

    private static string Explanation(nint library, int code)
    {
        nint text = 0;
        if (NativeLibrary.TryGetExport(library, "cuGetErrorString", out nint get))
            ((delegate* unmanaged<int, nint*, int>)get)(code, &text);
        return text == 0 ? "" : $" ({Marshal.PtrToStringAnsi(text)})";
    }
}
