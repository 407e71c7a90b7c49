using System.Runtime.InteropServices;
using System.Text;
using GpuSurv.Runtime.Backends;

// The stand-in has one set of settings and one log for the whole process.
[assembly: CollectionBehavior(DisableTestParallelization = true)]
[assembly: AssemblyFixture(typeof(GpuSurv.Tests.CudaRoute))]

namespace GpuSurv.Tests;

/// <summary>What the stand-in saw while some work ran.</summary>
internal sealed record Watched(string[] Complaints, KernelCount[] Kernels);

/// <summary>
/// Loads the stand-in before ILGPU looks for a driver, with its race checks on. These tests have a process of their
/// own, since elsewhere a job that may choose its back end would find this card.
/// </summary>
public sealed class CudaRoute
{
    public CudaRoute()
    {
        if (!OperatingSystem.IsLinux())
            return;

        // Adding a variable is not safe while other threads read them, so all are added now and only changed later.
        Set("STANDIN_RACES", "1");
        foreach (string name in (string[])["STANDIN_BACKWARDS", "STANDIN_DROP_BARRIER", "STANDIN_LOG"])
            Set(name, "");
        NativeLibrary.Load(Path.Combine(StandIn.Folder, "libcuda.so"));
    }

    internal static ComputeDevice Device
    {
        get
        {
            Require();
            return DeviceCatalog.Entries.First(entry => entry.Kind == BackendKind.Cuda).Device.Value;
        }
    }

    internal static void Require() => Assert.SkipUnless(OperatingSystem.IsLinux(), "The stand-in needs Linux.");

    /// <param name="work">It must wait for the device, or its last kernels will not have run.</param>
    /// <param name="backwards">Whether threads and groups take their turns in reverse.</param>
    internal static Watched Watch(Action work, bool backwards = false)
    {
        Require();
        string log = Path.GetTempFileName();
        Set("STANDIN_LOG", log);
        Set("STANDIN_BACKWARDS", backwards ? "1" : "0");
        try
        {
            Exception? failure = Record.Exception(work);
            Report();
            string[] complaints = StandIn.Complaints(log);
            return new(failure is null ? complaints : [.. complaints, failure.ToString()], StandIn.Counts(log));
        }
        finally
        {
            Set("STANDIN_LOG", "");
            File.Delete(log);
        }
    }

    internal static void AssertClean(Watched watched) =>
        Assert.True(watched.Complaints.Length == 0, string.Join('\n', watched.Complaints));

    /// <summary>.NET keeps its own copy of the environment, which native code does not see.</summary>
    internal static void Set(string name, string value) =>
        Assert.Equal(0, SetEnvironment(CString(name), CString(value), overwrite: 1));

    private static byte[] CString(string text) => Encoding.UTF8.GetBytes(text + '\0');

    [DllImport("libc", EntryPoint = "setenv")]
    private static extern int SetEnvironment(byte[] name, byte[] value, int overwrite);

    [DllImport("cuda", EntryPoint = "standin_report")]
    private static extern void Report();
}
