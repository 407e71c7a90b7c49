namespace GpuSurv.Studies.DeviceChecks;

/// <summary>
/// The one list of cases that a device is checked with. Run in floats and in doubles, they reach every kernel, and a
/// test fails if they do not.
/// </summary>
internal static class KernelCases
{
    public static IReadOnlyList<KernelCase> All { get; } =
    [
        .. RuntimeCases.All,
        .. HazardCases.All,
        .. ProfileCases.All,
        .. VisitCases.All,
        .. EffectCases.All,
        .. StudyCases.All,
        .. MarkerCases.All,
        .. DosageCases.All,
        .. OutcomeCases.All,
    ];
}
