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

/// <summary>An axis fitted to data: maps values to pixels, and chooses round ticks.</summary>
internal sealed class Scale
{
    private readonly Axis axis;
    private readonly double low;
    private readonly double high;
    private readonly double from;
    private readonly double to;

    public Scale(Axis axis, IEnumerable<double> values, double from, double to)
    {
        this.axis = axis;
        (this.from, this.to) = axis.Reversed ? (to, from) : (from, to);
        double[] finite = [.. values.Select(Transform).Where(double.IsFinite).DefaultIfEmpty(0)];
        double least = axis.Min is { } min ? Transform(min) : finite.Min();
        double most = axis.Max is { } max ? Transform(max) : finite.Max();
        double margin =
            most - least > 1e-12 * Math.Abs(most) ? 0.04 * most - 0.04 * least
            : axis.Log || most == 0 ? 0.5
            : 0.1 * Math.Abs(most);
        (low, high) = axis.Categories is { } categories
            ? (-0.6, categories.Count - 0.4)
            : (axis.Min is null ? least - margin : least, axis.Max is null ? most + margin : most);
        if (!(high > low))
            high = low + margin;
    }

    /// <summary>The pixel of a value. What lies beyond the range, infinities included, lands on its edge.</summary>
    public double this[double value] => from + (to - from) * Math.Clamp((Transform(value) - low) / (high - low), 0, 1);

    public IEnumerable<(double Value, string Label)> Ticks() =>
        axis.Categories?.Select((label, position) => ((double)position, label))
        ?? (axis.Log ? LogTicks() : RoundTicks(low, high)).Select(value =>
            (value, axis.Label(value).Replace('-', '−'))
        );

    private static IEnumerable<double> RoundTicks(double low, double high)
    {
        double rough = (high - low) / 6;
        double power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        double step =
            power
            * (rough / power) switch
            {
                <= 1.01 => 1,
                <= 2.4 => 2,
                <= 6 => 5,
                _ => 10,
            };
        double first = Math.Ceiling(low / step - 1e-9);
        return Enumerable.Range(0, 12).Select(i => (first + i) * step).Where(value => value <= high + 1e-9 * step);
    }

    private IEnumerable<double> LogTicks()
    {
        double decades = high - low;
        if (decades < 0.45)
            return RoundTicks(Math.Pow(10, low), Math.Pow(10, high));
        double[] multiples = decades switch
        {
            < 1 => [1, 1.5, 2, 3, 5, 7],
            < 2.7 => [1, 2, 5],
            _ => [1],
        };
        int stride = (int)Math.Ceiling(decades / 7);
        return Enumerable
            .Range((int)Math.Floor(low), (int)decades + 2)
            .Where(exponent => exponent % stride == 0)
            .SelectMany(exponent => multiples.Select(multiple => multiple * Math.Pow(10, exponent)))
            .Where(value => Transform(value) >= low - 1e-9 && Transform(value) <= high + 1e-9);
    }

    private double Transform(double value) => axis.Log ? Math.Log10(Math.Max(value, 0)) : value;
}
