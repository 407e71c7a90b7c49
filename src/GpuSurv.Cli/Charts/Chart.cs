namespace GpuSurv.Cli;

/// <summary>
/// An SVG chart. Add marks in the order of drawing, then call <see cref="ToHtml"/>. Points with a NaN are left out.
/// </summary>
/// <param name="description">What it shows, for readers who cannot see it.</param>
/// <param name="x">The horizontal axis.</param>
/// <param name="y">The vertical axis.</param>
internal sealed class Chart(string description, Axis x, Axis y)
{
    /// <summary>The width of a chart in a wide section.</summary>
    public const int PageWidth = 1120;

    public const int HalfPageWidth = 540;
    public const int UsualHeight = 250;

    /// <summary>Pale enough for lines and other bands to show through.</summary>
    private const double BandOpacity = 0.16;

    private readonly List<Func<Scale, Scale, string>> marks = [];
    private readonly List<(double X, double Y)> extent = [];
    private readonly List<Pen> legend = [];

    /// <summary>In pixels.</summary>
    public int Width { get; init; } = HalfPageWidth;

    /// <summary>
    /// The height of the plotting area. By default the usual one, or enough for the vertical axis's categories.
    /// </summary>
    public int? Height { get; init; }

    public Chart Line(IEnumerable<(double X, double Y)> points, Pen pen)
    {
        var kept = Keep(points);
        return Add(pen, (xScale, yScale) => Svg.Stroke(Svg.Path(kept, xScale, yScale), pen));
    }

    /// <summary>A line that keeps each point's height until the next point.</summary>
    public Chart Steps(IEnumerable<(double X, double Y)> points, Pen pen)
    {
        var all = points.ToList();
        return Line(all.SelectMany((point, i) => i == 0 ? [point] : new[] { (point.X, all[i - 1].Y), point }), pen);
    }

    /// <summary>A pale area between two lines.</summary>
    public Chart Band(IEnumerable<(double X, double Lower, double Upper)> points, Pen pen)
    {
        var all = points.Where(point => !double.IsNaN(point.Lower) && !double.IsNaN(point.Upper)).ToList();
        var outline = Keep(
            all.Select(point => (point.X, point.Upper)).Concat(all.Select(point => (point.X, point.Lower)).Reverse())
        );
        return Add(pen, (xScale, yScale) => Svg.Fill(Svg.Path(outline, xScale, yScale), pen, BandOpacity));
    }

    /// <summary>Dots whose radius is twice the pen's width. Dots that fall on one pixel are drawn once.</summary>
    public Chart Points(IEnumerable<(double X, double Y)> points, Pen pen)
    {
        var kept = Keep(points);
        Pen dot = pen with { Width = 4 * pen.Width, Dashed = false };
        return Add(pen, (xScale, yScale) => Svg.Stroke(Svg.Dots(kept, xScale, yScale), dot));
    }

    /// <summary>Separate straight lines, such as confidence intervals.</summary>
    public Chart Segments(IEnumerable<(double X1, double Y1, double X2, double Y2)> segments, Pen pen)
    {
        var kept = segments.Select(s => Keep([(s.X1, s.Y1), (s.X2, s.Y2)])).ToList();
        return Add(pen, (xScale, yScale) =>
            Svg.Stroke(string.Concat(kept.Select(ends => Svg.Path(ends, xScale, yScale))), pen)
        );
    }

    /// <summary>Filled rectangles between opposite corners.</summary>
    public Chart Boxes(IEnumerable<(double X1, double Y1, double X2, double Y2)> boxes, Pen pen, double opacity = 1)
    {
        var kept = boxes.Select(b => Keep([(b.X1, b.Y1), (b.X2, b.Y1), (b.X2, b.Y2), (b.X1, b.Y2)])).ToList();
        return Add(pen, (xScale, yScale) =>
            Svg.Fill(string.Concat(kept.Select(corners => Svg.Path(corners, xScale, yScale))), pen, opacity)
        );
    }

    /// <summary>
    /// Bars from zero, at positions on the axis that has categories. They stand upright unless that is the vertical
    /// one.
    /// </summary>
    public Chart Bars(IEnumerable<(double Position, double Value)> bars, Pen pen, double thickness = 0.66)
    {
        (double, double, double, double) Box((double Position, double Value) bar)
        {
            double from = bar.Position - thickness / 2;
            double to = bar.Position + thickness / 2;
            return y.Categories is null ? (from, 0, to, bar.Value) : (0, from, bar.Value, to);
        }
        return Boxes(bars.Select(Box), pen);
    }

    public Chart VerticalRule(double at, Pen pen) =>
        Rule((at, double.NegativeInfinity), (at, double.PositiveInfinity), pen);

    public Chart HorizontalRule(double at, Pen pen) =>
        Rule((double.NegativeInfinity, at), (double.PositiveInfinity, at), pen);

    public Html ToHtml()
    {
        var frame = new ChartFrame(x, y, extent, [.. legend.DistinctBy(pen => pen.Label)], Width, Height);
        return Html.Trusted(frame.Draw(description, marks.Select(mark => mark(frame.X, frame.Y))));
    }

    private Chart Rule((double, double) from, (double, double) to, Pen pen) => Line([from, to], pen with { Width = 1 });

    private (double X, double Y)[] Keep(IEnumerable<(double X, double Y)> points)
    {
        (double X, double Y)[] kept = [.. points.Where(point => !double.IsNaN(point.X) && !double.IsNaN(point.Y))];
        extent.AddRange(kept);
        return kept;
    }

    private Chart Add(Pen pen, Func<Scale, Scale, string> mark)
    {
        marks.Add(mark);
        if (pen.Label is not null)
            legend.Add(pen);
        return this;
    }
}
