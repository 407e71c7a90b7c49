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
            ["intercepts"] = StrictJson.Array(pooled.Intercepts, intercept => new JsonObject
                {
                    ["progression"] = intercept.Progression,
                    ["visit"] = intercept.Visit,
                    ["atMeans"] = intercept.AtMeans,
                }.WithoutNulls()),
            ["terms"] = StrictJson.Array(pooled.Terms, term => new JsonObject
                {
                    ["covariate"] = term.Covariate,
                    ["progression"] = term.Progression,
                    ["values"] = term.Values,
                    ["filled"] = term.Filled,
                    ["levels"] = term.Levels is { } levels ? StrictJson.Array(levels) : null,
                }.WithoutNulls()),
            ["scoreTests"] = StrictJson.Array(pooled.ScoreTests, ModelFile.ToJson),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["pooled"].Optional is not { } json)
            return fit;
        var pooled = new PooledSummary(
            Rising(json["schedule"], 2),
            json["events"].Numbers(),
            json["intercepts"]
                .List(item => new PooledIntercept(
                    item["progression"].Integer(),
                    item["visit"].Optional?.Integer(),
                    item["atMeans"].Number()
                )),
            json["terms"]
                .List(item => new PooledTerm(
                    item["covariate"].Text(),
                    item["progression"].Integer(),
                    item["values"].Integer(),
                    item["filled"].Integer()
                )
                {
                    Levels = item["levels"].Optional is { } levels ? Rising(levels, 1) : null,
                })
        )
        {
            Hidden = json["hidden"].Number(),
            SameInterval = json["sameInterval"].Boolean(),
            ScoreTests = json["scoreTests"].List(ModelFile.ReadTest),
        };
        json["events"].Require(pooled.Events.Count is 1 or 2, "must have one or two entries");
        json.Require(
            pooled.Intercepts.Count + pooled.Terms.Count == fit.Coefficients.Count,
            "must have an intercept or a term for each coefficient"
        );
        json.Require(
            pooled
                .Intercepts.Select(intercept => intercept.Progression)
                .Concat(pooled.Terms.Select(term => term.Progression))
                .All(p => p >= 1 && p <= pooled.Events.Count),
            "must name only the model's progressions"
        );
        json["intercepts"]
            .Require(
                pooled.Intercepts.All(intercept =>
                    intercept.Visit is not { } visit || (visit >= 1 && visit < pooled.Schedule.Count)
                ),
                "must name only scheduled visits"
            );
        return fit with { Pooled = pooled };
    }

    private static double[] Rising(JsonField field, int least)
    {
        double[] values = field.Numbers();
        field.Require(
            values.Length >= least
                && values.All(double.IsFinite)
                && values.Skip(1).Zip(values).All(pair => pair.First > pair.Second),
            $"must hold at least {least} rising numbers"
        );
        return values;
    }
}
