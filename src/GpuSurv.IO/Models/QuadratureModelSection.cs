using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The refit on more nodes that checked a model's numerical integration.</summary>
internal sealed class QuadratureModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Quadrature is not { } check)
            return;
        file["quadrature"] = new JsonObject
        {
            ["nodes"] = check.Nodes,
            ["moreNodes"] = check.MoreNodes,
            ["largestShift"] = check.LargestShift,
            ["logLikelihoodChange"] = check.LogLikelihoodChange,
        };
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["quadrature"].Optional is { } json ? fit with { Quadrature = FromJson(json) } : fit;

    private static QuadratureCheck FromJson(JsonField json) =>
        new(
            json["nodes"].Integer(),
            json["moreNodes"].Integer(),
            json["largestShift"].Number(),
            json["logLikelihoodChange"].Number()
        );
}
