using GpuSurv.Api;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class PlacementTests
{
    [Fact]
    public void A_device_uses_floats_unless_doubles_are_asked_for_and_takes_the_threads()
    {
        var options = new ScreenOptions { Backend = BackendKind.Emulator, Threads = 3 };
        Backend doubles = BackendChoice.For(options with { DoublePrecision = true }, 0);

        Assert.Equal(new("ILGPU emulator", "doubles", null), doubles.Placement);
        Assert.Equal(3, doubles.HostThreads);
        Assert.True(BackendChoice.For(options with { SinglePrecision = true }, 0).UsesFloats);
        Assert.Throws<InputException>(() =>
            BackendChoice.For(options with { SinglePrecision = true, DoublePrecision = true }, 0)
        );
    }

    [Fact]
    public void A_job_inside_another_runs_on_that_jobs_devices()
    {
        DeviceBackend outer = BackendChoice.Named(new FitOptions { Backend = BackendKind.Emulator });

        Assert.Same(outer, BackendChoice.For(new FitOptions { OuterDevices = outer }, 0));
    }

    [Fact]
    public void A_job_that_runs_out_of_memory_moves_to_a_device_with_more()
    {
        var small = (DeviceBackend)TestBackends.Open(BackendKind.OpenCL);
        (string Device, IReadOnlyList<string> Warnings) Work(Job job)
        {
            job.Workspace.NewDoubles(job.Backend == small ? small.Capacity : 1);
            return (job.Backend.DeviceName, job.Warnings);
        }

        var moved = JobRunner.Run(small, new FitOptions { Backend = BackendKind.Emulator }, null, Work, default);

        Assert.Equal("ILGPU emulator", moved.Device);
        Assert.StartsWith("The job moved to ILGPU emulator", Assert.Single(moved.Warnings));
    }

    [Fact]
    public void Fast_doubles_count_for_more_in_a_job_that_is_kept_to_doubles()
    {
        CatalogEntry any = DeviceCatalog.Entries[0];
        CatalogEntry workstation = any with { FloatRate = 10, DoubleSlowdown = 64 };
        CatalogEntry server = any with { FloatRate = 1, DoubleSlowdown = 2 };

        Assert.True(workstation.Rank(usesFloats: true) > server.Rank(usesFloats: false));
        Assert.True(workstation.Rank(usesFloats: false) < server.Rank(usesFloats: false));
    }

    [Theory]
    [InlineData(1_000_000, 128, 10_000)]
    [InlineData(1_000_000_000, 128, 128)]
    [InlineData(1_000_000_000, 14, 14)]
    public void A_launch_of_costly_groups_has_one_for_each_multiprocessor(long cost, int multiprocessors, int groups) =>
        Assert.Equal(groups, ComputeDevice.GroupsPerLaunch(cost, multiprocessors));
}
