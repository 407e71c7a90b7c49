namespace GpuSurv.Runtime.Backends.Merging;

/// <summary>A device as one job of a <see cref="LockStep"/> sees it. It serves that job's one thread.</summary>
internal sealed class LockStepBackend : DeviceBackend
{
    private readonly LockStepJob job;
    private readonly LockStep step;

    public LockStepBackend(LockStepJob job, LockStep step)
        : base([step.Share.Device], hostThreads: 1, usesFloats: step.Backend.UsesFloats)
    {
        this.job = job;
        this.step = step;
    }

    public override int WaveSize(long bytesPerFit) => step.Backend.WaveSize(bytesPerFit);

    public override Workspace OpenInTurn(int turn, int sharers) => Open(sharers);

    protected override Workspace Open(int sharers) => new LockStepWorkspace(job, step);

    /// <summary>Turns every request into a command that waits for the next round.</summary>
    private sealed class LockStepWorkspace(LockStepJob job, LockStep step)
        : DeviceWorkspace([step.Share], step.Backend.Counters)
    {
        public override Workspace Scope() => new LockStepWorkspace(job, step);

        public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
        {
            if (items > 0)
                job.Add(new LaunchCommand<TKernel>(MergedEntryPoints.Team, kernel, items, cost));
        }

        public override void RunOnDevice<TKernel>(in TKernel kernel, int items, long cost)
        {
            if (items > 0)
                job.Add(new LaunchCommand<TKernel>(MergedEntryPoints.Device, kernel, items, cost));
        }

        protected override long Allocate(long bytes) => job.Allocate(bytes);

        protected override void Release(long address) => job.Release(address);

        protected override void Write(long address, ReadOnlySpan<byte> bytes)
        {
            if (!bytes.IsEmpty)
                job.Write(address, bytes);
        }

        protected override void WriteAhead(long address, ReadOnlySpan<byte> bytes) => Write(address, bytes);

        protected override void Read(long address, Span<byte> bytes)
        {
            if (!bytes.IsEmpty)
                job.Read(address, bytes);
        }
    }
}
