using System.Text.Json.Nodes;
using GpuSurv.Data.Results;
using GpuSurv.Families.Effects;

namespace GpuSurv.IO;

/// <summary>
/// The baselines and predicted effects of a mixed or panel model. It keeps the parameters of the standardised
/// covariates, from which predictions lose no digits.
/// </summary>
internal sealed class RandomEffectsModelSection : ModelSection
{
    // The solver stops far below this, so a larger standardised parameter is damage.
    private const double LargestParameter = 100;

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.RandomEffects is not { } model)
            return;
        EffectParameters parameters = model.Parameters;
        file["randomEffects"] = new JsonObject
        {
            ["types"] = TypesToJson(model),
            ["lastVisit"] = model.LastVisit,
            ["covariates"] = StrictJson.Array(parameters.Covariates, CovariateToJson),
            ["shared"] = StrictJson.Array(parameters.Shared, position => position),
            ["slopes"] = StrictJson.Array(parameters.Slopes, position => position),
            ["standardizedParameters"] = StrictJson.Array(parameters.Values),
            ["clusters"] = StrictJson.Array(model.Clusters),
            ["effects"] = StrictJson.Array(model.Effects, EffectToJson),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["randomEffects"].Optional is not { } json)
            return fit;
        EffectKind kind = EffectKind.Find(fit.Model) ?? throw json.Damaged("belongs to a mixed or panel model only");
        bool hasStrata = file["strata"].Optional is not null;
        StepBaseline[] baselines = hasStrata ? [] : ReadBaselines(json["types"], kind.CountsEvents);
        Transform[] transforms = hasStrata
            ? json["types"].List(type => StepBaselineCodec.ReadTransform(type["transform"]))
            : Array.ConvertAll(baselines, baseline => baseline.Transform);

        // The offset's own section stands later in the file, and has not been read yet.
        Coefficient? offset = new OffsetModelSection().Read(file, fit).Offset;
        EffectParameters parameters = ReadParameters(json, kind, transforms) with { Offset = offset };
        string[] clusters = json["clusters"].Texts();
        PredictedEffect[] effects = ReadEffects(json["effects"], clusters.Length);
        return fit with { RandomEffects = new(parameters, baselines, json["lastVisit"].Number(), clusters, effects) };
    }

    public override void WriteStratum(FitResult fit, Stratum stratum, JsonObject entry)
    {
        if (stratum.RandomEffects is not { } part)
            return;
        entry["randomEffects"] = new JsonObject
        {
            ["types"] = TypesToJson(part),
            ["unobservedTypes"] = StrictJson.Array(part.UnobservedTypes, position => position),
            ["lastVisit"] = part.LastVisit,
            ["clusters"] = StrictJson.Array(part.Clusters),
            ["effects"] = StrictJson.Array(part.Effects, EffectToJson),
        };
    }

    public override Stratum ReadStratum(JsonField entry, FitResult fit, Stratum stratum)
    {
        if (fit.RandomEffects?.Parameters is not { } parameters)
            return stratum;
        JsonField json = entry["randomEffects"];
        StepBaseline[] baselines = ReadBaselines(json["types"], parameters.CountsEvents);
        bool sameTypes = json["types"].List(type => type["name"].Text()).SequenceEqual(parameters.Types);
        bool sameTransforms = baselines.Select(baseline => baseline.Transform).SequenceEqual(parameters.Transforms);
        json["types"].Require(sameTypes && sameTransforms, "must have the model's types and transformations");
        string[] clusters = json["clusters"].Texts();
        PredictedEffect[] effects = ReadEffects(json["effects"], clusters.Length);
        var part = new RandomEffectsFit(parameters, baselines, json["lastVisit"].Number(), clusters, effects)
        {
            Stratum = stratum.Name,
            UnobservedTypes = json["unobservedTypes"].Positions(baselines.Length),
        };
        return stratum with { RandomEffects = part };
    }

    /// <summary>
    /// Each type with its baseline, or with its transformation alone if the strata have the baselines.
    /// </summary>
    private static JsonArray TypesToJson(RandomEffectsFit model)
    {
        IReadOnlyList<StepBaseline> atZero = model.Baselines;
        JsonObject ToJson(int type)
        {
            var json = new JsonObject { ["name"] = model.Types[type] };
            if (model.SpansStrata)
            {
                json["transform"] = model.Parameters.Transforms[type].ToString();
                return json;
            }

            json["baseline"] = BaselineCodecs.Save(atZero[type]);
            json["baselineAtMeans"] = BaselineCodecs.Save(model.BaselinesAtMeans[type]);
            return json;
        }

        return StrictJson.Array(Enumerable.Range(0, model.Types.Count), ToJson);
    }

    private static JsonObject CovariateToJson(EffectCovariate covariate) =>
        new()
        {
            ["name"] = covariate.Name,
            ["mean"] = covariate.Mean,
            ["scale"] = covariate.Scale,
            ["constant"] = covariate.IsConstant,
        };

    private static JsonObject EffectToJson(PredictedEffect effect) =>
        new()
        {
            ["name"] = effect.Name,
            ["means"] = StrictJson.Array(effect.Means),
            ["standardDeviations"] = StrictJson.Array(effect.StandardDeviations),
        };

    private static StepBaseline[] ReadBaselines(JsonField types, bool countsEvents)
    {
        static bool IsIntensity(StepBaseline baseline) =>
            baseline.Transform.IsIdentity && baseline.Values.All(double.IsFinite);
        StepBaseline[] baselines = types.List(type => BaselineCodecs.Step.Load(type["baselineAtMeans"]));
        types.Require(!countsEvents || baselines.All(IsIntensity), "must have finite baselines with no transformation");
        return baselines;
    }

    private static EffectParameters ReadParameters(JsonField json, EffectKind kind, Transform[] transforms)
    {
        string[] types = json["types"].List(type => type["name"].Text());
        bool areNames = types.Length > 0 && types.Distinct().Count() == types.Length;
        json["types"].Require(areNames, "must have one or more different names");

        EffectCovariate[] covariates = ReadCovariates(json["covariates"]);
        int[] shared = json["shared"].Positions(covariates.Length);
        int[] slopes = json["slopes"].Positions(covariates.Length);
        if (slopes.Length > EffectStructure.MostSlopes)
            throw json["slopes"].Damaged($"must hold {EffectStructure.MostSlopes} positions at most");
        var parameters = new EffectParameters(kind.CountsEvents, types, transforms, covariates, shared, slopes);

        EffectStructure structure = EffectStructure.Of(parameters);
        double[] values = json["standardizedParameters"].Numbers();
        if (values.Length != structure.ParameterCount || !values.All(value => Math.Abs(value) < LargestParameter))
            throw json["standardizedParameters"].Damaged($"must hold {structure.ParameterCount} moderate numbers");
        return parameters with { Values = values, PredictorsAtMeans = structure.PredictorsAtMeans(values) };
    }

    private static EffectCovariate[] ReadCovariates(JsonField list)
    {
        static EffectCovariate Read(JsonField json) =>
            new(json["name"].Text(), json["mean"].Number(), json["scale"].Number(), json["constant"].Boolean());
        EffectCovariate[] covariates = list.List(Read);
        list.Require(
            covariates.All(each => double.IsFinite(each.Mean + each.Scale) && each.Scale > 0),
            "must have finite means and positive scales"
        );
        return covariates;
    }

    private static PredictedEffect[] ReadEffects(JsonField list, int clusters)
    {
        static PredictedEffect Read(JsonField json) =>
            new(json["name"].Text(), json["means"].Numbers(), json["standardDeviations"].Numbers());
        PredictedEffect[] effects = list.List(Read);
        list.Require(
            effects.All(effect => effect.Means.Count == clusters && effect.StandardDeviations.Count == clusters),
            "must have a value for each cluster"
        );
        return effects;
    }
}
