namespace GpuSurv;

/// <summary>Picks the back end for a job.</summary>
internal static class BackendChoice
{
    // Starting a device and compiling its kernels takes seconds, in which one CPU thread does about this many multiply-adds.
    private const double CostWorthAGpu = 1e11;

    public static Backend For(RunOptions options, double cost)
    {
        int threads = options.Threads ?? Environment.ProcessorCount;
        if (threads < 1)
            throw new InputException($"The number of threads must be at least 1, not {threads}.");
        return (options.Backend ?? FromEnvironment()) switch
        {
            BackendKind.Cpu => new CpuBackend(threads),
            BackendKind.Auto => Automatic(threads, cost, () => DeviceCatalog.Entries),
            var kind when Enum.IsDefined(kind) => Named(kind),
            var kind => throw new InputException($"{kind} is not a back end."),
        };
    }

    public static Backend Automatic(int threads, double cost, Func<IEnumerable<CatalogEntry>> devices) =>
        cost >= CostWorthAGpu * threads && devices().FirstOrDefault(entry => entry.IsGpu && SelfCheck.Obstacle(entry) is null) is { } gpu
            ? new DeviceBackend(gpu.Device.Value)
            : new CpuBackend(threads);

    private static DeviceBackend Named(BackendKind kind) =>
        DeviceCatalog.Entries.FirstOrDefault(entry => entry.Kind == kind && entry.Obstacle is null) is { } found
            ? new DeviceBackend(found.Device.Value)
            : throw new InputException($"The {kind.ToString().ToLowerInvariant()} back end cannot run here: {DeviceCatalog.Absence(kind)}. Use cpu or auto.");

    private static BackendKind FromEnvironment()
    {
        string? name = Environment.GetEnvironmentVariable("GPUSURV_BACKEND")?.Trim();
        if (string.IsNullOrEmpty(name))
            return BackendKind.Auto;
        return char.IsLetter(name[0]) && Enum.TryParse(name, ignoreCase: true, out BackendKind kind) && !name.Contains(',')
            ? kind
            : throw new InputException($"GPUSURV_BACKEND is '{name}'. It must be auto, cpu, cuda, opencl or emulator.");
    }
}
