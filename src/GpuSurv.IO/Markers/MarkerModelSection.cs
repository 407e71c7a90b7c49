using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class MarkerModelSection : ModelSection
{
    public static JsonObject ToJson(SubjectCounts counts) => new() { ["inCohort"] = counts.InCohort, ["withMarkers"] = counts.WithMarkers, ["matched"] = counts.Matched };

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Markers is { } markers)
            file["markers"] = new JsonObject { ["count"] = markers.Count, ["candidates"] = markers.Candidates, ["kept"] = markers.Kept, ["matching"] = ToJson(markers.Subjects) }.WithoutNulls();
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["markers"].Optional is not { } json)
            return fit;
        JsonField matching = json["matching"];
        var subjects = new SubjectCounts(matching["inCohort"].Integer(), matching["withMarkers"].Integer(), matching["matched"].Integer());
        return fit with { Markers = new(subjects, json["count"].Integer(), json["candidates"].Integer(), json["kept"].Optional?.Integer()) };
    }
}
