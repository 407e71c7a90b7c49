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
        Html header = Html.Element(
            "header",
            Html.Element("h1", Title),
            Html.Element("p.subtitle", Subtitle),
            Html.Facts(Headlines)
        );
        Html failure = outcome.Converged
            ? Html.Empty
            : Html.Element("p.failed", "Not converged. The numbers on this page must not be reported.");
        Html main = Html.Element("main", Sections.Select(ToHtml));
        Html body = Html.Element(
            "body",
            header,
            failure,
            Warnings(outcome.Warnings),
            main,
            Footer(outcome, invocation)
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

    private static Html ToHtml(ReportSection section) =>
        Html.Element(
            section.Wide ? "section.wide" : "section",
            [Html.Element("h2", section.Title), .. section.Content]
        );

    private static Html Footer(Outcome outcome, Invocation invocation)
    {
        Html facts = Html.Facts(
            ("Version", $"GpuSurv {Product.Version}"),
            ("Back end", outcome.Backend),
            ("Seed", $"{outcome.Seed}"),
            ("Device", outcome.Placement?.Device),
            ("Precision", outcome.Placement?.Precision),
            ("Why", outcome.Placement?.Reason)
        );
        return Html.Element("footer", Html.Element("code", invocation.CommandLine), facts);
    }

    private static Html Warnings(IReadOnlyList<string> warnings)
    {
        if (warnings.Count == 0)
            return Html.Empty;
        int unlisted = warnings.Count - MaxWarnings;
        Html more = unlisted > 0 ? Html.Caption($"The JSON file has {unlisted} more.") : Html.Empty;
        return Html.Element("aside", Html.Element("h2", "Warnings"), Html.List(warnings.Take(MaxWarnings)), more);
    }
}
