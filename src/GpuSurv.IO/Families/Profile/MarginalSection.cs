using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The event types of a marginal model, with their baselines and common effects.</summary>
internal sealed class MarginalSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Marginal is { } marginal)
            file["marginal"] = ToJson(marginal);
    }

    public override FitResult Read(JsonField file, FitResult fit) =>
        file["marginal"].Optional is { } json ? fit with { Marginal = FromJson(json, fit) } : fit;

    public override void WriteStratum(FitResult fit, Stratum stratum, JsonObject entry)
    {
        if (stratum.Marginal is { } marginal)
            entry["baselinesAtMeans"] = StrictJson.Array(marginal.BaselinesAtMeans, BaselineCodecs.Save);
    }

    public override Stratum ReadStratum(JsonField entry, FitResult fit, Stratum stratum)
    {
        if (fit.Marginal is not { } common || entry["baselinesAtMeans"].Optional is not { } json)
            return stratum;
        return stratum with { Marginal = common with { BaselinesAtMeans = ReadBaselines(json, common.Types.Count) } };
    }

    private static JsonObject ToJson(MarginalFit marginal) =>
        new()
        {
            ["clusters"] = marginal.Clusters,
            ["types"] = StrictJson.Array(marginal.Types),
            ["baselinesAtMeans"] = StrictJson.Array(marginal.BaselinesAtMeans, BaselineCodecs.Save),
            ["commonEffects"] = StrictJson.Array(marginal.CommonEffects, ToJson),
        };

    private static JsonObject ToJson(CommonEffect common)
    {
        JsonObject json = ModelFile.ToJson(common.Effect);
        json["weights"] = StrictJson.Array(common.Weights);
        return json;
    }

    private static MarginalFit FromJson(JsonField json, FitResult fit)
    {
        string[] types = json["types"].Texts();
        json["types"].Require(NameTheCoefficients(types, fit), "must match the names of the coefficients");
        StepBaseline[] baselines = ReadBaselines(json["baselinesAtMeans"], types.Length);
        CommonEffect[] effects = json["commonEffects"].List(ReadCommonEffect);
        return new(json["clusters"].Number(), types, baselines, effects);
    }

    private static CommonEffect ReadCommonEffect(JsonField json) =>
        new(ModelFile.ReadCoefficient(json), json["weights"].Numbers());

    private static StepBaseline[] ReadBaselines(JsonField json, int types)
    {
        StepBaseline[] baselines = json.List(BaselineCodecs.Step.Load);
        json.Require(baselines.Length == 0 || baselines.Length == types, "must have one baseline for each type");
        return baselines;
    }

    /// <summary>Whether the coefficients come in equal runs, one for each type and named <c>x[type]</c>.</summary>
    private static bool NameTheCoefficients(string[] types, FitResult fit)
    {
        if (types.Length == 0)
            return true;
        int perType = fit.Coefficients.Count / types.Length;
        bool HasItsType(int j) =>
            fit.Coefficients[j].Name.EndsWith($"[{types[j / perType]}]", StringComparison.Ordinal);
        return perType * types.Length == fit.Coefficients.Count
            && Enumerable.Range(0, fit.Coefficients.Count).All(HasItsType);
    }
}
