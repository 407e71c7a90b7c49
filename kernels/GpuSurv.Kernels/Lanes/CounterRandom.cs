namespace GpuSurv.Kernels;

/// <summary>
/// Random numbers as a pure function of a key and a counter (the SplitMix64 mixer of Steele, Lea and Flood 2014),
/// so that a draw does not depend on the thread, the batch or the device that makes it.
/// </summary>
internal static class CounterRandom
{
    private const ulong GoldenGamma = 0x9E3779B97F4A7C15;
    private const double TwoToMinus53 = 1.0 / (1L << 53);

    /// <summary>The key of an independent stream within another key.</summary>
    public static long Key(long key, long stream) => (long)Mix(Mix((ulong)key) + ((ulong)stream + 1) * GoldenGamma);

    /// <summary>Uniform on [0, 1).</summary>
    public static double Uniform(long key, long counter) =>
        (long)(Mix((ulong)key + ((ulong)counter + 1) * GoldenGamma) >> 11) * TwoToMinus53;

    private static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}
