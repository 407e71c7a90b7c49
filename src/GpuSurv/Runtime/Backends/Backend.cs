namespace GpuSurv.Runtime.Backends;

/// <summary>
/// A place to compute, for the length of one job. It knows memory, launches and products, and no statistics.
/// </summary>
internal abstract class Backend
{
    public abstract BackendKind Kind { get; }

    /// <summary>The name that results carry.</summary>
    public string Name => Kind.ToString().ToLowerInvariant();

    /// <summary>How many workspaces can be busy at once.</summary>
    public abstract int Workers { get; }

    /// <summary>The threads for whatever the host computes during the job.</summary>
    public virtual int HostThreads => Workers;

    /// <summary>Whether iterations and first passes run in floats, for doubles to confirm.</summary>
    public virtual bool UsesFloats => false;

    public virtual string DeviceName => Placement.Processor;

    /// <summary>Why auto chose it.</summary>
    public string? Reason { get; set; }

    /// <summary>What the choice has to warn of, such as a card that was busy.</summary>
    public IReadOnlyList<string> Warnings { get; set; } = [];

    /// <summary>What results say of where they were computed.</summary>
    public Placement Placement => new(DeviceName, UsesFloats ? Placement.Floats : Placement.Doubles, Reason);

    /// <summary>The processor with <see cref="HostThreads"/> threads, for the parts of a job that stay there.</summary>
    public CpuBackend Host => this as CpuBackend ?? new CpuBackend(HostThreads);

    public Counters Counters { get; } = new();

    /// <summary>How many fits should run together, given the memory that each needs.</summary>
    public abstract int WaveSize(long bytesPerFit);

    /// <summary>A workspace with the whole back end to itself. Every other workspace can read what it holds.</summary>
    public Workspace Open() => Open(1);

    /// <summary>
    /// A workspace for one of so many tasks that the caller runs at once. Successive turns take successive devices.
    /// </summary>
    public virtual Workspace OpenInTurn(int turn, int sharers) => Open(sharers);

    /// <summary>
    /// Runs independent tasks, as many at once as the back end allows, each in a workspace of its own.
    /// </summary>
    public virtual void ForEach(int count, Action<int, Workspace> task)
    {
        int busy = Math.Min(Workers, count);
        Threading.For(count, busy, index =>
        {
            using Workspace workspace = Open(busy);
            task(index, workspace);
        });
    }

    /// <summary>A workspace that shares the back end with others, <paramref name="sharers"/> in all.</summary>
    protected abstract Workspace Open(int sharers);
}

/// <summary>The traffic between the host and a device.</summary>
internal sealed class Counters
{
    private long launches;
    private long transfers;
    private long bytes;

    public long Launches => Interlocked.Read(ref launches);

    public long Transfers => Interlocked.Read(ref transfers);

    public long Bytes => Interlocked.Read(ref bytes);

    public void CountLaunch() => Interlocked.Increment(ref launches);

    public void CountTransfer(long size)
    {
        Interlocked.Increment(ref transfers);
        Interlocked.Add(ref bytes, size);
    }
}
