using System.Text;
using System.Text.Json.Nodes;

namespace GpuSurv.Cli.Tests;

/// <summary>One run of the tool inside the test's process.</summary>
internal sealed record ToolRun(int Exit, string Output, string Error)
{
    public static string Pbc { get; } = Repository.File("examples", "pbc-ascites.csv");

    /// <summary>The standard output of a run that succeeded, parsed.</summary>
    public JsonNode Json => JsonNode.Parse(Succeeded().Output)!;

    public static ToolRun Of(params IReadOnlyList<string> words) => Of(words, terminal: false, CancellationToken.None);

    public static ToolRun Of(IReadOnlyList<string> words, bool terminal, CancellationToken cancellation)
    {
        using var output = new MemoryStream();
        using var error = new StringWriter { NewLine = "\n" };
        int exit = Tool.Run(words, new(output, error, terminal), cancellation);
        return new(exit, Encoding.UTF8.GetString(output.ToArray()), error.ToString());
    }

    /// <summary>The message of a run that must end as bad input, with no result and no stack trace.</summary>
    public static string Refused(params IReadOnlyList<string> words)
    {
        var run = Of(words);
        Assert.True(run.Exit == ExitCode.BadInput, $"Exit {run.Exit}: {run.Error}");
        Assert.Empty(run.Output);
        Assert.DoesNotContain("   at ", run.Error);
        return run.Error;
    }

    public ToolRun Succeeded()
    {
        Assert.True(Exit == ExitCode.Done, $"Exit {Exit}: {Error}");
        return this;
    }
}
