using GpuSurv.Runtime.Backends.Merging;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// Runs many like jobs that are each too small for a back end, such as a study's data sets, a batch at a time. The
/// CPU's threads take a job each. A device takes them in <see cref="LockStep"/>, after a first job alone has shown how
/// much memory one needs.
/// </summary>
/// <param name="backend">Runs them.</param>
/// <param name="jobsPerThread">In a batch on the CPU: enough that few threads wait for the slowest.</param>
internal sealed class SmallJobs(Backend backend, int jobsPerThread)
{
    // On each device. Every job has a host thread, and a few groups from each fill the largest cards.
    private const int MostInLockStep = 256;

    // A job may need more than the first did, and about as much again on the host.
    private const int MemoryMargin = 4;

    // A job in lock-step runs its own small jobs in turn, and they merge with those of its company.
    private readonly DeviceBackend? devices = backend is LockStepBackend ? null : backend as DeviceBackend;

    // The most that a job has held on a device; null before the first.
    private long? peakBytes;

    /// <summary>How many jobs to run next.</summary>
    public int BatchSize()
    {
        if (devices is null)
            return backend.Workers == 1 ? 1 : jobsPerThread * backend.Workers;
        if (peakBytes is not { } peak)
            return 1;
        long bytes = MemoryMargin * Math.Max(1, peak);
        long onHost = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / bytes / devices.Workers;
        return devices.Workers * (int)Math.Clamp(onHost, 1, Math.Min(devices.WaveSize(bytes / 2), MostInLockStep));
    }

    /// <summary>Runs a batch. Each job is given its number in the batch, and the back end to use.</summary>
    public void Run(int count, Action<int, Backend> work)
    {
        if (devices is null)
        {
            Backend each = backend is CpuBackend ? new CpuBackend(Math.Max(1, backend.Workers / count)) : backend;
            Threading.For(count, backend.Workers, index => work(index, each));
            return;
        }

        // Jobs are dealt out to the devices in turn.
        int used = Math.Min(count, devices.Shares.Count);
        int threads = Math.Max(1, devices.HostThreads / used);
        long[] peaks = new long[used];
        Threading.For(used, used, device =>
        {
            int turns = (count - device + used - 1) / used;
            void Work(int turn, Backend own) => work(device + turn * used, own);
            peaks[device] = LockStep.Run(devices, devices.Shares[device], turns, threads, Work);
        });
        peakBytes = Math.Max(peakBytes ?? 0, peaks.Max());
    }
}
