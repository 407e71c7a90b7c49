using System.Text.Json.Nodes;
using GpuSurv.Api;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>All that a command has to show. Each form is built only if it is asked for.</summary>
/// <param name="Json">
/// The result for --json and the command's JSON file. Numbers that are not finite become null.
/// </param>
/// <param name="Text">The result for a reader at a terminal.</param>
internal sealed record Outcome(Func<JsonObject> Json, Func<string> Text)
{
    /// <summary>Files for --out, besides the JSON file and the report.</summary>
    public IReadOnlyList<OutputFile> Files { get; init; } = [];

    /// <summary>Results that go into folders of their own within --out. They are written first.</summary>
    public IEnumerable<(string Folder, Outcome Outcome)> Parts { get; init; } = [];

    /// <summary>The content of report.html; null for no report.</summary>
    public Func<ReportPage>? Report { get; init; }

    /// <summary>If false, the results are still written, but marked, and the exit status is 3.</summary>
    public bool Converged { get; init; } = true;

    /// <summary>Shown on standard error and in the report.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The back end that ran, if any did.</summary>
    public string? Backend { get; init; }

    /// <summary>Its device and precision, which end the JSON, the text and the report.</summary>
    public Placement? Placement { get; init; }

    public long? Seed { get; init; }

    /// <summary>
    /// If given, the results are still written, but this error follows them, and the exit status is 1.
    /// </summary>
    public string? Failure { get; init; }

    public JsonObject WholeJson()
    {
        JsonObject json = Json();
        PlacementModelSection.Write(Placement, json);
        return json;
    }

    /// <summary>A small job on the CPU, which is the usual case, is not remarked on.</summary>
    public string WholeText()
    {
        if (Placement is not { } place || place is { Device: Placement.Processor, Reason: null or AutoChoice.SmallJob })
            return Text();
        string precision =
            place.Precision == Placement.Floats ? "floats where they will do, confirmed by doubles" : "doubles";
        string line = $"Device: {place.Device}, in {precision}. {place.Reason}";
        return $"{Text()}\n{line.TrimEnd()}\n";
    }
}

/// <summary>The tool's exit statuses.</summary>
internal static class ExitCode
{
    public const int Done = 0;
    public const int Failed = 1;
    public const int BadInput = 2;
    public const int NotConverged = 3;
}
