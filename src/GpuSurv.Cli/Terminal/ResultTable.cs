using System.Text;

namespace GpuSurv.Cli;

/// <summary>
/// Rows of plain text, for the terminal and the report alike. A column with nothing in it is left out.
/// </summary>
internal sealed class ResultTable(params IReadOnlyList<string> header)
{
    private readonly List<IReadOnlyList<string>> rows = [];

    /// <summary>The columns that hold words, and so align left. The others align right.</summary>
    public IReadOnlyList<int> TextColumns { get; init; } = [0];

    /// <summary>A line under the table.</summary>
    public string? Footnote { get; set; }

    private int[] Shown =>
        [
            .. Enumerable
                .Range(0, header.Count)
                .Where(column => rows.Count == 0 || rows.Any(row => row[column].Length > 0)),
        ];

    public ResultTable Add(params IReadOnlyList<string> cells)
    {
        if (cells.Count != header.Count)
        {
            throw new ArgumentException(
                $"A row has {cells.Count} cells, and the header has {header.Count}.",
                nameof(cells)
            );
        }
        rows.Add([.. cells.Select(cell => cell.ReplaceLineEndings(" "))]);
        return this;
    }

    public string ToText()
    {
        int[] shown = Shown;
        var lines = rows.Prepend(header).ToList();
        int[] widths = [.. shown.Select(column => lines.Max(line => line[column].Length))];
        var text = new StringBuilder();
        foreach (var line in lines)
        {
            var cells = shown.Select(
                (column, i) =>
                    TextColumns.Contains(column) ? line[column].PadRight(widths[i]) : line[column].PadLeft(widths[i])
            );
            text.Append(string.Join("  ", cells).TrimEnd()).Append('\n');
        }
        return Footnote is null ? text.ToString() : $"{text}{Footnote}\n";
    }

    public Html ToHtml()
    {
        int[] shown = Shown;
        var table = Html.Element(
            "table",
            Html.Element("thead", Row("th", header)),
            Html.Element("tbody", rows.Select(row => Row("td", row)))
        );
        return Html.Join(Html.Element("div.scroll", table), Footnote is null ? Html.Empty : Html.Caption(Footnote));

        Html Row(string tag, IReadOnlyList<string> cells) =>
            Html.Element(
                "tr",
                shown.Select(column => Html.Element(TextColumns.Contains(column) ? $"{tag}.text" : tag, cells[column]))
            );
    }
}
