namespace GpuSurv.Cli;

/// <summary>An axis fitted to data: maps values to pixels, and chooses round ticks.</summary>
internal sealed class Scale
{
    /// <summary>The share of the data's range that is left free at each end, so that marks clear the frame.</summary>
    private const double MarginShare = 0.04;

    /// <summary>Half a category's slot, and a little air.</summary>
    private const double CategoryMargin = 0.6;

    /// <summary>About this many steps between ticks fit a chart of half a page.</summary>
    private const int Steps = 6;

    /// <summary>A tick that rounding puts just outside the range still counts.</summary>
    private const double Slack = 1e-9;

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
        double margin = Margin(least, most);
        if (axis.Categories is { } categories)
        {
            low = -CategoryMargin;
            high = categories.Count - 1 + CategoryMargin;
        }
        else
        {
            low = axis.Min is null ? least - margin : least;
            high = axis.Max is null ? most + margin : most;
        }
        if (!(high > low))
            high = low + margin;
    }

    /// <summary>The pixel of a value. What lies beyond the range, infinities included, lands on its edge.</summary>
    public double this[double value] => from + (to - from) * Math.Clamp((Transform(value) - low) / (high - low), 0, 1);

    public IEnumerable<(double Value, string Label)> Ticks()
    {
        if (axis.Categories is { } categories)
            return categories.Select((label, position) => ((double)position, label));
        IEnumerable<double> values = axis.Log ? LogTicks() : RoundTicks(low, high);
        return values.Select(value => (value, axis.Label(value).Replace('-', '−')));
    }

    private static IEnumerable<double> RoundTicks(double low, double high)
    {
        double rough = (high - low) / Steps;
        double power = Math.Pow(10, Math.Floor(Math.Log10(rough)));

        // The step is 1, 2 or 5 times a power of ten. It is rounded down only a little, lest labels crowd.
        int multiple = (rough / power) switch
        {
            <= 1.01 => 1,
            <= 2.4 => 2,
            <= 6 => 5,
            _ => 10,
        };
        double step = power * multiple;
        double first = Math.Ceiling(low / step - Slack);
        return Enumerable
            .Range(0, 2 * Steps)
            .Select(i => (first + i) * step)
            .Where(value => value <= high + Slack * step);
    }

    /// <summary>Values that are equal but for rounding have no range to take a share of.</summary>
    private double Margin(double least, double most)
    {
        bool hasRange = most - least > 1e-12 * Math.Abs(most);
        if (hasRange)
            return MarginShare * most - MarginShare * least;
        return axis.Log || most == 0 ? 0.5 : 0.1 * Math.Abs(most);
    }

    private IEnumerable<double> LogTicks()
    {
        // The limits on the decades keep the number of ticks near that of a linear axis.
        double decades = high - low;
        if (decades < 0.45)
            return RoundTicks(Math.Pow(10, low), Math.Pow(10, high));
        double[] multiples = decades switch
        {
            < 1 => [1, 1.5, 2, 3, 5, 7],
            < 2.7 => [1, 2, 5],
            _ => [1],
        };
        int stride = (int)Math.Ceiling(decades / (Steps + 1));
        return Enumerable
            .Range((int)Math.Floor(low), (int)decades + 2)
            .Where(exponent => exponent % stride == 0)
            .SelectMany(exponent => multiples.Select(multiple => multiple * Math.Pow(10, exponent)))
            .Where(value => Transform(value) >= low - Slack && Transform(value) <= high + Slack);
    }

    private double Transform(double value) => axis.Log ? Math.Log10(Math.Max(value, 0)) : value;
}
