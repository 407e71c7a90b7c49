namespace GpuSurv;

/// <summary>A named device failed, or has too little memory for the job. Work saved in a checkpoint is kept.</summary>
public sealed class DeviceException : Exception
{
    internal DeviceException(string message, Exception? innerException = null)
        : base(message, innerException) { }
}
