using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class PiecewiseBaselineCodec : BaselineCodec<PiecewiseBaseline>
{
    public override string Kind => "piecewise";

    protected override JsonObject Write(PiecewiseBaseline baseline) =>
        new JsonObject
        {
            ["cuts"] = StrictJson.Array(baseline.Cuts),
            ["rates"] = StrictJson.Array(baseline.Rates),
            ["refined"] = baseline.IsRefined ? true : null,
        }.WithoutNulls();

    protected override PiecewiseBaseline Read(JsonField json)
    {
        double[] cuts = json["cuts"].Numbers();
        double[] rates = json["rates"].Numbers();
        json["cuts"].RequireRising(cuts);
        json["rates"].Require(rates.Length == cuts.Length + 1, "must have one more value than there are cuts");
        json["rates"].Require(!rates.Any(rate => rate < 0), "must not be negative");
        return new(cuts, rates) { IsRefined = json["refined"].Optional?.Boolean() ?? false };
    }
}
