using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class MarkerModelSection : ModelSection
{
    public static JsonObject ToJson(SubjectCounts counts) =>
        new()
        {
            ["inCohort"] = counts.InCohort,
            ["withMarkers"] = counts.WithMarkers,
            ["matched"] = counts.Matched,
        };

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Markers is { } markers)
        {
            file["markers"] = new JsonObject
            {
                ["count"] = markers.Count,
                ["candidates"] = markers.Candidates,
                ["kept"] = markers.Kept,
                ["matching"] = ToJson(markers.Subjects),
            }.WithoutNulls();
        }
        if (fit.SelectedMarkers is { } selected && file["markers"] is JsonObject section)
            section["selected"] = StrictJson.Array(selected, ToJson);
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["markers"].Optional is not { } json)
            return fit;
        JsonField matching = json["matching"];
        var subjects = new SubjectCounts(
            matching["inCohort"].Integer(),
            matching["withMarkers"].Integer(),
            matching["matched"].Integer()
        );
        return fit with
        {
            Markers = new(
                subjects,
                json["count"].Integer(),
                json["candidates"].Integer(),
                json["kept"].Optional?.Integer()
            ),
            SelectedMarkers = json["selected"].Optional?.List(ReadSelected),
        };
    }

    private static JsonObject ToJson(SelectedMarker selected) =>
        new JsonObject
        {
            ["id"] = selected.Marker.Id,
            ["chromosome"] = selected.Marker.Chromosome,
            ["position"] = selected.Marker.Position,
            ["effectAllele"] = selected.Marker.EffectAllele,
            ["otherAllele"] = selected.Marker.OtherAllele,
            ["estimate"] = selected.Estimate,
            ["mean"] = selected.Mean,
        }.WithoutNulls();

    private static SelectedMarker ReadSelected(JsonField json)
    {
        var marker = new Marker(json["id"].Text())
        {
            Chromosome = json["chromosome"].Optional?.Text(),
            Position = json["position"].Optional?.Long(),
            EffectAllele = json["effectAllele"].Optional?.Text(),
            OtherAllele = json["otherAllele"].Optional?.Text(),
        };
        return new(marker, json["estimate"].Number(), json["mean"].Number());
    }
}
