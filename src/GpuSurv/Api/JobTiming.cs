using System.Collections.Concurrent;
using System.Diagnostics;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>How a back end did on a sample job.</summary>
/// <param name="StartSeconds">Its first run at the least size, which compiles the kernels.</param>
/// <param name="Scale">The size of the last run, as a multiple of the least.</param>
/// <param name="Cost">That run's multiply-adds, as jobs estimate them.</param>
/// <param name="Seconds">Its length.</param>
internal sealed record Timing(double StartSeconds, int Scale, double Cost, double Seconds)
{
    /// <summary>What that run gave.</summary>
    public object? Result { get; init; }

    public double SecondsFor(double cost) => Seconds * cost / Cost;
}

/// <summary>Times sample jobs at a size that suits the back end, so that a slow one is not kept long.</summary>
internal static class JobTiming
{
    // A run of this length outweighs the clock's noise and a device's fixed costs.
    private const double LongEnough = 0.25;

    // All the runs before the last then add a third to its time.
    private const int Growth = 4;

    // 2,048 replicates, which is the largest wave.
    private const int LargestScale = 256;

    private static readonly ConcurrentDictionary<(string Job, Placement Place, int Threads), Timing> Known = new();

    /// <summary>Once in a process for each sample and place, so that like calls get like answers.</summary>
    public static Timing ForChoice(SampleJob sample, Backend backend, CancellationToken cancellation)
    {
        var key = (sample.Name, backend.Placement, backend.HostThreads);
        return Known.GetOrAdd(key, _ => Measure(sample, backend, LongEnough, cancellation));
    }

    /// <summary>Enlarges the job until it lasts some seconds.</summary>
    public static Timing Measure(SampleJob sample, Backend backend, double seconds, CancellationToken cancellation)
    {
        Timing last = MeasureAt(sample, backend, 1, cancellation);
        double start = last.StartSeconds;
        while (last.Seconds < seconds && last.Scale < LargestScale)
            last = Run(sample, backend, last.Scale * Growth, cancellation);
        return last with { StartSeconds = start };
    }

    /// <summary>Times the job at one size, once its code is compiled.</summary>
    public static Timing MeasureAt(SampleJob sample, Backend backend, int scale, CancellationToken cancellation)
    {
        double start = Run(sample, backend, 1, cancellation).Seconds;
        return Run(sample, backend, scale, cancellation) with { StartSeconds = start };
    }

    private static Timing Run(SampleJob sample, Backend backend, int scale, CancellationToken cancellation)
    {
        (double cost, Func<Job, object> work) = sample.Prepare(scale);
        var clock = Stopwatch.StartNew();
        using var job = new Job(backend, null, cancellation);
        object result = work(job);
        return new(StartSeconds: 0, scale, cost, clock.Elapsed.TotalSeconds) { Result = result };
    }
}
