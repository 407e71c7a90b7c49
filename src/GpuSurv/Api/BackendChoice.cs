using GpuSurv.Runtime.Backends;

namespace GpuSurv.Api;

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
        if (options.DoublePrecision && options.ForcesFloats)
            throw new InputException("Single and double precision were both asked for. Choose one.");
        if (options.OuterDevices is { } outer)
            return outer;
        bool usesFloats = options.ForcesFloats || !(options.DoublePrecision || DoublesInEnvironment());
        return Wanted(options) switch
        {
            BackendKind.Cpu => new CpuBackend(threads),
            BackendKind.Auto => Automatic(threads, cost, () => DeviceCatalog.Entries, memory, usesFloats),
            var kind => Named(kind, memory, threads, usesFloats),
        };
    }

    public static BackendKind Wanted(RunOptions options) => options.Backend ?? FromEnvironment();

    /// <summary>
    /// A GPU that passes its self-check, if the job is long enough to repay starting it; else the CPU.
    /// </summary>
    public static Backend Automatic(
        int threads,
        double cost,
        Func<IEnumerable<CatalogEntry>> devices,
        long memory = long.MaxValue,
        bool usesFloats = true
    )
    {
        if (cost < CostWorthAGpu * threads)
            return new CpuBackend(threads);
        IEnumerable<CatalogEntry> gpus = devices().Where(entry => entry.IsGpu);
        Backend? checkedGpus = FirstOfAMake(
            gpus,
            entry => SelfCheck.Obstacle(entry) is null,
            memory,
            threads,
            usesFloats
        );
        return checkedGpus ?? new CpuBackend(threads);
    }

    private static DeviceBackend Named(BackendKind kind, long memory, int threads, bool usesFloats)
    {
        if (!Enum.IsDefined(kind))
            throw new InputException($"{kind} is not a back end.");
        IEnumerable<CatalogEntry> ofKind = DeviceCatalog.Entries.Where(entry => entry.Kind == kind);
        return FirstOfAMake(ofKind, entry => entry.Obstacle is null, memory, threads, usesFloats)
            ?? throw new InputException(
                $"The {kind.ToString().ToLowerInvariant()} back end cannot run here: "
                    + $"{DeviceCatalog.Absence(kind)}. Use cpu or auto."
            );
    }

    /// <summary>
    /// The first usable device and all others like it. Unlike ones could round differently, and results would then
    /// depend on which did what.
    /// </summary>
    private static DeviceBackend? FirstOfAMake(
        IEnumerable<CatalogEntry> entries,
        Func<CatalogEntry, bool> usable,
        long memory,
        int threads,
        bool usesFloats
    )
    {
        foreach (IEnumerable<CatalogEntry> alike in entries.GroupBy(entry => (entry.Kind, entry.Name)))
        {
            ComputeDevice[] devices = [.. alike.Where(usable).Select(entry => entry.Device.Value)];
            if (devices.Length > 0)
                return new DeviceBackend(devices, memory, threads, usesFloats);
        }

        return null;
    }

    private static bool DoublesInEnvironment() =>
        Environment.GetEnvironmentVariable("GPUSURV_DOUBLES")?.Trim() switch
        {
            null or "" or "0" => false,
            "1" => true,
            var other => throw new InputException($"GPUSURV_DOUBLES is '{other}'. It must be 0 or 1."),
        };

    private static BackendKind FromEnvironment()
    {
        string? name = Environment.GetEnvironmentVariable("GPUSURV_BACKEND")?.Trim();
        if (string.IsNullOrEmpty(name))
            return BackendKind.Auto;

        // Enum.TryParse would also take a number, or a list of names.
        bool isOneWord = char.IsLetter(name[0]) && !name.Contains(',');
        if (isOneWord && Enum.TryParse(name, ignoreCase: true, out BackendKind kind))
            return kind;
        throw new InputException($"GPUSURV_BACKEND is '{name}'. It must be auto, cpu, cuda, opencl or emulator.");
    }
}
