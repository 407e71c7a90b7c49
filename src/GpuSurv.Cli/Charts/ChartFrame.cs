namespace GpuSurv.Cli;

/// <summary>Lays out what surrounds a chart's marks: grid, ticks, titles and legend.</summary>
internal sealed class ChartFrame
{
    // Lengths are in pixels, and suit text of 13.
    private const int LineHeight = 19;
    private const int MaxLabelWidth = 170;
    private const int TickLength = 4;

    /// <summary>From the middle of a line of text down to its baseline.</summary>
    private const double HalfText = 4.5;

    /// <summary>No label with more letters than this fits <see cref="MaxLabelWidth"/>.</summary>
    private const int MostLetters = 40;

    // A few categories get roomy rows, and many the least that their labels need.
    private const int LeastRowHeight = 20;
    private const int MostRowHeight = 42;

    private static readonly Pen GridPen = new("#e8ecf0") { Width = 1 };
    private static readonly Pen AxisPen = new("#566270") { Width = 1 };

    private readonly Axis x;
    private readonly Axis y;
    private readonly IReadOnlyList<Pen> legend;
    private readonly double left;
    private readonly double right;
    private readonly double top;
    private readonly double bottom;
    private readonly double width;

    public ChartFrame(
        Axis x,
        Axis y,
        IReadOnlyList<(double X, double Y)> extent,
        IReadOnlyList<Pen> legend,
        int width,
        int? height
    )
    {
        this.x = x;
        this.y = y;
        this.legend = legend;
        this.width = width;
        top = x.FarLabel is null ? 8 : 22;
        bottom = top + (height ?? HeightFor(y));
        Axis vertical = y with { Reversed = y.Reversed ^ y.Categories is not null };
        Y = new Scale(vertical, extent.Select(point => point.Y), bottom, top);

        // The margins hold the title, if any, and the widest label on each side.
        left = (y.Title.Length > 0 ? 36 : 12) + Widest(Y.Ticks().Select(tick => Shorten(tick.Label)));
        right = width - 22 - Widest(Y.Ticks().Select(tick => y.FarLabel?.Invoke(tick.Value) ?? ""));
        X = new Scale(x, extent.Select(point => point.X), left, right);
    }

    public Scale X { get; }

    public Scale Y { get; }

    public string Draw(string description, IEnumerable<string> marks)
    {
        var (keys, end) = Legend(bottom + 48);
        string label = $"""role="img" aria-label="{Html.Text(description)}" """;
        string style = $"""font-size="13" fill="{Pen.Ink}" stroke-linecap="round" stroke-linejoin="round" """.TrimEnd();
        return $"""<svg viewBox="0 0 {width:0} {end:0}" {label}{style}>{Axes()}{string.Concat(marks)}{keys}</svg>""";
    }

    private static int HeightFor(Axis vertical)
    {
        if (vertical.Categories is not { Count: var rows })
            return Chart.UsualHeight;
        return Math.Clamp(Chart.UsualHeight, rows * LeastRowHeight, rows * MostRowHeight);
    }

    private static double Widest(IEnumerable<string> labels) => labels.Select(Svg.TextWidth).DefaultIfEmpty().Max();

    // The middle goes, since long names often differ only at the end.
    private static string Shorten(string label)
    {
        string shown = label;
        for (int kept = Math.Min(label.Length, MostLetters) - 2; Svg.TextWidth(shown) > MaxLabelWidth; kept--)
            shown = $"{label[..(kept - kept / 3)]}…{label[^(kept / 3)..]}";
        return shown;
    }

    // Long numbers, such as times in seconds, leave room for only every second or third label.
    private List<Tick> TicksAcross()
    {
        List<Tick> kept = [];
        foreach (var (value, text) in X.Ticks())
        {
            var tick = new Tick(value, X[value], Shorten(text));
            bool fits = tick.At >= tick.HalfWidth && tick.At + tick.HalfWidth <= width;
            if (x.Categories is not null || (fits && kept.TrueForAll(tick.Clears)))
                kept.Add(tick);
        }
        return kept;
    }

    private string Axes()
    {
        List<Tick> across = TicksAcross();
        List<Tick> down = [.. Y.Ticks().Select(tick => new Tick(tick.Value, Y[tick.Value], Shorten(tick.Label)))];
        string marks = string.Concat(across.Select(tick => $"M{tick.At:0.#} {bottom:0.#}v{TickLength}"));
        return Grid(across, down)
            + Svg.Stroke($"M{left:0.#} {bottom:0.#}H{right:0.#}{marks}", AxisPen)
            + string.Concat(Labels(across, down))
            + Svg.Text((left + right) / 2, bottom + 40, x.Title, "middle")
            + $"""<g transform="rotate(-90)">{Svg.Text(-(top + bottom) / 2, 14, y.Title, "middle")}</g>""";
    }

    private string Grid(List<Tick> across, List<Tick> down)
    {
        List<string> lines = [];
        if (x.Categories is null)
            lines.AddRange(across.Select(tick => $"M{tick.At:0.#} {top}V{bottom:0.#}"));
        if (y.Categories is null)
            lines.AddRange(down.Select(tick => $"M{left:0.#} {tick.At:0.#}H{right:0.#}"));
        return Svg.Stroke(string.Concat(lines), GridPen);
    }

    private List<string> Labels(List<Tick> across, List<Tick> down)
    {
        List<string> labels = [];
        labels.AddRange(across.Select(tick => Svg.Text(tick.At, bottom + LineHeight, tick.Label, "middle")));
        labels.AddRange(down.Select(tick => Svg.Text(left - 8, tick.At + HalfText, tick.Label, "end")));
        if (x.FarLabel is { } above)
            labels.AddRange(across.Select(tick => Svg.Text(tick.At, top - 7, above(tick.Value), "middle")));
        if (y.FarLabel is { } beside)
            labels.AddRange(down.Select(tick => Svg.Text(width - 2, tick.At + HalfText, beside(tick.Value), "end")));
        return labels;
    }

    /// <summary>A stroke and a label for each pen, wrapped into lines, and the height at which they end.</summary>
    private (string Markup, double End) Legend(double below)
    {
        List<string> parts = [];
        double start = Math.Min(left, 60);
        double across = start;
        double down = below + 12;
        foreach (var pen in legend)
        {
            string label = Shorten(pen.Label!);
            double length = 38 + Svg.TextWidth(label);
            if (across > start && across + length > width)
            {
                across = start;
                down += LineHeight;
            }
            parts.Add(Svg.Stroke($"M{across:0.#} {down:0.#}h18", pen with { Width = pen.Dashed ? 1.5 : 3 }));
            parts.Add(Svg.Text(across + 24, down + HalfText, label, "start"));
            across += length;
        }
        return (string.Concat(parts), legend.Count == 0 ? below : down + 12);
    }

    /// <summary>A labelled value, at a pixel along its axis.</summary>
    private sealed record Tick(double Value, double At, string Label)
    {
        private const int LeastGap = 4;

        public double HalfWidth => Svg.TextWidth(Label) / 2;

        public bool Clears(Tick other) => Math.Abs(At - other.At) > HalfWidth + other.HalfWidth + LeastGap;
    }
}
