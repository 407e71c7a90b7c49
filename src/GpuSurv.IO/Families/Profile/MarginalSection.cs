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

    private static JsonObject ToJson(MarginalFit marginal)
    {
        var json = new JsonObject
        {
            ["clusters"] = marginal.Clusters,
            ["types"] = StrictJson.Array(marginal.Types),
            ["baselinesAtMeans"] = StrictJson.Array(marginal.BaselinesAtMeans, BaselineCodecs.Save),
            ["commonEffects"] = StrictJson.Array(marginal.CommonEffects, ToJson),
        };
        if (marginal.SharedCovariates.Count > 0)
            json["shared"] = StrictJson.Array(marginal.SharedCovariates);
        return json;
    }

    private static JsonObject ToJson(CommonEffect common)
    {
        JsonObject json = ModelFile.ToJson(common.Effect);
        json["weights"] = StrictJson.Array(common.Weights);
        return json;
    }

    private static MarginalFit FromJson(JsonField json, FitResult fit)
    {
        string[] types = json["types"].Texts();
        string[] shared = json["shared"].Optional?.Texts() ?? [];
        string[] names = [.. fit.Coefficients.Select(coefficient => coefficient.Name)];
        json["shared"].Require(names.AsSpan().StartsWith(shared), "must name the leading coefficients");
        json["types"].Require(AreByType(names[shared.Length..], types), "must match the names of the coefficients");
        StepBaseline[] baselines = ReadBaselines(json["baselinesAtMeans"], types.Length);
        CommonEffect[] effects = json["commonEffects"].List(ReadCommonEffect);
        return new(json["clusters"].Number(), types, baselines, effects) { SharedCovariates = shared };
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
    private static bool AreByType(string[] names, string[] types)
    {
        if (types.Length == 0)
            return true;
        int perType = names.Length / types.Length;
        bool HasItsType(int j) => names[j].EndsWith($"[{types[j / perType]}]", StringComparison.Ordinal);
        return perType * types.Length == names.Length && Enumerable.Range(0, names.Length).All(HasItsType);
    }
}
