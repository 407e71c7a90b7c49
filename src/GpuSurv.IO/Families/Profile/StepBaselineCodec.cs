using System.Text.Json.Nodes;

namespace GpuSurv.IO;

internal sealed class StepBaselineCodec : BaselineCodec<StepBaseline>
{
    public override string Kind => "step";

    public static Transform ReadTransform(JsonField json)
    {
        string text = json.Text();
        try
        {
            return Transform.Parse(text);
        }
        catch (InputException)
        {
            throw json.Damaged("must be ph, po, log:R or boxcox:RHO");
        }
    }

    protected override JsonObject Write(StepBaseline baseline) =>
        new()
        {
            ["transform"] = baseline.Transform.ToString(),
            ["times"] = StrictJson.Array(baseline.Times),
            ["values"] = StrictJson.Array(baseline.Values),
        };

    protected override StepBaseline Read(JsonField json)
    {
        double[] times = json["times"].Numbers();
        double[] values = json["values"].Numbers();
        json["times"].RequireRising(times);
        json["values"].Require(values.Length == times.Length, "must have one value for each time");
        bool neverFalls = values.Zip(values.Prepend(0)).All(pair => pair.First >= pair.Second);
        json["values"].Require(neverFalls, "must not be negative or fall");
        return new(times, values, ReadTransform(json["transform"]));
    }
}
