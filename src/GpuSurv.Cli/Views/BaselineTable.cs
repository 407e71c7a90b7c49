namespace GpuSurv.Cli;

/// <summary>How a model's baseline is written to a file.</summary>
/// <param name="Header">The columns' names.</param>
/// <param name="Rows">The rows for a fit with no strata; none if it has no baseline.</param>
internal sealed record BaselineTable(IReadOnlyList<string> Header, Func<FitResult, IEnumerable<object?[]>> Rows);
