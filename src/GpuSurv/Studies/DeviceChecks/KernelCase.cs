using GpuSurv.Runtime.Backends;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>A tiny job that reaches some kernels, and whose numbers a device must share with the CPU.</summary>
/// <param name="Name">What a report calls it.</param>
/// <param name="Numbers">Runs it at the place given. A number that is not finite fails the check.</param>
internal sealed record KernelCase(string Name, Func<CheckRun, IEnumerable<double>> Numbers)
{
    /// <summary>
    /// Solvers stop within about a hundredth of this, and floats round within it, so a larger difference is a fault.
    /// </summary>
    public const double Tolerance = 1e-4;

    /// <summary>On some devices, or on one CPU thread if they are null.</summary>
    public double[] Run(DeviceBackend? devices, CancellationToken cancellation = default) =>
        [.. Numbers(new CheckRun(devices, cancellation))];

    /// <summary>
    /// The largest |a − b| / max(1, |a|); infinite if the numbers do not pair up, or one is not finite.
    /// </summary>
    public static double Difference(double[] cpu, double[] device)
    {
        if (cpu.Length == 0 || cpu.Length != device.Length || !cpu.Concat(device).All(double.IsFinite))
            return double.PositiveInfinity;
        return cpu.Zip(device, (a, b) => Math.Abs(a - b) / Math.Max(1, Math.Abs(a))).Max();
    }
}
