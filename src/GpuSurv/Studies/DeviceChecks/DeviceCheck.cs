using GpuSurv.Api;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>How a device did on one job in one precision.</summary>
/// <param name="Job">The job's name.</param>
/// <param name="Precision">As <see cref="Placement.Precision"/>.</param>
/// <param name="Difference">As <see cref="KernelCase.Difference"/>; NaN if the job did not finish.</param>
/// <param name="Error">What stopped it, if anything did.</param>
internal sealed record Verdict(string Job, string Precision, double Difference, string? Error = null)
{
    public bool Passed => Difference <= KernelCase.Tolerance;
}

/// <summary>The seconds that a sample job of one size took on the CPU, and on the device in each precision.</summary>
internal sealed record JobTimes(string Job, string Size, double Cpu, double Floats, double Doubles);

/// <summary>Holds one device to the CPU's answers, in floats and in doubles, and times both.</summary>
internal sealed class DeviceCheck(
    ComputeDevice device,
    int threads,
    IProgress<JobProgress>? progress,
    CancellationToken cancellation
)
{
    private static readonly bool[] UsesFloats = [true, false];

    private readonly List<Verdict> verdicts = [];
    private readonly List<JobTimes> times = [];

    public IReadOnlyList<Verdict> Verdicts => verdicts;

    public IReadOnlyList<JobTimes> Times => times;

    public bool Passed => verdicts.TrueForAll(verdict => verdict.Passed);

    public void Check(IReadOnlyList<KernelCase> cases)
    {
        for (int done = 0; done < cases.Count; done++)
        {
            progress?.Report(new("Checking kernels", done, cases.Count));
            KernelCase each = cases[done];
            double[] expected = each.Run(null, cancellation);
            foreach (bool usesFloats in UsesFloats)
                Judge(each.Name, usesFloats, backend =>
                    KernelCase.Difference(expected, each.Run(backend, cancellation))
                );
        }
    }

    /// <summary>
    /// Each job grows until it lasts some seconds on the device. Its answers are checked at that size too, since some
    /// faults show only on a full card. A device that has failed is not timed.
    /// </summary>
    public void Time(IReadOnlyList<SampleJob> jobs, double seconds)
    {
        for (int done = 0; done < jobs.Count && Passed; done++)
        {
            progress?.Report(new("Timing jobs", done, jobs.Count));
            Time(jobs[done], seconds);
        }
    }

    private static double[] Numbers(object result) =>
        [.. result is ScreenResult screen ? CheckRun.Numbers(screen) : CheckRun.Numbers((FitResult)result)];

    /// <summary>The text of other errors may name files, so their types stand for them.</summary>
    private static string Describe(Exception error) =>
        error is DeviceException or InputException
            ? error.Message
            : $"{error.GetType().Name}, from {error.GetBaseException().GetType().Name}.";

    private void Time(SampleJob job, double seconds)
    {
        Timing? inFloats = null;
        Timing? inDoubles = null;
        Timing? onCpu = null;
        Judge(job.Name, usesFloats: true, backend =>
        {
            inFloats = JobTiming.Measure(job, backend, seconds, cancellation);
            onCpu = JobTiming.MeasureAt(job, new CpuBackend(threads), inFloats.Scale, cancellation);
            return KernelCase.Difference(Numbers(onCpu.Result!), Numbers(inFloats.Result!));
        });
        if (inFloats is null || onCpu is null)
            return;
        Judge(job.Name, usesFloats: false, backend =>
        {
            inDoubles = JobTiming.MeasureAt(job, backend, inFloats.Scale, cancellation);
            return KernelCase.Difference(Numbers(onCpu.Result!), Numbers(inDoubles.Result!));
        });
        string size = $"{inFloats.Scale * job.LeastUnits:N0} {job.Unit}";
        if (Passed)
            times.Add(new(job.Name, size, onCpu.Seconds, inFloats.Seconds, inDoubles!.Seconds));
    }

    private void Judge(string job, bool usesFloats, Func<DeviceBackend, double> difference)
    {
        var backend = new DeviceBackend([device], hostThreads: threads, usesFloats: usesFloats);
        string precision = backend.Placement.Precision;
        try
        {
            var verdict = new Verdict(job, precision, difference(backend));
            bool wasIdle = backend.Counters.Launches == 0;
            verdicts.Add(wasIdle ? new(job, precision, double.NaN, "No kernel ran on the device.") : verdict);
        }
        catch (Exception error) when (error is not (OperationCanceledException or OutOfMemoryException))
        {
            // Wrong numbers from a device can trip anything that reads them, and each such failure is a finding.
            verdicts.Add(new(job, precision, double.NaN, Describe(error)));
        }
    }
}
