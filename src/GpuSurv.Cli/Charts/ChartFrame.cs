namespace GpuSurv.Cli;

/// <summary>Lays out what surrounds a chart's marks: grid, ticks, titles and legend.</summary>
internal sealed class ChartFrame
{
    private const int LegendRow = 19;
    private const int MaxLabelWidth = 170;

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
        bottom =
            top
            + (height ?? (y.Categories is { } rows ? Math.Max(rows.Count * 20, Math.Min(250, rows.Count * 42)) : 250));
        Y = new Scale(
            y with
            {
                Reversed = y.Reversed ^ y.Categories is not null,
            },
            extent.Select(point => point.Y),
            bottom,
            top
        );
        left =
            (y.Title.Length > 0 ? 36 : 12)
            + Y.Ticks().Select(tick => Svg.TextWidth(Shorten(tick.Label))).DefaultIfEmpty().Max();
        right =
            width
            - 22
            - Y.Ticks().Select(tick => Svg.TextWidth(y.FarLabel?.Invoke(tick.Value) ?? "")).DefaultIfEmpty().Max();
        X = new Scale(x, extent.Select(point => point.X), left, right);
    }

    public Scale X { get; }

    public Scale Y { get; }

    public string Draw(string description, IEnumerable<string> marks)
    {
        var (keys, end) = Legend(bottom + 48);
        return $"""<svg viewBox="0 0 {width:0} {end:0}" role="img" aria-label="{Html.Text(description)}" font-size="13" """
            + $"""fill="{Pen.Ink}" stroke-linecap="round" stroke-linejoin="round">{Axes()}{string.Concat(marks)}{keys}</svg>""";
    }

    // The middle goes, since long names often differ only at the end.
    private static string Shorten(string label)
    {
        string shown = label;
        for (int kept = Math.Min(label.Length, 40) - 2; Svg.TextWidth(shown) > MaxLabelWidth; kept--)
            shown = $"{label[..(kept - kept / 3)]}…{label[^(kept / 3)..]}";
        return shown;
    }

    // Long numbers, such as times in seconds, leave room for only every second or third label.
    private List<(double Value, double At, string Label)> TicksAcross()
    {
        List<(double Value, double At, string Label)> kept = [];
        foreach (var (value, text) in X.Ticks())
        {
            string label = Shorten(text);
            double at = X[value];
            double half = Svg.TextWidth(label) / 2;
            if (
                x.Categories is not null
                || (
                    at >= half
                    && at + half <= width
                    && kept.All(tick => Math.Abs(at - tick.At) > half + Svg.TextWidth(tick.Label) / 2 + 4)
                )
            )
            {
                kept.Add((value, at, label));
            }
        }
        return kept;
    }

    private string Axes()
    {
        var across = TicksAcross();
        var down = Y.Ticks().Select(tick => (tick.Value, At: Y[tick.Value], Label: Shorten(tick.Label))).ToList();
        string grid =
            string.Concat(across.Where(_ => x.Categories is null).Select(tick => $"M{tick.At:0.#} {top}V{bottom:0.#}"))
            + string.Concat(
                down.Where(_ => y.Categories is null).Select(tick => $"M{left:0.#} {tick.At:0.#}H{right:0.#}")
            );
        string ticks = string.Concat(across.Select(tick => $"M{tick.At:0.#} {bottom:0.#}v4"));
        return Svg.Stroke(grid, new("#e8ecf0") { Width = 1 })
            + Svg.Stroke($"M{left:0.#} {bottom:0.#}H{right:0.#}{ticks}", new("#566270") { Width = 1 })
            + string.Concat(across.Select(tick => Svg.Text(tick.At, bottom + 19, tick.Label, "middle")))
            + string.Concat(down.Select(tick => Svg.Text(left - 8, tick.At + 4.5, tick.Label, "end")))
            + (
                x.FarLabel is null
                    ? ""
                    : string.Concat(across.Select(tick => Svg.Text(tick.At, top - 7, x.FarLabel(tick.Value), "middle")))
            )
            + (
                y.FarLabel is null
                    ? ""
                    : string.Concat(
                        down.Select(tick => Svg.Text(width - 2, tick.At + 4.5, y.FarLabel(tick.Value), "end"))
                    )
            )
            + Svg.Text((left + right) / 2, bottom + 40, x.Title, "middle")
            + $"""<g transform="rotate(-90)">{Svg.Text(-(top + bottom) / 2, 14, y.Title, "middle")}</g>""";
    }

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
                down = down + LegendRow;
            }
            parts.Add(Svg.Stroke($"M{across:0.#} {down:0.#}h18", pen with { Width = pen.Dashed ? 1.5 : 3 }));
            parts.Add(Svg.Text(across + 24, down + 4.5, label, "start"));
            across += length;
        }
        return (string.Concat(parts), legend.Count == 0 ? below : down + 12);
    }
}
