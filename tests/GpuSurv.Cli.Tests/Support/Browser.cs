using System.Net;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace GpuSurv.Cli.Tests;

/// <summary>What a browser made of a report.</summary>
/// <param name="Headings">The sections' titles.</param>
/// <param name="Text">All the text that it shows outside charts.</param>
/// <param name="Labels">The text in the charts.</param>
/// <param name="Charts">How many charts it drew.</param>
/// <param name="Faults">Clipped or overlapping text, broken paths, and anything that would run or load.</param>
internal sealed record RenderedPage(string[] Headings, string Text, string[] Labels, int Charts, string[] Faults);

/// <summary>Loads reports in headless Chromium, with no network.</summary>
internal static partial class Browser
{
    private const string Probe = """
        const faults = [], all = (selector, root = document) => [...root.querySelectorAll(selector)];
        for (const element of all('script:not(#probe), img, iframe, link, object, [src], [href]'))
            faults.push('The page holds ' + element.outerHTML);
        if (document.documentElement.scrollWidth > innerWidth)
            faults.push('The page scrolls sideways');
        for (const svg of all('svg')) {
            const frame = svg.getBoundingClientRect();
            const labels = all('text', svg).filter(t => t.textContent).map(t => [t.textContent, t.getBoundingClientRect()]);
            labels.forEach(([text, a], i) => {
                if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
                    faults.push('Clipped: ' + text);
                for (const [other, b] of labels.slice(i + 1))
                    if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2)
                        faults.push('Overlap: ' + text + ' and ' + other);
            });
            if (all('path', svg).some(path => /NaN|Infinity|∞/.test(path.getAttribute('d'))))
                faults.push('Broken path in ' + svg.ariaLabel);
        }
        document.title = JSON.stringify({
            Headings: all('h2').map(h => h.textContent), Text: document.body.innerText,
            Labels: all('svg text').map(t => t.textContent), Charts: all('svg').length, Faults: faults });
        """;

    /// <summary>Fails on any fault of the page, and skips the test where there is no Chromium.</summary>
    public static RenderedPage Inspect(string report, int width = 1280)
    {
        var page = Render(File.ReadAllText(report), width);
        Assert.True(page.Faults.Length == 0, string.Join('\n', page.Faults));
        return page;
    }

    // The report forbids all scripts. A copy without that rule lets the probe run, and shows that escaping alone
    // suffices.
    public static RenderedPage Render(string html, int width = 1280)
    {
        string? chromium = ChildProcess.Find("chromium", "chromium-browser", "google-chrome");
        Assert.SkipWhen(chromium is null, "Chromium is not installed.");
        using var scratch = new Scratch();
        string copy = scratch.Write("page.html", $"{Policy().Replace(html, "")}<script id=\"probe\">{Probe}</script>");
        var run = ChildProcess
            .Run(
                chromium,
                [
                    "--headless",
                    "--no-sandbox",
                    "--disable-gpu",
                    "--disable-background-networking",
                    "--host-resolver-rules=MAP * ~NOTFOUND",
                    $"--user-data-dir={scratch["profile"]}",
                    $"--window-size={width},900",
                    "--dump-dom",
                    new Uri(copy).AbsoluteUri,
                ],
                scratch.Folder
            )
            .Succeeded();
        return JsonSerializer.Deserialize<RenderedPage>(
            WebUtility.HtmlDecode(Title().Match(run.Output).Groups[1].Value)
        )!;
    }

    [GeneratedRegex("<meta http-equiv=\"Content-Security-Policy\"[^>]*>")]
    private static partial Regex Policy();

    [GeneratedRegex("<title>(.*?)</title>")]
    private static partial Regex Title();
}
