namespace GpuSurv.Cli;

/// <summary>One axis of a chart. Its range comes from the data unless it is given.</summary>
internal sealed record Axis(string Title)
{
    public bool Log { get; init; }

    /// <summary>Runs from the largest value to the smallest.</summary>
    public bool Reversed { get; init; }

    public double? Min { get; init; }

    public double? Max { get; init; }

    /// <summary>
    /// Labels for the positions 0, 1, 2 and so on, in place of numbers. On a vertical axis the first is at the top.
    /// </summary>
    public IReadOnlyList<string>? Categories { get; init; }

    /// <summary>Words a tick.</summary>
    public Func<double, string> Label { get; init; } = Format.Short;

    /// <summary>A second label for each tick, on the far side of the plot: above it, or to its right.</summary>
    public Func<double, string>? FarLabel { get; init; }
}
