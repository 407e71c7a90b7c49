namespace GpuSurv;

/// <summary>Picks the back end for a job.</summary>
internal static class BackendChoice
{
    // Starting a device and compiling its kernels takes seconds, in which one CPU thread does about this many
    // multiply-adds.
    private const double CostWorthAGpu = 1e11;

    public static Backend For(RunOptions options, double cost)
    {
        int threads = options.Threads ?? Environment.ProcessorCount;
        if (threads < 1)
            throw new InputException($"The number of threads must be at least 1, not {threads}.");
        long memory = options.DeviceMemory ?? long.MaxValue;
        if (memory < 1)
            throw new InputException($"The device memory must be positive, not {memory}.");
        return Wanted(options) switch
        {
            BackendKind.Cpu => new CpuBackend(threads),
            BackendKind.Auto => Automatic(threads, cost, () => DeviceCatalog.Entries, memory),
            var kind when Enum.IsDefined(kind) => Together(
                DeviceCatalog.Entries.Where(entry => entry.Kind == kind && entry.Obstacle is null),
                memory
            )
                ?? throw new InputException(
                    $"The {kind.ToString().ToLowerInvariant()} back end cannot run here: "
                        + $"{DeviceCatalog.Absence(kind)}. Use cpu or auto."
                ),
            var kind => throw new InputException($"{kind} is not a back end."),
        };
    }

    public static BackendKind Wanted(RunOptions options) => options.Backend ?? FromEnvironment();

    public static Backend Automatic(
        int threads,
        double cost,
        Func<IEnumerable<CatalogEntry>> devices,
        long memory = long.MaxValue
    ) =>
        (
            cost < CostWorthAGpu * threads
                ? null
                : Together(devices().Where(entry => entry.IsGpu), memory, entry => SelfCheck.Obstacle(entry) is null)
        ) ?? (Backend)new CpuBackend(threads);

    /// <summary>
    /// The first usable device and all others like it. Unlike ones could round differently, and results would then
    /// depend on which did what.
    /// </summary>
    private static DeviceBackend? Together(
        IEnumerable<CatalogEntry> entries,
        long memory,
        Func<CatalogEntry, bool>? usable = null
    ) =>
        entries
            .GroupBy(entry => (entry.Kind, entry.Name))
            .Select(alike => alike.Where(usable ?? (_ => true)).Select(entry => entry.Device.Value).ToArray())
            .FirstOrDefault(devices => devices.Length > 0)
            is { } found
            ? new DeviceBackend(found, memory)
            : null;

    private static BackendKind FromEnvironment()
    {
        string? name = Environment.GetEnvironmentVariable("GPUSURV_BACKEND")?.Trim();
        if (string.IsNullOrEmpty(name))
            return BackendKind.Auto;
        return
            char.IsLetter(name[0]) && Enum.TryParse(name, ignoreCase: true, out BackendKind kind) && !name.Contains(',')
            ? kind
            : throw new InputException($"GPUSURV_BACKEND is '{name}'. It must be auto, cpu, cuda, opencl or emulator.");
    }
}
