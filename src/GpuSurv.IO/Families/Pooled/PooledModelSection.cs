using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The schedule, intercepts, filling and score tests of a pooled logistic regression.</summary>
internal sealed class PooledModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Pooled is not { } pooled)
            return;
        file["pooled"] = new JsonObject
        {
            ["schedule"] = StrictJson.Array(pooled.Schedule),
            ["events"] = StrictJson.Array(pooled.Events),
            ["hidden"] = pooled.Hidden,
            ["sameInterval"] = pooled.SameInterval,
            ["intercepts"] = StrictJson.Array(pooled.Intercepts, ToJson),
            ["terms"] = StrictJson.Array(pooled.Terms, ToJson),
            ["scoreTests"] = StrictJson.Array(pooled.ScoreTests, ModelFile.ToJson),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["pooled"].Optional is not { } json)
            return fit;
        var pooled = new PooledSummary(
            Rising(json["schedule"], least: 2),
            json["events"].Numbers(),
            json["intercepts"].List(ReadIntercept),
            json["terms"].List(ReadTerm)
        )
        {
            Hidden = json["hidden"].Number(),
            SameInterval = json["sameInterval"].Boolean(),
            ScoreTests = json["scoreTests"].List(ModelFile.ReadTest),
        };
        json.Require(
            pooled.Intercepts.Count + pooled.Terms.Count == fit.Coefficients.Count,
            "must have an intercept or a term for each coefficient"
        );
        Check(pooled, json);
        return fit with { Pooled = pooled };
    }

    public override void WriteStratum(FitResult fit, Stratum stratum, JsonObject entry)
    {
        if (stratum.Pooled is not { } pooled)
            return;
        entry["pooled"] = new JsonObject
        {
            ["events"] = StrictJson.Array(pooled.Events),
            ["intercepts"] = StrictJson.Array(pooled.Intercepts, ToJson),
        };
    }

    public override Stratum ReadStratum(JsonField entry, FitResult fit, Stratum stratum)
    {
        if (fit.Pooled is not { } common)
            return stratum;
        JsonField json = entry["pooled"];
        PooledSummary own = common with
        {
            Events = json["events"].Numbers(),
            Intercepts = json["intercepts"].List(ReadIntercept),
        };
        Check(own, json);
        return stratum with { Pooled = own };
    }

    private static JsonObject ToJson(PooledIntercept intercept) =>
        new JsonObject
        {
            ["progression"] = intercept.Progression,
            ["visit"] = intercept.Visit,
            ["atMeans"] = intercept.AtMeans,
        }.WithoutNulls();

    private static JsonObject ToJson(PooledTerm term) =>
        new JsonObject
        {
            ["covariate"] = term.Covariate,
            ["progression"] = term.Progression,
            ["values"] = term.Values,
            ["filled"] = term.Filled,
            ["levels"] = term.Levels is { } levels ? StrictJson.Array(levels) : null,
        }.WithoutNulls();

    private static PooledIntercept ReadIntercept(JsonField json) =>
        new(json["progression"].Integer(), json["visit"].Optional?.Integer(), json["atMeans"].Number());

    private static PooledTerm ReadTerm(JsonField json) =>
        new(json["covariate"].Text(), json["progression"].Integer(), json["values"].Integer(), json["filled"].Integer())
        {
            Levels = json["levels"].Optional is { } levels ? Rising(levels, least: 1) : null,
        };

    private static void Check(PooledSummary pooled, JsonField json)
    {
        bool IsProgression(int progression) => progression >= 1 && progression <= pooled.Events.Count;
        bool EndsAnInterval(int? visit) => visit is null || (visit >= 1 && visit < pooled.Schedule.Count);

        json["events"].Require(pooled.Events.Count is 1 or 2, "must have one or two entries");
        json.Require(
            pooled.Intercepts.All(intercept => IsProgression(intercept.Progression))
                && pooled.Terms.All(term => IsProgression(term.Progression)),
            "must name only the model's progressions"
        );
        bool visitsAreScheduled = pooled.Intercepts.All(intercept => EndsAnInterval(intercept.Visit));
        json["intercepts"].Require(visitsAreScheduled, "must name only scheduled visits");
    }

    private static double[] Rising(JsonField field, int least)
    {
        double[] values = field.Numbers();
        bool rises = values.Skip(1).Zip(values).All(pair => pair.First > pair.Second);
        field.Require(
            values.Length >= least && values.All(double.IsFinite) && rises,
            $"must hold at least {least} rising numbers"
        );
        return values;
    }
}
