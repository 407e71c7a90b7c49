using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class TransformCandidatesSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.TransformCandidates.Count > 0)
        {
            file["transforms"] = StrictJson.Array(fit.TransformCandidates, each =>
                new JsonObject
                {
                    ["name"] = each.Transform.ToString(),
                    ["logLikelihood"] = each.LogLikelihood,
                }.WithoutNulls()
            );
        }
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["transforms"].Optional is { } json
            ? fit with
            {
                TransformCandidates = json.List(each => new TransformCandidate(
                    StepBaselineCodec.ReadTransform(each["name"]),
                    each["logLikelihood"].Optional?.Number()
                )),
            }
            : fit;
}
