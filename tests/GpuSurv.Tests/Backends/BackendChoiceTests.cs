using GpuSurv.Api;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class BackendChoiceTests
{
    [Fact]
    public void A_small_job_does_not_even_look_for_a_GPU() =>
        Assert.Equal(
            BackendKind.Cpu,
            BackendChoice.Automatic(1, 1e9, () => throw new InvalidOperationException("Looked for devices.")).Kind
        );

    [Fact]
    public void A_large_job_takes_the_first_GPU_that_passes_its_check()
    {
        TestBackends.Require(BackendKind.OpenCL);
        CatalogEntry sound = DeviceCatalog.Entries.First(entry => entry.Kind == BackendKind.OpenCL) with
        {
            IsGpu = true,
        };
        var broken = new CatalogEntry(
            BackendKind.Cuda,
            "broken",
            true,
            null,
            new(() => throw new InvalidOperationException("driver fault"))
        );

        Assert.Equal(BackendKind.OpenCL, BackendChoice.Automatic(1, 1e15, () => [broken, sound]).Kind);
        Assert.Equal(
            BackendKind.Cpu,
            BackendChoice.Automatic(1, 1e15, () => [broken, sound with { IsGpu = false }]).Kind
        );
        Assert.Contains("driver fault", SelfCheck.Obstacle(broken));
    }

    [Fact]
    public void A_named_back_end_runs_or_says_why_not()
    {
        FitResult Run() => Survival.Fit(Cohorts.Random(30, 1, 1), new() { Backend = BackendKind.Cuda });
        if (DeviceCatalog.Entries.Any(entry => entry.Kind == BackendKind.Cuda))
            Assert.Equal("cuda", Run().Backend);
        else
            Assert.Contains("no NVIDIA driver", Assert.Throws<InputException>(Run).Message);
    }

    [Fact]
    public void The_arena_reuses_returned_ranges_and_never_overlaps_them()
    {
        Arena arena = new(),
            crowded = new();
        Arena.Take([crowded], 3000);
        var random = new Random(1);
        Dictionary<long, long> held = [];
        for (int round = 0; round < 500; round++)
        {
            long bytes = random.Next(1, 5000),
                start = Arena.Take(round % 2 == 0 ? [arena] : [crowded, arena], bytes);
            Assert.DoesNotContain(held, range => range.Key < start + bytes && start < range.Key + range.Value);
            Assert.True(round % 2 == 0 || start >= 3000);
            held[start] = bytes;
            crowded.Return(round % 2 == 0 ? -1 : start);
            if (held.Count > 8 && held.Keys.ElementAt(random.Next(8)) is var returned && held.Remove(returned))
                arena.Return(returned);
        }

        Assert.InRange(arena.Extent, 1, 20 * 5000);
    }
}
