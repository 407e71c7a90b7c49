using System.Collections.Concurrent;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Api;

/// <summary>Holds a device to the CPU's answer on a small penalised fit, once in a process.</summary>
internal static class SelfCheck
{
    // Sound devices differ from the CPU by rounding, and at most by the solver's tolerance.
    private const double LargestDifference = 1e-6;

    private static readonly ConcurrentDictionary<CatalogEntry, string?> Verdicts = new();

    /// <summary>Why the device must not be used; null if it may.</summary>
    public static string? Obstacle(CatalogEntry entry) => entry.ObstacleNow() ?? Verdicts.GetOrAdd(entry, Check);

    private static string? Check(CatalogEntry entry)
    {
        try
        {
            var device = new DeviceBackend([entry.Device.Value], usesFloats: !entry.HasFastDoubles);
            double difference = Answer(new CpuBackend(1)).Zip(Answer(device), (a, b) => Math.Abs(a - b)).Sum();
            return difference < LargestDifference
                ? null
                : $"its answer to a small problem differs from the CPU's by {difference:G2}";
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Drivers fail in many ways, and each is a reason to pass the device over.
            return $"its self-check failed: {error.Message}";
        }
    }

    private static double[] Answer(Backend backend)
    {
        double[] Column(int key) => [.. Enumerable.Range(0, 24).Select(i => CounterRandom.Uniform(key, i))];
        double[] left = Column(1);
        double[] width = Column(2);
        var cohort = new Cohort(
            left,
            [.. left.Select((time, i) => i % 4 == 0 ? double.PositiveInfinity : time + width[i])],
            [new("a", Column(3)), new("b", width)]
        );
        using var job = new Job(backend);
        var options = new SelectOptions
        {
            Model = new PiecewiseModel { Cuts = [0.5] },
            Lambdas = [0.01],
        };
        FitResult fit = options.Model.Family.Select(cohort, options, job)!;
        return
        [
            fit.Converged ? fit.LogLikelihood : double.NaN,
            .. fit.Coefficients.Select(coefficient => coefficient.Estimate),
        ];
    }
}
