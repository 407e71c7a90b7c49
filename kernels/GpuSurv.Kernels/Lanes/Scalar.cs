namespace GpuSurv.Kernels;

/// <summary>
/// Comparisons without the framework's handling of NaN and signed zero, which is slow on a CPU and absent on a device.
/// </summary>
internal static class Scalar
{
    [MethodImpl(AggressiveInlining)]
    public static double Max(double a, double b) => a > b ? a : b;

    [MethodImpl(AggressiveInlining)]
    public static double Min(double a, double b) => a < b ? a : b;

    [MethodImpl(AggressiveInlining)]
    public static double Clamp(double value, double low, double high) => Min(Max(value, low), high);
}
