using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class WeibullBaselineCodec : BaselineCodec<WeibullBaseline>
{
    public override string Kind => "weibull";

    protected override JsonObject Write(WeibullBaseline baseline) =>
        new() { ["shape"] = baseline.Shape, ["rate"] = baseline.Rate };

    protected override WeibullBaseline Read(JsonField json)
    {
        double shape = json["shape"].Number();
        double rate = json["rate"].Number();
        json.Require(!(shape < 0 || rate < 0), "must not have a negative shape or rate");
        return new(shape, rate);
    }
}
