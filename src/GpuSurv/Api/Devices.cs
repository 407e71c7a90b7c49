using GpuSurv.Api;
using GpuSurv.Runtime.Backends;

namespace GpuSurv;

/// <summary>Something that a job might run on.</summary>
/// <param name="Backend">The back end that drives it.</param>
/// <param name="Name">The device's name.</param>
/// <param name="Usable">Whether it is present and gave the CPU's answer to a small problem.</param>
/// <param name="Detail">What it offers, or why it cannot be used.</param>
public sealed record DeviceInfo(BackendKind Backend, string Name, bool Usable, string Detail)
{
    /// <summary>
    /// What <see cref="RunOptions.Device"/> calls it; null for the CPU, and where there is no device.
    /// </summary>
    public int? Number { get; init; }

    /// <summary>Its driver and that driver's version, if it has one.</summary>
    public string? Driver { get; init; }
}

/// <summary>The back ends of this machine.</summary>
public static class Devices
{
    /// <summary>
    /// Lists the CPU and every device, checking each against the CPU. A back end with no device gets an entry that says
    /// why.
    /// </summary>
    public static IReadOnlyList<DeviceInfo> List()
    {
        List<DeviceInfo> devices =
        [
            new(
                BackendKind.Cpu,
                Placement.Processor,
                true,
                $"{Environment.ProcessorCount} threads, {CpuBackend.Width} doubles a vector"
            ),
        ];
        foreach (BackendKind kind in (BackendKind[])[BackendKind.Cuda, BackendKind.OpenCL, BackendKind.Emulator])
        {
            DeviceInfo[] found = [.. DeviceCatalog.Entries.Where(entry => entry.Kind == kind).Select(Describe)];
            devices.AddRange(found.Length > 0 ? found : [new(kind, "none", false, DeviceCatalog.Absence(kind))]);
        }

        return devices;
    }

    private static DeviceInfo Describe(CatalogEntry entry)
    {
        string? obstacle = SelfCheck.Obstacle(entry);
        return new(entry.Kind, entry.Name, Usable: obstacle is null, obstacle ?? $"self-check passed; {Offer(entry)}")
        {
            Number = entry.Number,
            Driver = entry.Driver,
        };
    }

    private static string Offer(CatalogEntry entry)
    {
        if (!entry.IsGpu)
            return "not a GPU, so auto passes it over";
        string memory = $"{entry.Device.Value.Capacity >> 20:N0} MB for jobs";
        return entry.HasFastDoubles ? $"{memory}; fast doubles" : memory;
    }
}
