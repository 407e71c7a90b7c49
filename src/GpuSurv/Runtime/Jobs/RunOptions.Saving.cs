using GpuSurv.Runtime.Backends;

namespace GpuSurv;

// The options belong to the lowest layer. Only these are declared here, since they name a checkpoint or a back end.
public abstract partial record RunOptions
{
    /// <summary>Where to save finished work, and to find work saved earlier. By default, nothing is saved.</summary>
    public Checkpoint? Checkpoint { get; init; }

    /// <summary>The devices that an outer job chose. A job inside it runs there too, in the same precision.</summary>
    internal DeviceBackend? OuterDevices { get; init; }
}
