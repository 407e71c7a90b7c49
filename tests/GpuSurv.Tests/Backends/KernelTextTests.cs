using GpuSurv.Runtime.Backends;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Runtime;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv.Tests;

public class KernelTextTests
{
    [Fact]
    public void A_kernel_has_the_same_text_whatever_was_compiled_before_it()
    {
        string first = LastSource(typeof(ReviewKernel));
        string later = LastSource(typeof(SecantKernel), typeof(ReviewKernel));

        Assert.NotEqual(first, later);
        Assert.Equal(OpenCLSource.Amend(first), OpenCLSource.Amend(later));
    }

    private static string LastSource(params Type[] kernels)
    {
        using Context context = Context.Create(builder => DeviceCatalog.Configure(builder));
        var capabilities = new CLCapabilityContext(false, float64: true, true, true, false);
        using var compiler = new CLBackend(context, capabilities, CLDeviceVendor.Other, CLCVersion.CL20);
        string source = "";
        foreach (Type kernel in kernels)
        {
            var method = typeof(EntryPoints).GetMethod(nameof(EntryPoints.Team))!.MakeGenericMethod(kernel);
            var entry = EntryPointDescription.FromExplicitlyGroupedKernel(method);
            source = ((CLCompiledKernel)compiler.Compile(entry, KernelSpecialization.Empty)).Source;
        }

        return source;
    }
}
