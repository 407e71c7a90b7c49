using System.Diagnostics;
using GpuSurv.Runtime.Backends;
using GpuSurv.Studies.DeviceChecks;
using ILGPU;
using ILGPU.Runtime.Cuda;

namespace GpuSurv.Tests;

/// <summary>Shows that a clean log means something.</summary>
public class PlantedFaultTests
{
    // The first lets a group read a tile before all of it is loaded; the second, a sum before its terms are published.
    [Theory]
    [InlineData(typeof(ProjectKernel<One>), 1, false)]
    [InlineData(typeof(ReviewKernel), 2, true)]
    public void A_barrier_removed_from_a_real_kernel_is_caught(Type type, int barrier, bool backwards)
    {
        CudaRoute.Require();
        string kernel = KernelNames.Of(type);
        var fit = new KernelCase("fit", run => run.Fit(TinyStudy.Cohort, new FitOptions()));

        // A device keeps its kernels, so the faulty one needs a device of its own.
        using Context context = Context.Create(builder => DeviceCatalog.Configure(builder).Cuda());
        using CudaAccelerator card = context.CreateCudaAccelerator(0);
        var backend = new DeviceBackend([new ComputeDevice(BackendKind.Cuda, card)], usesFloats: false);
        CudaRoute.Set("STANDIN_DROP_BARRIER", $"{kernel}:{barrier}");
        Watched watched = CudaRoute.Watch(() => fit.Run(backend), backwards);
        CudaRoute.Set("STANDIN_DROP_BARRIER", "");

        Assert.Contains(watched.Complaints, line => line.Contains($"WARN {kernel}") && line.Contains("races with"));
    }

    [Fact]
    public void The_stand_in_passes_its_own_tests()
    {
        CudaRoute.Require();
        string script = Repository.File("tests", "cuda-on-cpu", "selftest.py");
        var start = new ProcessStartInfo("python3", [script, StandIn.Folder]) { RedirectStandardError = true };
        using Process python = Process.Start(start)!;
        string report = python.StandardError.ReadToEnd();
        python.WaitForExit();
        Assert.True(python.ExitCode == 0, report);
    }
}
