using GpuSurv.Api;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Tests;

/// <summary>The timings here are made up, so that nothing depends on a clock.</summary>
public class AutoChoiceTests
{
    private const double Large = 1e13;

    private static readonly FitOptions OneThread = new() { Threads = 1 };

    private static readonly CatalogEntry Broken = new(
        BackendKind.Cuda,
        "broken",
        IsGpu: true,
        Obstacle: null,
        new(() => throw new InvalidOperationException("driver fault"))
    );

    private static CatalogEntry Sound
    {
        get
        {
            TestBackends.Require(BackendKind.OpenCL);
            CatalogEntry entry = DeviceCatalog.Entries.First(each =>
                each is { Kind: BackendKind.OpenCL, Obstacle: null }
            );
            return entry with { IsGpu = true };
        }
    }

    [Theory]
    [InlineData(1e13, 1e11, 5, true, "1,000 s on the CPU and 105 s on Card")]
    [InlineData(2e11, 1e11, 19, false, "20 s on the CPU and 21 s on Card")]
    [InlineData(1e13, 1.1e10, 0, false, "1,000 s on the CPU and 909 s on Card")]
    [InlineData(1e13, 1e9, 0, false, "1,000 s on the CPU and 10,000 s on Card")]
    public void A_GPU_needs_a_clear_lead_with_its_start_counted(
        double cost,
        double gpuRate,
        double start,
        bool takesGpu,
        string figures
    )
    {
        var decision = AutoChoice.Decide(cost, AtRate(1e10), AtRate(gpuRate) with { StartSeconds = start }, "Card");

        Assert.Equal(takesGpu, decision.TakesGpu);
        Assert.Contains(figures, decision.Reason);
    }

    [Fact]
    public void A_small_job_neither_looks_for_a_GPU_nor_is_timed()
    {
        var choice = new AutoChoice(OneThread, () => throw new InvalidOperationException("Looked."), NoTiming);

        Assert.Equal(new("processor", "doubles", AutoChoice.SmallJob), choice.For(1e9).Placement);
    }

    [Fact]
    public void With_no_GPU_nothing_is_timed()
    {
        var choice = new AutoChoice(OneThread, () => [Broken with { IsGpu = false }], NoTiming);

        Assert.Equal("No GPU was found.", choice.For(Large).Reason);
    }

    [Fact]
    public void A_job_that_the_CPU_finishes_in_seconds_starts_no_device()
    {
        Backend backend = new AutoChoice(OneThread, () => [Broken], (_, _) => AtRate(Large / 3)).For(Large);

        Assert.Contains("about 3 s, too short", backend.Reason);
        Assert.Empty(backend.Warnings);
    }

    [Theory]
    [InlineData(1e12, BackendKind.OpenCL)]
    [InlineData(1e9, BackendKind.Cpu)]
    public void The_best_GPU_that_passes_its_check_is_timed_against_the_CPU(double gpuRate, BackendKind expected)
    {
        CatalogEntry[] entries = [Sound, Broken with { FloatRate = double.MaxValue }];
        Timing Measure(SampleJob sample, Backend backend)
        {
            Assert.Equal(3, backend.HostThreads);
            return AtRate(backend is CpuBackend ? 1e10 : gpuRate);
        }

        Backend backend = new AutoChoice(new FitOptions { Threads = 3 }, () => entries, Measure).For(Large);

        Assert.Equal(expected, backend.Kind);
        Assert.Contains("1,000 s on the CPU", backend.Placement.Reason);
        Assert.Contains("driver fault", Assert.Single(backend.Warnings));
    }

    [Fact]
    public void A_GPU_that_fails_while_it_is_timed_leaves_the_job_to_the_CPU()
    {
        CatalogEntry[] entries = [Sound];
        Timing Measure(SampleJob sample, Backend backend) =>
            backend is CpuBackend ? AtRate(1e10) : throw new DeviceException("It fell off the bus.");

        Backend backend = new AutoChoice(OneThread, () => entries, Measure).For(Large);

        Assert.Equal(BackendKind.Cpu, backend.Kind);
        Assert.Equal(["It fell off the bus."], backend.Warnings);
    }

    [Fact]
    public void The_sample_is_of_the_jobs_kind()
    {
        Assert.Same(SampleJob.Screen, SampleJob.Like(new ScreenOptions()));
        Assert.Same(SampleJob.Bootstrap, SampleJob.Like(new ScreenOptions { Test = MarkerTest.Wald }));
        Assert.Same(SampleJob.Bootstrap, SampleJob.Like(new SelectOptions { Bootstrap = 1000 }));
        Assert.Same(SampleJob.Path, SampleJob.Like(new SelectOptions()));
    }

    [Fact]
    public void A_sample_grows_until_it_is_long_enough_but_not_without_end()
    {
        var instant = new SampleJob("instant", "units", 3, units => (units, _ => units));
        Timing Measure(double seconds) => JobTiming.Measure(instant, new CpuBackend(1), seconds, default);

        Assert.Equal(3, Measure(seconds: 0).Cost);
        Assert.Equal(3 * 256, Measure(seconds: double.PositiveInfinity).Cost);
    }

    private static Timing AtRate(double rate) => new(StartSeconds: 0, Scale: 1, Cost: rate, Seconds: 1);

    private static Timing NoTiming(SampleJob sample, Backend backend) => throw new InvalidOperationException("Timed.");
}
