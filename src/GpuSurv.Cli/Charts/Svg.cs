using System.Globalization;
using System.Text;

namespace GpuSurv.Cli;

/// <summary>
/// SVG elements. Styles are attributes, so that a chart keeps its look when it is copied out of the page.
/// </summary>
internal static class Svg
{
    public static string Stroke(string path, Pen pen) =>
        path.Length == 0
            ? ""
            : $"""<path d="{path}" fill="none" stroke="{Html.Text(pen.Colour)}" stroke-width="{pen.Width}"{(pen.Dashed ? " stroke-dasharray=\"5 4\"" : "")}/>""";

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
            if (i < points.Count - 1 && Math.Abs(pixel.X - last.X) < 0.4 && Math.Abs(pixel.Y - last.Y) < 0.4)
                continue;
            path.Append(CultureInfo.InvariantCulture, $"{(i == 0 ? 'M' : ' ')}{pixel.X:0.#} {pixel.Y:0.#}");
            last = pixel;
        }
        return path.ToString();
    }
}
