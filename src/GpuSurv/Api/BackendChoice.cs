using GpuSurv.Runtime.Backends;

namespace GpuSurv.Api;

/// <summary>Picks the back end for a job.</summary>
internal static class BackendChoice
{
    public static Backend For(RunOptions options, double cost, CancellationToken cancellation = default)
    {
        Check(options);
        if (options.OuterDevices is { } outer)
            return outer;
        if (Wanted(options) == BackendKind.Cpu)
            return new CpuBackend(Threads(options));
        if (!IsAutomatic(options))
            return Named(options);
        Timing Measure(SampleJob sample, Backend backend) => JobTiming.ForChoice(sample, backend, cancellation);
        return new AutoChoice(options, () => DeviceCatalog.Entries, Measure).For(cost);
    }

    /// <summary>The best of the devices that the options name; of all GPUs, if they name none.</summary>
    public static DeviceBackend Named(RunOptions options)
    {
        Check(options);
        if (Wanted(options) == BackendKind.Cpu)
            throw new InputException("The cpu back end has no device. Name cuda, opencl or emulator.");
        var picker = new DevicePicker(options);
        return picker.Best(Candidates(options)) ?? throw picker.Failure();
    }

    /// <summary>
    /// Where a job goes on after a failure: on a device with more memory, if that is what it lacked, or on the CPU, if
    /// nobody named a device. Null if it must stop.
    /// </summary>
    public static Backend? After(DeviceException failure, Backend failed, RunOptions options)
    {
        if (options.OuterDevices is not null)
            return null;
        Backend? next = failure.IsOutOfMemory && failed is DeviceBackend small ? Roomier(small, options) : null;
        if (next is not null)
        {
            next.Warnings = [$"The job moved to {next.DeviceName}, since {failed.DeviceName} had too little memory."];
            return next;
        }

        if (!IsAutomatic(options) || failed is CpuBackend)
            return null;
        return new CpuBackend(Threads(options))
        {
            Reason = $"{failed.DeviceName} stopped during the job.",
            Warnings = [$"The job finished on the CPU, after the {failed.Name} back end stopped. {failure.Message}"],
        };
    }

    public static int Threads(RunOptions options) => options.Threads ?? Environment.ProcessorCount;

    private static void Check(RunOptions options)
    {
        if (options.Threads < 1)
            throw new InputException($"The number of threads must be at least 1, not {options.Threads}.");
        if (options.DeviceMemory < 1)
            throw new InputException($"The device memory must be positive, not {options.DeviceMemory}.");
        if (options.DoublePrecision && options.ForcesFloats)
            throw new InputException("Both floats and doubles were asked for. Choose one.");
        if (!Enum.IsDefined(Wanted(options)))
            throw new InputException($"{options.Backend} is not a back end.");
        if (options.Device is not null && Wanted(options) == BackendKind.Cpu)
            throw new InputException($"The cpu back end cannot run on the device '{options.Device}'. Name only one.");
    }

    private static BackendKind Wanted(RunOptions options) => options.Backend ?? FromEnvironment();

    private static bool IsAutomatic(RunOptions options) =>
        Wanted(options) == BackendKind.Auto && options.Device is null;

    private static DeviceBackend? Roomier(DeviceBackend small, RunOptions options)
    {
        var picker = new DevicePicker(options) { TooSmall = small.Capacity, ChecksAnswers = IsAutomatic(options) };
        DeviceBackend? roomier = picker.Best(Candidates(options));
        roomier?.Reason = IsAutomatic(options) ? $"{small.DeviceName} had too little memory." : null;
        return roomier;
    }

    /// <summary>The devices that the options allow. There is at least one.</summary>
    private static CatalogEntry[] Candidates(RunOptions options)
    {
        BackendKind kind = Wanted(options);
        CatalogEntry[] ofKind =
        [
            .. DeviceCatalog.Entries.Where(entry => kind == entry.Kind || kind == BackendKind.Auto),
        ];
        if (ofKind.Length == 0)
        {
            throw new InputException(
                $"The {kind.ToString().ToLowerInvariant()} back end cannot run here: "
                    + $"{DeviceCatalog.Absence(kind)}. Use cpu or auto."
            );
        }

        if (options.Device is { } device)
            return Matching(ofKind, device.Trim());
        if (kind != BackendKind.Auto)
            return ofKind;
        CatalogEntry[] gpus = Array.FindAll(ofKind, entry => entry.IsGpu);
        return gpus.Length > 0
            ? gpus
            : throw new InputException(
                $"There is no GPU here: {DeviceCatalog.Absence(BackendKind.Cuda)}. {Choices(ofKind)}"
            );
    }

    /// <summary>One or two digits are a device's number. More, as in 4090, are part of a name.</summary>
    private static CatalogEntry[] Matching(CatalogEntry[] entries, string device)
    {
        const StringComparison AnyCase = StringComparison.OrdinalIgnoreCase;
        bool isNumber = device.Length <= 2 && device.All(char.IsAsciiDigit);
        CatalogEntry[] matches = Array.FindAll(entries, entry =>
            isNumber ? $"{entry.Number}" == device : entry.Name.Equals(device, AnyCase)
        );
        if (matches.Length == 0 && !isNumber)
            matches = Array.FindAll(entries, entry => entry.Name.Contains(device, AnyCase));
        if (matches.Length > 0)
            return matches;
        string fault = DeviceCatalog.DriverFault() is { } why ? $" No NVIDIA card is listed: {why}." : "";
        throw new InputException($"There is no device '{device}'. {Choices(entries)}{fault}");
    }

    private static string Choices(CatalogEntry[] entries) =>
        $"You can name {string.Join(" or ", entries.Select(entry => entry.Label))}.";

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
