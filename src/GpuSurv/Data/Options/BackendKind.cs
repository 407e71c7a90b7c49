namespace GpuSurv;

/// <summary>Where the arithmetic runs. A named back end never falls back to another.</summary>
public enum BackendKind
{
    /// <summary>
    /// A GPU if the job is large enough to gain and the device agrees with the CPU on a quick check; otherwise the CPU.
    /// </summary>
    Auto,

    /// <summary>The processor's vector units and threads.</summary>
    Cpu,

    /// <summary>An NVIDIA GPU.</summary>
    Cuda,

    /// <summary>An OpenCL device with double precision.</summary>
    OpenCL,

    /// <summary>ILGPU's emulator. Very slow: for checking kernels on tiny data only.</summary>
    Emulator,
}
