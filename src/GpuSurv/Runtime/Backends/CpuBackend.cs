using System.Runtime.Intrinsics;

namespace GpuSurv.Runtime.Backends;

/// <summary>The processor: threads across waves of fits, and within a wave when there are threads to spare.</summary>
internal sealed class CpuBackend(int threads) : Backend
{
    // Fits that share a pass over the design: as many as one register tile takes.
    private const int LargestWave = 6;

    // Every thread holds a wave, so this bounds the memory of a job on a machine with many cores.
    private const long WaveBytes = 256L << 20;

    public override BackendKind Kind => BackendKind.Cpu;

    public override int Workers => threads;

    /// <summary>The number of doubles in a vector.</summary>
    public static int Width => Vector512.IsHardwareAccelerated ? Wide512.Width : Wide.Width;

    public override int WaveSize(long bytesPerFit) =>
        (int)Math.Clamp(WaveBytes / Math.Max(1, bytesPerFit), 1, LargestWave);

    protected override Workspace Open(int sharers)
    {
        int share = Math.Max(1, threads / sharers);
        return Vector512.IsHardwareAccelerated ? new CpuWorkspace<Wide512>(share) : new CpuWorkspace<Wide>(share);
    }
}
