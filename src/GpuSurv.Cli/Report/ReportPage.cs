using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>One titled part of a report.</summary>
internal sealed record ReportSection(string Title, params IReadOnlyList<Html> Content)
{
    /// <summary>
    /// Whether it takes the page's whole width. Otherwise it takes half, which suits a chart of the default size.
    /// </summary>
    public bool Wide { get; init; }
}

/// <summary>
/// A report: one file with no scripts and no links. Warnings, command, seed, version and back end are added to every
/// one.
/// </summary>
internal sealed record ReportPage(string Title, string Subtitle, IReadOnlyList<ReportSection> Sections)
{
    private const int MaxWarnings = 50;

    /// <summary>The few figures to show under the title.</summary>
    public IReadOnlyList<(string Label, string? Value)> Headlines { get; init; } = [];

    public string Render(Outcome outcome, Invocation invocation)
    {
        var body = Html.Element(
            "body",
            Html.Element(
                "header",
                Html.Element("h1", Title),
                Html.Element("p.subtitle", Subtitle),
                Html.Facts(Headlines)
            ),
            outcome.Converged
                ? Html.Empty
                : Html.Element("p.failed", "Not converged. The numbers on this page must not be reported."),
            Warnings(outcome.Warnings),
            Html.Element(
                "main",
                Sections.Select(section =>
                    Html.Element(
                        section.Wide ? "section.wide" : "section",
                        [Html.Element("h2", section.Title), .. section.Content]
                    )
                )
            ),
            Html.Element(
                "footer",
                Html.Element("code", invocation.CommandLine),
                Html.Facts(
                    ("Version", $"GpuSurv {Product.Version}"),
                    ("Back end", outcome.Backend),
                    ("Seed", $"{outcome.Seed}")
                )
            )
        );
        using var style = new StreamReader(typeof(ReportPage).Assembly.GetManifestResourceStream("report.css")!);
        return $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
            {Html.Element("title", Title)}
            <style>
            {style.ReadToEnd()}</style>
            </head>
            {body}
            </html>

            """;
    }

    private static Html Warnings(IReadOnlyList<string> warnings) =>
        warnings.Count == 0
            ? Html.Empty
            : Html.Element(
                "aside",
                Html.Element("h2", "Warnings"),
                Html.List(warnings.Take(MaxWarnings)),
                warnings.Count > MaxWarnings
                    ? Html.Caption($"The JSON file has {warnings.Count - MaxWarnings} more.")
                    : Html.Empty
            );
}
