namespace GpuSurv.Runtime.Backends;

/// <summary>A device that ILGPU found.</summary>
/// <param name="Kind">The back end that drives it.</param>
/// <param name="Name">Its maker's name for it.</param>
/// <param name="IsGpu">False for the emulator and for OpenCL on a processor.</param>
/// <param name="Obstacle">Why it can never be used; null if it can.</param>
/// <param name="Device">The device, started on first use. That throws a DeviceException while it is busy.</param>
internal sealed record CatalogEntry(
    BackendKind Kind,
    string Name,
    bool IsGpu,
    string? Obstacle,
    Lazy<ComputeDevice> Device
)
{
    // Cards for data centres run doubles at a half or a third of their float rate, and others at 1/24 or less.
    private const int FastDoubleSlowdown = 4;
    private const int UsualDoubleSlowdown = 64;

    // About this share of a job's arithmetic stays in doubles when it iterates in floats.
    private const double ShareInDoubles = 0.15;

    /// <summary>What users call it. NVIDIA's cards come first, and so keep CUDA's numbers.</summary>
    public int Number { get; init; }

    /// <summary>The driver and its version.</summary>
    public string? Driver { get; init; }

    /// <summary>Float lanes times the clock in MHz.</summary>
    public double FloatRate { get; init; }

    /// <summary>How many times faster floats are than doubles; null if the driver does not tell.</summary>
    public int? DoubleSlowdown { get; init; }

    public bool HasFastDoubles => DoubleSlowdown <= FastDoubleSlowdown;

    /// <summary>For messages.</summary>
    public string Label => $"device {Number} ({Name})";

    /// <summary>
    /// Starts the device, and measures its free memory. Gives why it cannot be used now; null if it can.
    /// </summary>
    public string? ObstacleNow()
    {
        if (Obstacle is not null)
            return Obstacle;
        try
        {
            Device.Value.MeasureMemory();
            return null;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Drivers fail in many ways, and each is a reason to pass the device over.
            return $"it failed to start: {(error as DeviceException)?.Cause ?? error.Message}";
        }
    }

    /// <summary>A rough rate of work, good only for ranking devices.</summary>
    public double Rank(bool usesFloats)
    {
        double inDoubles = usesFloats ? ShareInDoubles : 1;
        return FloatRate / (1 - inDoubles + inDoubles * (DoubleSlowdown ?? UsualDoubleSlowdown));
    }
}
