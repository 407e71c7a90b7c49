using System.Net;

namespace GpuSurv.Cli;

/// <summary>
/// A piece of a page. A string converts to it only by being escaped, so users' text cannot become markup.
/// </summary>
internal sealed class Html
{
    private readonly string markup;

    private Html(string markup) => this.markup = markup;

    public static Html Empty { get; } = new("");

    public static implicit operator Html(string text) => Text(text);

    public static Html Text(string text) => new(WebUtility.HtmlEncode(Streams.Harmless(text)));

    /// <summary>Markup that the program wrote, with any text in it already escaped.</summary>
    public static Html Trusted(string markup) => new(markup);

    /// <summary>An element; <paramref name="selector"/> is a constant such as "p" or "p.caption".</summary>
    public static Html Element(string selector, params IEnumerable<Html> children)
    {
        string[] parts = selector.Split('.', 2);
        string tag = parts[0];
        string attribute = parts.Length > 1 ? $" class=\"{parts[1]}\"" : "";
        return new($"<{tag}{attribute}>{Join(children)}</{tag}>");
    }

    public static Html Join(params IEnumerable<Html> parts) => new(string.Concat(parts.Select(part => part.markup)));

    public static Html Paragraph(string text) => Element("p", text);

    public static Html Caption(string text) => Element("p.caption", text);

    public static Html List(IEnumerable<string> items) => Element("ul", items.Select(item => Element("li", item)));

    /// <summary>Labelled values; those with no value are left out.</summary>
    public static Html Facts(params IEnumerable<(string Label, string? Value)> facts) =>
        Element(
            "dl",
            facts
                .Where(fact => !string.IsNullOrEmpty(fact.Value))
                .Select(fact => Element("div", Element("dt", fact.Label), Element("dd", fact.Value!)))
        );

    public override string ToString() => markup;
}
