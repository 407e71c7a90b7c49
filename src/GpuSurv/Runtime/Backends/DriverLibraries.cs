using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using ILGPU;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// Finds the drivers' libraries. ILGPU asks Linux for libcuda.so and libOpenCL.so, which come with the development
/// packages. Containers and clusters often have only the names that end in .so.1.
/// </summary>
internal static class DriverLibraries
{
    private static readonly Assembly Importer = typeof(Context).Assembly;

    /// <summary>Must come before ILGPU's first call to a driver, since it remembers a failure.</summary>
    public static void AcceptVersionedNames() =>
        AssemblyLoadContext.GetLoadContext(Importer)!.ResolvingUnmanagedDll += Versioned;

    /// <summary>The library that ILGPU gets under a name; zero if there is none.</summary>
    public static nint Load(string name) => NativeLibrary.TryLoad(name, Importer, null, out nint library) ? library : 0;

    private static nint Versioned(Assembly importer, string name)
    {
        bool isDriver = importer == Importer && name is ("cuda" or "OpenCL");
        return isDriver && NativeLibrary.TryLoad($"lib{name}.so.1", out nint library) ? library : 0;
    }
}
