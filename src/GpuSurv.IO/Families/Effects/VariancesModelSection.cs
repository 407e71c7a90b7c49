using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The variances and covariances of the random effects.</summary>
internal sealed class VariancesModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Variances.Count > 0)
            file["variances"] = StrictJson.Array(fit.Variances, ToJson);
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["variances"].Optional is { } list ? fit with { Variances = list.List(FromJson) } : fit;

    private static JsonObject ToJson(VarianceComponent variance) =>
        new JsonObject
        {
            ["name"] = variance.Name,
            ["estimate"] = variance.Estimate,
            ["se"] = variance.StandardError,
            ["lower"] = variance.Lower,
            ["upper"] = variance.Upper,
            ["note"] = variance.Note,
        }.WithoutNulls();

    private static VarianceComponent FromJson(JsonField json) =>
        new(json["name"].Text(), json["estimate"].Number())
        {
            StandardError = json["se"].Optional?.Number(),
            Lower = json["lower"].Optional?.Number(),
            Upper = json["upper"].Optional?.Number(),
            Note = json["note"].Optional?.Text(),
        };
}
