using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using GpuSurv.IO;
using GpuSurv.Runtime.Backends;
using GpuSurv.Studies.DeviceChecks;

namespace GpuSurv.Cli;

/// <summary>
/// The report of a device's check. It is meant to be shared, so it holds no user name, host name, path or command line.
/// </summary>
internal sealed class DeviceCheckView(CatalogEntry entry, DeviceCheck check, int threads)
{
    public const string TextFile = "device-check.txt";

    private const string CpuInfo = "/proc/cpuinfo";

    private ComputeDevice Device => entry.Device.Value;

    private Verdict[] Failures => [.. check.Verdicts.Where(verdict => !verdict.Passed)];

    private string FailedShare => $"{Failures.Length} of {check.Verdicts.Count} checks";

    private string Summary =>
        check.Passed
            ? $"PASSED: all {check.Verdicts.Count} checks agree with the CPU. {Device.Launched.Count} kernels ran."
            : $"FAILED: {FailedShare}. Do not use this device for results.";

    private (string Key, string Label, string Value)[] Facts =>
        [
            ("version", "GpuSurv", Product.Version),
            ("backend", "Back end", Spellings.Of(entry.Kind)),
            ("device", "Device", entry.Name),
            ("driver", "Driver", entry.Driver ?? "none"),
            ("memory", "Memory", Device.MemoryInWords),
            ("precision", "Default precision", entry.HasFastDoubles ? Placement.Doubles : Placement.Floats),
            ("processor", "Processor", $"{ProcessorName()}, {CpuBackend.Width} doubles a vector"),
            ("threads", "Threads", $"{threads}"),
            ("system", "System", $"{RuntimeInformation.RuntimeIdentifier}, {RuntimeInformation.FrameworkDescription}"),
            ("compiler", "Compiler", $"ILGPU {ILGPU.Context.Version}"),
        ];

    public Outcome ToOutcome(IReadOnlyList<string> warnings) =>
        new(ToJson, ToText)
        {
            Files = [OutputFile.Text(TextFile, writer => writer.Write(ToText()))],
            Warnings = warnings,
            Failure = check.Passed ? null : $"The device failed {FailedShare}, first {Name(Failures[0])}.",
        };

    private static string Name(Verdict verdict) => $"'{verdict.Job}' in {verdict.Precision}";

    private static string ProcessorName()
    {
        IEnumerable<string> lines = File.Exists(CpuInfo) ? File.ReadLines(CpuInfo) : [];
        string? line = lines.FirstOrDefault(each => each.StartsWith("model name", StringComparison.Ordinal));
        return line?.Split(':', 2)[^1].Trim() ?? $"{RuntimeInformation.ProcessArchitecture}";
    }

    private static string Cell(Verdict? verdict) =>
        verdict switch
        {
            null => "",
            { Passed: true } => Format.Number(verdict.Difference, 1),
            _ => "FAILED",
        };

    private static string Explain(Verdict failure)
    {
        string difference = double.IsFinite(failure.Difference)
            ? $"It differs from the CPU by {Format.Number(failure.Difference, 2)}."
            : "It did not converge, or gave numbers that are not finite.";
        return $"  {Name(failure)}: {failure.Error ?? difference}\n";
    }

    private static JsonObject ToJson(Verdict verdict) =>
        new()
        {
            ["job"] = verdict.Job,
            ["precision"] = verdict.Precision,
            ["passed"] = verdict.Passed,
            ["difference"] = verdict.Difference,
            ["error"] = verdict.Error,
        };

    private static JsonObject ToJson(JobTimes times) =>
        new()
        {
            ["job"] = times.Job,
            ["size"] = times.Size,
            ["cpuSeconds"] = times.Cpu,
            ["floatsSeconds"] = times.Floats,
            ["doublesSeconds"] = times.Doubles,
        };

    private JsonObject ToJson()
    {
        JsonObject json = [];
        foreach ((string key, _, string value) in Facts)
            json[key] = value;
        json["passed"] = check.Passed;
        json["kernels"] = Device.Launched.Count;
        json["checks"] = StrictJson.Array(check.Verdicts, ToJson);
        json["timings"] = StrictJson.Array(check.Times, ToJson);
        return json;
    }

    private string ToText()
    {
        string facts = string.Concat(Facts.Select(fact => $"{fact.Label}: {fact.Value}\n"));
        string text = $"{Summary}\n{string.Concat(Failures.Select(Explain))}\n{facts}\n{Differences().ToText()}";
        return check.Times.Count > 0 ? $"{text}\n{Times().ToText()}" : text;
    }

    private ResultTable Differences()
    {
        var table = new ResultTable("Difference from the CPU", "Floats", "Doubles")
        {
            Footnote = $"A check fails above {Format.Number(KernelCase.Tolerance, 1)}.",
        };
        foreach (IGrouping<string, Verdict> job in check.Verdicts.GroupBy(verdict => verdict.Job))
            table.Add(job.Key, Cell(job.First()), Cell(job.ElementAtOrDefault(1)));
        return table;
    }

    private ResultTable Times()
    {
        var table = new ResultTable("Seconds", "Size", "CPU", "Floats", "Doubles")
        {
            TextColumns = [0, 1],
            Footnote = "Floats and doubles are the device's. Start-up and compilation are left out.",
        };
        foreach (JobTimes times in check.Times)
        {
            double[] seconds = [times.Cpu, times.Floats, times.Doubles];
            table.Add([times.Job, times.Size, .. seconds.Select(each => Format.Fixed(each, 3))]);
        }

        return table;
    }
}
