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

    public static JsonObject ToJson((string Reason, int Count) leftOut) =>
        new() { ["name"] = leftOut.Reason, ["count"] = leftOut.Count };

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
        if (fit.SelectedMarkers is not { } selected || file["markers"] is not JsonObject section)
            return;
        section["selected"] = StrictJson.Array(selected, ToJson);
        if (fit.Markers!.Resampled.Count > 0)
            section["resampled"] = StrictJson.Array(fit.Markers.Resampled, ToJson);
        if (fit.Markers.LeftOut.Count > 0)
            section["leftOut"] = StrictJson.Array(fit.Markers.LeftOut, ToJson);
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
        int? kept = json["kept"].Optional?.Integer();
        var summary = new MarkerSummary(subjects, json["count"].Integer(), json["candidates"].Integer(), kept);
        if (json["resampled"].Optional is { } resampled)
            summary = summary with { Resampled = resampled.List(each => (each["name"].Text(), ReadSelected(each))) };
        if (json["leftOut"].Optional is { } leftOut)
            summary = summary with { LeftOut = leftOut.List(each => (each["name"].Text(), each["count"].Integer())) };
        return fit with { Markers = summary, SelectedMarkers = json["selected"].Optional?.List(ReadSelected) };
    }

    private static JsonObject ToJson((string Name, SelectedMarker Marker) resampled)
    {
        JsonObject json = ToJson(resampled.Marker);
        json["name"] = resampled.Name;
        return json;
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
