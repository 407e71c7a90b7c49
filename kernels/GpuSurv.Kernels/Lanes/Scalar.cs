namespace GpuSurv.Kernels;

/// <summary>
/// Comparisons without the framework's handling of NaN and signed zero, which is slow on a CPU and absent on a device.
/// Where either number is NaN, they give the second.
/// </summary>
internal static class Scalar
{
    [MethodImpl(AggressiveInlining)]
    public static S Max<S>(S a, S b)
        where S : struct, IScalar<S> => a > b ? a : b;

    [MethodImpl(AggressiveInlining)]
    public static S Min<S>(S a, S b)
        where S : struct, IScalar<S> => a < b ? a : b;

    [MethodImpl(AggressiveInlining)]
    public static S Clamp<S>(S value, S low, S high)
        where S : struct, IScalar<S> => Min(Max(value, low), high);

    // Both ways round, for the reason given in One. Going through that type would use up callers' budgets for inlining.
    [MethodImpl(AggressiveInlining)]
    public static double Max(double a, double b) => a > b & b < a ? a : b;

    [MethodImpl(AggressiveInlining)]
    public static double Min(double a, double b) => a < b & b > a ? a : b;

    [MethodImpl(AggressiveInlining)]
    public static double Clamp(double value, double low, double high) => Min(Max(value, low), high);
}
