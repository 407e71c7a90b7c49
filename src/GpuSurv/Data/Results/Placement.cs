namespace GpuSurv;

/// <summary>Where a job ran.</summary>
/// <param name="Device">The device's name, with "2 × " before it if two shared the job; or "processor".</param>
/// <param name="Precision">
/// "doubles"; or "floats", if the kernels that have a form in floats used it, for doubles to confirm.
/// </param>
/// <param name="Reason">Why <see cref="BackendKind.Auto"/> chose it; null if there was no choice to make.</param>
public sealed record Placement(string Device, string Precision, string? Reason)
{
    internal const string Processor = "processor";
    internal const string Floats = "floats";
    internal const string Doubles = "doubles";
}
