using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The steps of forward selection or backward elimination.</summary>
internal sealed class StepwiseModelSection : ModelSection
{
    public static readonly (string Name, StepwiseDirection Value)[] Directions =
    [
        ("forward", StepwiseDirection.Forward),
        ("backward", StepwiseDirection.Backward),
    ];

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.Stepwise is not { } stepwise)
            return;
        file["stepwise"] = new JsonObject
        {
            ["direction"] = Spellings.NameOf(Directions, stepwise.Direction),
            ["threshold"] = stepwise.Threshold,
            ["steps"] = StrictJson.Array(stepwise.Steps, ModelFile.ToJson),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (file["stepwise"].Optional is not { } json)
            return fit;
        ChiSquareTest[] steps = json["steps"].List(ModelFile.ReadTest);
        return fit with { Stepwise = new(json["direction"].Choice(Directions), json["threshold"].Number(), steps) };
    }
}
