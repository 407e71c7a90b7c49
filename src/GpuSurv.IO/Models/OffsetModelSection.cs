using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The offset's column, and the mean at which the baselines hold.</summary>
internal sealed class OffsetModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Offset is { } offset)
            file["offset"] = new JsonObject { ["name"] = offset.Name, ["mean"] = offset.Mean };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["offset"].Optional is not { } json)
            return fit;
        double mean = json["mean"].Number();
        json["mean"].Require(double.IsFinite(mean), "must be finite");
        return fit with { Offset = Coefficient.OfOffset(json["name"].Text(), mean) };
    }
}
