namespace GpuSurv.Cli;

/// <summary>Lays out what surrounds a chart's marks: grid, ticks, titles and legend.</summary>
internal sealed class ChartFrame
{
    // Text cannot be measured without a font, so widths come from a generous average.
    private const double CharacterWidth = 7.2;
    private const int Top = 8, RightMargin = 18, LegendRow = 19, MaxLabel = 24;

    private readonly Axis x, y;
    private readonly IReadOnlyList<Pen> legend;
    private readonly double left, right, bottom;

    public ChartFrame(Axis x, Axis y, IReadOnlyList<(double X, double Y)> extent, IReadOnlyList<Pen> legend, int width, int? height)
    {
        (this.x, this.y, this.legend) = (x, y, legend);
        bottom = Top + (height ?? (y.Categories is { } rows ? Math.Max(rows.Count * 20, Math.Min(250, rows.Count * 42)) : 250));
        Y = new Scale(y with { Reversed = y.Reversed ^ y.Categories is not null }, extent.Select(point => point.Y), bottom, Top);
        left = (y.Title.Length > 0 ? 36 : 12) + CharacterWidth * Y.Ticks().Select(tick => Shorten(tick.Label).Length).DefaultIfEmpty().Max();
        right = width - RightMargin;
        X = new Scale(x, extent.Select(point => point.X), left, right);
    }

    public Scale X { get; }

    public Scale Y { get; }

    public string Draw(string description, IEnumerable<string> marks)
    {
        var (keys, end) = Legend(bottom + 48);
        return $"""<svg viewBox="0 0 {right + RightMargin:0} {end:0}" role="img" aria-label="{Html.Text(description)}" font-size="13" """
            + $"""fill="{Pen.Ink}" stroke-linecap="round" stroke-linejoin="round">{Axes()}{string.Concat(marks)}{keys}</svg>""";
    }

    // The middle goes, since long names often differ only at the end.
    private static string Shorten(string label) => label.Length <= MaxLabel ? label : $"{label[..(MaxLabel - 9)]}…{label[^8..]}";

    private string Axes()
    {
        var across = X.Ticks().Select(tick => (At: X[tick.Value], Label: Shorten(tick.Label))).ToList();
        var down = Y.Ticks().Select(tick => (At: Y[tick.Value], Label: Shorten(tick.Label))).ToList();
        string grid = string.Concat(across.Where(_ => x.Categories is null).Select(tick => $"M{tick.At:0.#} {Top}V{bottom:0.#}"))
            + string.Concat(down.Where(_ => y.Categories is null).Select(tick => $"M{left:0.#} {tick.At:0.#}H{right:0.#}"));
        string ticks = string.Concat(across.Select(tick => $"M{tick.At:0.#} {bottom:0.#}v4"));
        return Svg.Stroke(grid, new("#e8ecf0") { Width = 1 })
            + Svg.Stroke($"M{left:0.#} {bottom:0.#}H{right:0.#}{ticks}", new("#566270") { Width = 1 })
            + string.Concat(across.Select(tick => Svg.Text(tick.At, bottom + 19, tick.Label, "middle")))
            + string.Concat(down.Select(tick => Svg.Text(left - 8, tick.At + 4.5, tick.Label, "end")))
            + Svg.Text((left + right) / 2, bottom + 40, x.Title, "middle")
            + $"""<g transform="rotate(-90)">{Svg.Text(-(Top + bottom) / 2, 14, y.Title, "middle")}</g>""";
    }

    private (string Markup, double End) Legend(double top)
    {
        List<string> parts = [];
        double start = Math.Min(left, 60), across = start, down = top + 12;
        foreach (var pen in legend)
        {
            string label = Shorten(pen.Label!);
            double width = 34 + CharacterWidth * label.Length;
            if (across > start && across + width > right + RightMargin)
                (across, down) = (start, down + LegendRow);
            parts.Add(Svg.Stroke($"M{across:0.#} {down:0.#}h18", pen with { Width = pen.Dashed ? 1.5 : 3 }));
            parts.Add(Svg.Text(across + 24, down + 4.5, label, "start"));
            across += width;
        }
        return (string.Concat(parts), legend.Count == 0 ? top : down + 12);
    }
}
