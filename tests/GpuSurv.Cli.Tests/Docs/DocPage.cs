using System.Text.RegularExpressions;

namespace GpuSurv.Cli.Tests;

/// <summary>A fenced block of a page.</summary>
/// <param name="Language">The word after the fence.</param>
/// <param name="Code">Its lines.</param>
/// <param name="Runs">False if a comment "not run: REASON" stands before it.</param>
internal sealed record DocBlock(string Language, string Code, bool Runs);

/// <summary>Takes the examples out of a Markdown page.</summary>
internal static partial class DocPage
{
    public static DocBlock[] Blocks(string markdown) =>
        [
            .. Fence()
                .Matches(markdown.ReplaceLineEndings("\n"))
                .Select(match => new DocBlock(
                    match.Groups["language"].Value,
                    match.Groups["code"].Value,
                    !match.Groups["skip"].Success
                )),
        ];

    /// <summary>
    /// The calls of the tool and of PLINK, and the lines that make and read their files. Building and installing are
    /// checked elsewhere.
    /// </summary>
    public static string[] Statements(string script) =>
        [
            .. Statement()
                .Matches(FromSource().Replace(script.Replace("\\\n", " "), "gpusurv"))
                .Select(match => match.Value.Trim()),
        ];

    [GeneratedRegex(
        @"(?<skip><!-- not run: [^\n]+-->\s*)?^ *```(?<language>\w*)\n(?<code>.*?)^ *```",
        RegexOptions.Multiline | RegexOptions.Singleline
    )]
    private static partial Regex Fence();

    [GeneratedRegex(@"dotnet run (-c Release )?--project src/GpuSurv\.Cli (-c Release )?--(?= )")]
    private static partial Regex FromSource();

    [GeneratedRegex(
        @"^cat > \S+ <<'EOF'\n(.*\n)*?EOF$|^ *(\w+=\S+ )*(gpusurv|plink2|cut|grep|for) .*$",
        RegexOptions.Multiline
    )]
    private static partial Regex Statement();
}
