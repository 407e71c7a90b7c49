namespace GpuSurv.Runtime.Backends;

/// <summary>
/// Devices of one make that ILGPU drives. What a job shares is mirrored on all of them, at the same addresses, and each
/// wave of fits runs on one.
/// </summary>
/// <param name="devices">The devices.</param>
/// <param name="memory">The most bytes that this job may hold on each.</param>
/// <param name="hostThreads">By default, one for each processor.</param>
/// <param name="usesFloats">False for doubles throughout.</param>
internal class DeviceBackend(
    IReadOnlyList<ComputeDevice> devices,
    long memory = long.MaxValue,
    int? hostThreads = null,
    bool usesFloats = true
) : Backend
{
    // A group for each fit: this many fill the largest cards.
    private const int LargestWave = 2048;

    private readonly DeviceShare[] shares = [.. devices.Select(device => new DeviceShare(device, memory))];

    // Work that a task starts must stay on the task's device, where its arrays are.
    private readonly AsyncLocal<DeviceShare?> current = new();

    public DeviceBackend(ComputeDevice device)
        : this([device]) { }

    public override BackendKind Kind => devices[0].Kind;

    public override int Workers => current.Value is null ? shares.Length : 1;

    public override int HostThreads => hostThreads ?? Environment.ProcessorCount;

    public override bool UsesFloats => usesFloats;

    public override string DeviceName => devices.Count > 1 ? $"{devices.Count} × {devices[0].Name}" : devices[0].Name;

    public IReadOnlyList<ComputeDevice> Devices => devices;

    public IReadOnlyList<DeviceShare> Shares => shares;

    /// <summary>The bytes that the job can have on each device.</summary>
    public long Capacity => devices.Min(device => device.Capacity);

    // Half of the room is kept back, for Hessians that grow.
    public override int WaveSize(long bytesPerFit) =>
        (int)Math.Clamp(shares.Min(share => share.Room) / 2 / Math.Max(1, bytesPerFit), 1, LargestWave);

    public override Workspace OpenInTurn(int turn, int sharers) =>
        new DeviceWorkspace([current.Value ?? shares[turn % shares.Length]], Counters);

    public override void ForEach(int count, Action<int, Workspace> task)
    {
        if (Workers == 1)
        {
            base.ForEach(count, task);
            return;
        }

        Threading.For(Math.Min(count, shares.Length), shares.Length, device =>
        {
            current.Value = shares[device];
            try
            {
                // Tasks are dealt out to the devices in turn.
                int turns = (count - device + shares.Length - 1) / shares.Length;
                base.ForEach(turns, (turn, workspace) => task(device + turn * shares.Length, workspace));
            }
            finally
            {
                current.Value = null;
            }
        });
    }

    protected override Workspace Open(int sharers) =>
        new DeviceWorkspace(current.Value is { } share ? [share] : shares, Counters, HostThreads);
}

/// <summary>One job's account of its memory on one device.</summary>
internal sealed class DeviceShare(ComputeDevice device, long memory)
{
    private long held;

    public ComputeDevice Device => device;

    public long Limit => Math.Min(memory, device.Capacity);

    public long Room => Math.Min(memory - Interlocked.Read(ref held), device.Capacity - device.Used);

    public void Require(long bytes)
    {
        long needed = Interlocked.Read(ref held) + bytes;
        if (needed > device.Capacity && memory >= device.Capacity)
            throw DeviceException.TooLarge(device);
        if (needed > Limit)
        {
            throw new DeviceException(
                $"The job needs more than the {Limit / 1e6:N1} MB that it may use on {device.Name}. "
                    + "Allow it more, or use the cpu back end."
            );
        }
    }

    public void Add(long bytes) => Interlocked.Add(ref held, bytes);
}
