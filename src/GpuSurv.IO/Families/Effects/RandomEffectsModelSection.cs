using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class VariancesModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Variances.Count == 0)
            return;
        file["variances"] = StrictJson.Array(fit.Variances, v => new JsonObject
            {
                ["name"] = v.Name,
                ["estimate"] = v.Estimate,
                ["se"] = v.StandardError,
                ["lower"] = v.Lower,
                ["upper"] = v.Upper,
                ["note"] = v.Note,
            }.WithoutNulls());
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["variances"].Optional is not { } list
            ? fit
            : fit with
            {
                Variances = list.List(json => new VarianceComponent(json["name"].Text(), json["estimate"].Number())
                {
                    StandardError = json["se"].Optional?.Number(),
                    Lower = json["lower"].Optional?.Number(),
                    Upper = json["upper"].Optional?.Number(),
                    Note = json["note"].Optional?.Text(),
                }),
            };
}

/// <summary>Keeps the parameters of the standardised covariates, from which predictions lose no digits.</summary>
internal sealed class RandomEffectsModelSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.RandomEffects is not { } model)
            return;
        IReadOnlyList<StepBaseline> atZero = model.Baselines;
        file["randomEffects"] = new JsonObject
        {
            ["types"] = StrictJson.Array(model.Types.Index(), type => new JsonObject
            {
                ["name"] = type.Item,
                ["baseline"] = BaselineCodec.Save(atZero[type.Index]),
                ["baselineAtMeans"] = BaselineCodec.Save(model.BaselinesAtMeans[type.Index]),
            }),
            ["lastVisit"] = model.LastVisit,
            ["covariates"] = StrictJson.Array(model.Structure.Covariates, c => new JsonObject
            {
                ["name"] = c.Name,
                ["mean"] = c.Mean,
                ["scale"] = c.Scale,
                ["constant"] = c.IsConstant,
            }),
            ["shared"] = StrictJson.Array(model.Structure.Common, position => position),
            ["slopes"] = StrictJson.Array(model.Structure.Slopes, position => position),
            ["standardizedParameters"] = StrictJson.Array(model.Parameters),
            ["clusters"] = StrictJson.Array(model.Clusters),
            ["effects"] = StrictJson.Array(model.Effects, effect => new JsonObject
            {
                ["name"] = effect.Name,
                ["means"] = StrictJson.Array(effect.Means),
                ["standardDeviations"] = StrictJson.Array(effect.StandardDeviations),
            }),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["randomEffects"].Optional is not { } json)
            return fit;
        bool counts = fit.Model == PanelFamily.ModelName;
        string[] types = json["types"].List(type => type["name"].Text()),
            clusters = json["clusters"].Texts();
        StepBaseline[] baselines = json["types"]
            .List(type =>
                BaselineCodec.Load(type["baselineAtMeans"]) as StepBaseline
                ?? throw type.Damaged("must have a step baseline")
            );
        json["types"]
            .Require(
                types.Length > 0 && types.Distinct().Count() == types.Length,
                "must have one or more different names"
            );
        json["types"]
            .Require(
                !counts || baselines.All(b => b.Transform.IsIdentity && b.Values.All(double.IsFinite)),
                "must have finite baselines with no transformation"
            );
        DesignColumn[] covariates = json["covariates"]
            .List(c => new DesignColumn(c["name"].Text(), c["mean"].Number(), c["scale"].Number(), 1)
            {
                IsConstant = c["constant"].Boolean(),
            });
        json["covariates"]
            .Require(
                covariates.All(c => double.IsFinite(c.Mean + c.Scale) && c.Scale > 0),
                "must have finite means and positive scales"
            );
        int[] slopes = json["slopes"].Positions(covariates.Length);
        json["slopes"]
            .Require(
                slopes.Length <= EffectStructure.MostSlopes,
                $"must hold {EffectStructure.MostSlopes} positions at most"
            );
        var structure = new EffectStructure(
            types,
            Array.ConvertAll(baselines, b => b.Transform),
            covariates,
            json["shared"].Positions(covariates.Length),
            slopes,
            counts && types.Length > 1
        );
        double[] parameters = json["standardizedParameters"].Numbers();
        json["standardizedParameters"]
            .Require(
                parameters.Length == structure.ParameterCount && parameters.All(value => Math.Abs(value) < 100),
                $"must hold {structure.ParameterCount} moderate numbers"
            );
        PredictedEffect[] effects = json["effects"]
            .List(e => new PredictedEffect(e["name"].Text(), e["means"].Numbers(), e["standardDeviations"].Numbers()));
        json["effects"]
            .Require(
                effects.All(e => e.Means.Count == clusters.Length && e.StandardDeviations.Count == clusters.Length),
                "must have a value for each cluster"
            );
        return fit with
        {
            RandomEffects = new(structure, parameters, baselines, json["lastVisit"].Number(), clusters, effects)
            {
                CountsEvents = counts,
            },
        };
    }
}
