using GpuSurv.Runtime.Backends;

namespace GpuSurv.Api;

/// <summary>
/// What <see cref="BackendKind.Auto"/> does: it times a sample job on the CPU and on the best GPU, and takes the one
/// that would finish sooner. Each step is taken only if the job is long enough to repay it.
/// </summary>
/// <param name="options">The job's options.</param>
/// <param name="devices">Finds the devices.</param>
/// <param name="measure">Times a sample job on a back end.</param>
internal sealed class AutoChoice(
    RunOptions options,
    Func<IEnumerable<CatalogEntry>> devices,
    Func<SampleJob, Backend, Timing> measure
)
{
    public const string SmallJob = "The job is too small to repay starting a GPU.";

    // Starting a device and compiling its kernels takes seconds, in which one CPU thread does about this many
    // multiply-adds.
    private const double CostWorthAGpu = 1e11;

    // Starting, checking and timing a device take about this long, so a shorter job cannot gain.
    private const double SecondsWorthAGpu = 10;

    // The sample only resembles the job, so a narrow lead is no reason to leave the CPU.
    private const double LeadOfAGpu = 1.25;

    /// <summary>Whether the GPU should take a job of some multiply-adds, and why.</summary>
    public static (bool TakesGpu, string Reason) Decide(double cost, Timing cpu, Timing gpu, string name)
    {
        // The job has kernels of its own to compile, for which the sample's stand.
        double onCpu = cpu.SecondsFor(cost);
        double onGpu = gpu.StartSeconds + gpu.SecondsFor(cost);
        bool takesGpu = onGpu * LeadOfAGpu < onCpu;
        string verdict = takesGpu ? "The GPU is faster here" : "The GPU has no clear lead here";
        string figures = $"{onCpu:N0} s on the CPU and {onGpu:N0} s on {name}, start-up included";
        return (takesGpu, $"{verdict}: a short timing puts this job at about {figures}.");
    }

    public Backend For(double cost)
    {
        int threads = BackendChoice.Threads(options);
        CpuBackend Cpu(string? reason, params IReadOnlyList<string> warnings) =>
            new(threads) { Reason = reason, Warnings = warnings };

        // A job that states no cost is of a kind that belongs on the CPU.
        if (cost < CostWorthAGpu * threads)
            return Cpu(cost > 0 ? SmallJob : null);
        CatalogEntry[] gpus = [.. devices().Where(entry => entry.IsGpu)];
        if (gpus.Length == 0)
        {
            return DeviceCatalog.DriverFault() is { } fault
                ? Cpu("No GPU can be used.", $"The job ran on the CPU, because {fault}.")
                : Cpu("No GPU was found.");
        }

        SampleJob sample = SampleJob.Like(options);
        Timing cpu = measure(sample, new CpuBackend(threads));
        if (cpu.SecondsFor(cost) < SecondsWorthAGpu)
            return Cpu($"A short timing puts this job at about {cpu.SecondsFor(cost):N0} s, too short to repay a GPU.");
        var picker = new DevicePicker(options) { ChecksAnswers = true };
        if (picker.Best(gpus) is not { } gpu)
            return Cpu("No GPU can be used.", picker.Warnings);
        try
        {
            (bool takesGpu, gpu.Reason) = Decide(cost, cpu, measure(sample, gpu), gpu.DeviceName);
            return takesGpu ? gpu : Cpu(gpu.Reason, gpu.Warnings);
        }
        catch (DeviceException failure)
        {
            return Cpu($"{gpu.DeviceName} could not be timed.", [.. gpu.Warnings, failure.Message]);
        }
    }
}
