using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class MarginalSection : ModelSection
{
    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Marginal is not { } marginal)
            return;
        file["marginal"] = new JsonObject
        {
            ["clusters"] = marginal.Clusters,
            ["types"] = StrictJson.Array(marginal.Types),
            ["baselinesAtMeans"] = StrictJson.Array(marginal.BaselinesAtMeans, baseline =>
                BaselineCodec.Save(baseline)
            ),
            ["commonEffects"] = StrictJson.Array(marginal.CommonEffects, common =>
            {
                JsonObject json = ModelFile.ToJson(common.Effect);
                json["weights"] = StrictJson.Array(common.Weights);
                return json;
            }),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["marginal"].Optional is not { } json)
            return fit;
        string[] types = json["types"].Texts();
        StepBaseline[] baselines = json["baselinesAtMeans"]
            .List(each => BaselineCodec.Load(each) as StepBaseline ?? throw each.Damaged("must be a step function"));
        int count = fit.Coefficients.Count / Math.Max(1, types.Length);
        json["types"]
            .Require(
                types.Length == 0
                    || (
                        count * types.Length == fit.Coefficients.Count
                        && fit.Coefficients.Index()
                            .All(c => c.Item.Name.EndsWith($"[{types[c.Index / count]}]", StringComparison.Ordinal))
                    ),
                "must match the names of the coefficients"
            );
        json["baselinesAtMeans"]
            .Require(baselines.Length == 0 || baselines.Length == types.Length, "must have one baseline for each type");
        CommonEffect[] effects = json["commonEffects"]
            .List(each => new CommonEffect(ModelFile.ReadCoefficient(each), each["weights"].Numbers()));
        return fit with { Marginal = new(json["clusters"].Number(), types, baselines, effects) };
    }
}
