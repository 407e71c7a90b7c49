using System.Runtime.InteropServices;
using ILGPU.Backends.OpenCL;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv.Runtime.Backends;

/// <summary>What OpenCL's loader and drivers say of themselves, where ILGPU drops the answer.</summary>
internal static unsafe class OpenCLDriver
{
    // CL_PLATFORM_NOT_FOUND_KHR: the loader is there, and no maker's driver is.
    private const int NoPlatform = -1001;

    /// <summary>Why ILGPU lists no device.</summary>
    public static string Absence()
    {
        nint library = DriverLibraries.Load("OpenCL");
        if (library == 0 || !NativeLibrary.TryGetExport(library, "clGetPlatformIDs", out nint list))
            return "no OpenCL driver was found";
        uint platforms = 0;
        int code = ((delegate* unmanaged<uint, nint*, uint*, int>)list)(0, null, &platforms);
        return code is 0 or NoPlatform
            ? "no OpenCL device was found. Install the OpenCL driver of the card's maker"
            : $"OpenCL failed to start, with error {code}. Reinstall the OpenCL driver of the card's maker";
    }

    public static string Version(CLDevice device)
    {
        string version = CLAPI.CurrentAPI.GetDeviceInfo(device.DeviceId, CLDeviceInfoType.CL_DRIVER_VERSION);
        return $"{device.PlatformName.TrimEnd('\0', ' ')} {version.TrimEnd('\0', ' ')}";
    }

    /// <summary>Why the device cannot run ILGPU's code; null if it can.</summary>
    public static string? Obstacle(CLDevice device)
    {
        if (device.CLStdVersion < CLBackend.MinimumVersion || !device.Capabilities.GenericAddressSpace)
            return $"its driver ({Version(device)}) lacks OpenCL C 2.0's generic address space, which ILGPU needs";
        return device.Capabilities.Float64 ? null : "it has no double precision";
    }

    /// <summary>
    /// The float lanes of one compute unit. NVIDIA's count as few, so that such a card ranks higher under CUDA.
    /// </summary>
    public static int Lanes(CLDevice device) => device.Vendor == CLDeviceVendor.AMD ? 64 : 8;
}
