using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class TransformCandidatesSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.TransformCandidates.Count > 0)
            file["transforms"] = StrictJson.Array(fit.TransformCandidates, ToJson);
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["transforms"].Optional is { } json ? fit with { TransformCandidates = json.List(FromJson) } : fit;

    private static JsonObject ToJson(TransformCandidate candidate) =>
        new JsonObject
        {
            ["name"] = candidate.Transform.ToString(),
            ["logLikelihood"] = candidate.LogLikelihood,
        }.WithoutNulls();

    private static TransformCandidate FromJson(JsonField json) =>
        new(StepBaselineCodec.ReadTransform(json["name"]), json["logLikelihood"].Optional?.Number());
}
