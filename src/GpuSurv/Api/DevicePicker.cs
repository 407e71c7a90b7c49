using GpuSurv.Runtime.Backends;

namespace GpuSurv.Api;

/// <summary>
/// Picks the best device that can be used, and all others like it. Unlike ones could round differently, and results
/// would then depend on which did what. A device is started only when all that rank above it are passed over.
/// </summary>
internal sealed class DevicePicker(RunOptions options)
{
    // A card with less of its memory free is at work for another program, and is taken only as a last resort.
    private const double UsualFreeShare = 0.1;

    private readonly List<(CatalogEntry Entry, string Why)> passedOver = [];

    /// <summary>Whether a device must pass its <see cref="SelfCheck"/>.</summary>
    public bool ChecksAnswers { get; init; }

    /// <summary>A capacity in bytes that is known not to hold the job.</summary>
    public long TooSmall { get; init; }

    /// <summary>A sentence for each device that the last search passed over.</summary>
    public string[] Warnings =>
        [.. passedOver.Select(each => $"Passed over {each.Entry.Label}: {each.Why.TrimEnd('.')}.")];

    /// <summary>Null if none can be used.</summary>
    public DeviceBackend? Best(IReadOnlyList<CatalogEntry> entries) =>
        Best(entries, UsualFreeShare) ?? Best(entries, leastFreeShare: 0);

    /// <summary>
    /// Why there was none. A device that can never be used is bad input, and one that is busy is not.
    /// </summary>
    public Exception Failure()
    {
        string reasons = string.Concat(passedOver.Select(each => $"\n  {each.Entry.Label}: {each.Why}."));
        string message = $"No device can take this job. Use the cpu back end, or auto.{reasons}";
        bool isForGood = passedOver.TrueForAll(each => each.Entry.Obstacle is not null);
        return isForGood ? new InputException(message) : new DeviceException(message);
    }

    private static bool DoublesInEnvironment() =>
        Environment.GetEnvironmentVariable("GPUSURV_DOUBLES")?.Trim() switch
        {
            null or "" or "0" => false,
            "1" => true,
            var other => throw new InputException($"GPUSURV_DOUBLES is '{other}'. It must be 0 or 1."),
        };

    private DeviceBackend? Best(IReadOnlyList<CatalogEntry> entries, double leastFreeShare)
    {
        passedOver.Clear();
        IEnumerable<CatalogEntry> ranked = entries.OrderByDescending(entry =>
            (entry.IsGpu, entry.Rank(UsesFloats(entry)))
        );
        foreach (IEnumerable<CatalogEntry> alike in ranked.GroupBy(entry => (entry.Kind, entry.Name)))
        {
            CatalogEntry[] usable = [.. alike.Where(entry => IsUsable(entry, leastFreeShare))];
            if (usable.Length == 0)
                continue;
            ComputeDevice[] devices = Array.ConvertAll(usable, entry => entry.Device.Value);
            long memory = options.DeviceMemory ?? long.MaxValue;
            return new(devices, memory, BackendChoice.Threads(options), UsesFloats(usable[0])) { Warnings = Warnings };
        }

        return null;
    }

    private bool UsesFloats(CatalogEntry entry) =>
        options.ForcesFloats || !(options.DoublePrecision || DoublesInEnvironment() || entry.HasFastDoubles);

    private bool IsUsable(CatalogEntry entry, double leastFreeShare)
    {
        string? obstacle = entry.ObstacleNow()
            ?? LackOfMemory(entry.Device.Value, leastFreeShare)
            ?? (ChecksAnswers ? SelfCheck.Obstacle(entry) : null);
        if (obstacle is not null)
            passedOver.Add((entry, obstacle));
        return obstacle is null;
    }

    private string? LackOfMemory(ComputeDevice device, double leastFreeShare) =>
        device.Capacity <= TooSmall || device.Available < leastFreeShare * device.TotalMemory
            ? $"it has only {device.MemoryInWords}"
            : null;
}
