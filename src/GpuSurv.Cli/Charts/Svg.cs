using System.Globalization;
using System.Text;

namespace GpuSurv.Cli;

/// <summary>
/// SVG elements. Styles are attributes, so that a chart keeps its look when it is copied out of the page.
/// </summary>
internal static class Svg
{
    /// <summary>In pixels. A shorter move along a path cannot be seen.</summary>
    private const double VisibleMove = 0.4;

    public static string Stroke(string path, Pen pen)
    {
        if (path.Length == 0)
            return "";
        string dashes = pen.Dashed ? " stroke-dasharray=\"5 4\"" : "";
        string colour = Html.Text(pen.Colour).ToString();
        return $"""<path d="{path}" fill="none" stroke="{colour}" stroke-width="{pen.Width}"{dashes}/>""";
    }

    public static string Fill(string path, Pen pen, double opacity) =>
        path.Length == 0 ? "" : $"""<path d="{path}" fill="{Html.Text(pen.Colour)}" fill-opacity="{opacity}"/>""";

    public static string Text(double x, double y, string text, string anchor) =>
        $"""<text x="{x:0.#}" y="{y:0.#}" text-anchor="{anchor}">{Html.Text(text)}</text>""";

    /// <summary>
    /// Text cannot be measured without the reader's font, so this errs on the wide side: DejaVu Sans at the charts'
    /// size.
    /// </summary>
    public static double TextWidth(string text) =>
        text.Sum(c =>
            c switch
            {
                'i' or 'j' or 'l' or 'I' or ' ' or '.' or ',' => 4.2,
                'f' or 'r' or 't' or '(' or ')' or '[' or ']' or '-' or '/' => 5.4,
                'm' or 'w' or 'M' or 'W' or '%' or '@' => 13,
                (>= 'a' and <= 'z') or (>= '0' and <= '9') or '_' => 8.3,
                _ => c < 0x400 ? 11 : 13,
            }
        );

    /// <summary>Path data of a line of no length at each point, which round caps turn into dots. One a pixel.</summary>
    public static string Dots(IEnumerable<(double X, double Y)> points, Scale x, Scale y)
    {
        var pixels = points.Select(point => (X: x[point.X], Y: y[point.Y]));
        var distinct = pixels.DistinctBy(pixel => ((int)pixel.X, (int)pixel.Y));
        return string.Concat(distinct.Select(pixel => $"M{pixel.X:0.#} {pixel.Y:0.#}h0"));
    }

    /// <summary>
    /// Path data through the points. Those that would not show are left out, which keeps a report small for any cohort.
    /// </summary>
    public static string Path(IReadOnlyList<(double X, double Y)> points, Scale x, Scale y)
    {
        var path = new StringBuilder();
        var last = (X: double.NaN, Y: double.NaN);
        for (int i = 0; i < points.Count; i++)
        {
            var pixel = (X: x[points[i].X], Y: y[points[i].Y]);
            bool hidden = Math.Abs(pixel.X - last.X) < VisibleMove && Math.Abs(pixel.Y - last.Y) < VisibleMove;
            if (hidden && i < points.Count - 1)
                continue;
            path.Append(CultureInfo.InvariantCulture, $"{(i == 0 ? 'M' : ' ')}{pixel.X:0.#} {pixel.Y:0.#}");
            last = pixel;
        }
        return path.ToString();
    }
}
