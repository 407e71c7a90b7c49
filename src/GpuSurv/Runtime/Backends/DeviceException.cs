using GpuSurv.Runtime.Backends;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace GpuSurv;

/// <summary>
/// A named device failed, is busy, or has too little memory for the job. Work saved in a checkpoint is kept.
/// </summary>
public sealed class DeviceException : Exception
{
    internal DeviceException(string message, Exception? innerException = null)
        : base(message, innerException) { }

    /// <summary>Whether a device with more free memory might do the job.</summary>
    internal bool IsOutOfMemory { get; init; }

    /// <summary>What the driver said, as a phrase.</summary>
    internal string? Cause { get; private init; }

    internal static DeviceException TooLarge(ComputeDevice device)
    {
        string message =
            $"The job needs more memory than {device.Name} can give, with {device.MemoryInWords}. "
            + "Free some of it, or use the cpu back end.";
        return new(message) { IsOutOfMemory = true };
    }

    internal static DeviceException Of(string device, AcceleratorException error)
    {
        (string cause, bool isOutOfMemory) = error switch
        {
            CudaException cuda => (CudaDriver.Describe(cuda), CudaDriver.IsOutOfMemory(cuda)),
            CLException openCL => ($"{openCL.Error}", openCL.Error == CLError.CL_MEM_OBJECT_ALLOCATION_FAILURE),
            _ => (error.Message, false),
        };
        return new($"The device {device} failed: {cause}.", error) { Cause = cause, IsOutOfMemory = isOutOfMemory };
    }
}
