using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class BootstrapModelSection : ModelSection
{
    public static JsonObject ToJson(BootstrapSummary bootstrap) =>
        new()
        {
            ["replicates"] = bootstrap.Replicates,
            ["failed"] = bootstrap.Failed,
            ["retuned"] = bootstrap.Retuned,
        };

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Bootstrap is { } bootstrap)
            file["bootstrap"] = ToJson(bootstrap);
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["bootstrap"].Optional is { } json ? fit with { Bootstrap = FromJson(json) } : fit;

    private static BootstrapSummary FromJson(JsonField json) =>
        new(json["replicates"].Integer(), json["failed"].Integer(), json["retuned"].Boolean());
}
