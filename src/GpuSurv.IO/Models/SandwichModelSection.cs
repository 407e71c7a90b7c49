using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>
/// The mark of errors that are a sandwich's. The covariance holds them, so older readers lose nothing.
/// </summary>
internal sealed class SandwichModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Sandwich is not { } sandwich)
            return;
        file["sandwich"] = new JsonObject
        {
            ["units"] = sandwich.Units,
            ["clustered"] = sandwich.Clustered,
            ["weighted"] = sandwich.Weighted,
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["sandwich"].Optional is not { } json)
            return fit;
        var sandwich = new SandwichSummary(
            json["units"].Number(),
            json["clustered"].Boolean(),
            json["weighted"].Boolean()
        );
        return fit with { Sandwich = sandwich };
    }
}
