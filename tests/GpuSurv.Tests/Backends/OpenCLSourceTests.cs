using System.Reflection;
using GpuSurv.Runtime.Backends;
using ILGPU.Backends.OpenCL;

namespace GpuSurv.Tests;

public class OpenCLSourceTests
{
    [Fact]
    public void OpenCL_barriers_order_shared_memory_too()
    {
        BackendKind kind = TestBackends.Require(BackendKind.OpenCL);
        ComputeDevice device = DeviceCatalog
            .Entries.First(entry => entry.Kind == kind && entry.Obstacle is null)
            .Device.Value;
        MethodInfo entryPoint = typeof(EntryPoints).GetMethod(nameof(EntryPoints.Team))!;
        var compiled = (CLCompiledKernel)device.Compile(entryPoint.MakeGenericMethod(typeof(ReviewKernel)));
        string[] barriers = Array.FindAll(compiled.Source.Split('\n'), line => line.Contains("barrier"));
        Assert.NotEmpty(barriers);
        Assert.All(barriers, line => Assert.Contains("CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE", line));
    }
}
