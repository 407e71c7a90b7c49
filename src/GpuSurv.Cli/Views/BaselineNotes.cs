namespace GpuSurv.Cli;

/// <summary>What must be said of a baseline of any kind.</summary>
internal static class BaselineNotes
{
    /// <summary>Null without late entry.</summary>
    public static string? Condition(Baseline? baseline) =>
        baseline is { Start: > 0 }
            ? $"Curves are conditional on no event by {Format.Short(baseline.Start)}, the first entry."
            : null;
}
