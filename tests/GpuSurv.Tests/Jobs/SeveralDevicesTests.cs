using GpuSurv.Api;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using ILGPU;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv.Tests;

public class SeveralDevicesTests
{
    private static readonly Cohort Data = Cohorts.Random(200, 6, 30);
    private static readonly SelectOptions Options = new()
    {
        Model = new PiecewiseModel { Cuts = [0.5] },
        Lambdas = [0.1, 0.02],
        Bootstrap = 40,
        Backend = BackendKind.OpenCL,
    };

    [Fact]
    public void Two_accelerators_share_the_waves_and_give_the_bits_of_one()
    {
        TestBackends.Require(BackendKind.OpenCL);
        using Context context = Context.Create(builder => DeviceCatalog.Configure(builder).OpenCL());
        using CLAccelerator second = context.CreateCLAccelerator(0);
        ComputeDevice first = DeviceCatalog.Entries.First(entry => entry.Kind == BackendKind.OpenCL).Device.Value;
        var both = new DeviceBackend([first, new ComputeDevice(BackendKind.OpenCL, second)]);
        int[] threads = new int[2];
        using var meeting = new Barrier(2);
        both.ForEach(2, (task, _) =>
            threads[task] = meeting.SignalAndWait(TimeSpan.FromMinutes(5)) ? Environment.CurrentManagedThreadId : 0
        );
        using var job = new Job(both);

        Assert.NotEqual(threads[0], threads[1]);
        Assert.Equal(
            Survival.Select(Data, Options).Coefficients,
            Options.Model.Family.Select(Data, Options, job)!.Coefficients
        );
    }

    [Fact]
    public void A_cap_on_device_memory_cuts_the_batch_into_waves_or_is_refused_as_too_small()
    {
        TestBackends.Require(BackendKind.OpenCL);
        (FitResult Fit, long Launches) Run(long? memory) =>
            JobRunner.Run(
                Options with
                {
                    DeviceMemory = memory,
                },
                0,
                null,
                job => (Options.Model.Family.Select(Data, Options, job)!, job.Backend.Counters.Launches),
                default
            );
        var (roomy, capped) = (Run(null), Run(500_000));

        Assert.Equal(roomy.Fit.Coefficients, capped.Fit.Coefficients);
        Assert.True(capped.Launches > 1.5 * roomy.Launches, $"{capped.Launches} launches against {roomy.Launches}");
        Assert.Contains("needs more than", Assert.Throws<DeviceException>(() => Run(20_000)).Message);
    }
}
