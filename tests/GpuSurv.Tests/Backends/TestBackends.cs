using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

/// <summary>The back ends that one suite runs on.</summary>
internal static class TestBackends
{
    /// <summary>Skips the test where the machine has no such device.</summary>
    public static BackendKind Require(BackendKind kind)
    {
        Assert.SkipWhen(
            kind == BackendKind.OpenCL
                && !DeviceCatalog.Entries.Any(entry => entry.Kind == kind && entry.Obstacle is null),
            "No usable OpenCL device: install PoCL and build tests/opencl-on-pocl."
        );
        return kind;
    }

    public static Backend Open(BackendKind kind, int threads = 1, bool usesFloats = true) =>
        Require(kind) == BackendKind.Cpu
            ? new CpuBackend(threads)
            : new DeviceBackend(
                [DeviceCatalog.Entries.First(entry => entry.Kind == kind && entry.Obstacle is null).Device.Value],
                usesFloats: usesFloats
            );
}
