namespace GpuSurv;

/// <summary>
/// The independent units behind sandwich errors. A bootstrap, which then replaces those errors, draws the same units.
/// </summary>
/// <param name="Units">How many there are.</param>
/// <param name="Clustered">Whether they are clusters. If not, they are subjects.</param>
/// <param name="Weighted">Whether there are sampling weights.</param>
public sealed record SandwichSummary(double Units, bool Clustered, bool Weighted);
