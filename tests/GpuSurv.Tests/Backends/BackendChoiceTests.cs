using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

public class BackendChoiceTests
{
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
