using System.Text.Json.Nodes;

namespace GpuSurv.IO;

/// <summary>The baselines of the two-phase model.</summary>
internal sealed class TwoPhaseModelSection : ModelSection
{
    public static IReadOnlyList<(string Name, TwoPhaseEstimation Value)> Estimations { get; } =
    [("joint", TwoPhaseEstimation.Joint), ("two-stage", TwoPhaseEstimation.TwoStage)];

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.TwoPhase is not { } phases)
            return;
        file["twoPhase"] = new JsonObject
        {
            ["estimation"] = Estimations.First(each => each.Value == phases.Estimation).Name,
            ["onsetAtMeans"] = BaselineCodec.Save(phases.OnsetAtMeans),
            ["rateAtMeans"] = BaselineCodec.Save(phases.RateAtMeans),
            ["rates"] = StrictJson.Array(phases.Rates, ModelFile.ToJson),
        };
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (fit.Model != TwoPhaseFamily.ModelName || (file["twoPhase"].Optional is null && !fit.Converged))
            return fit;
        var json = file["twoPhase"];
        string[] names = [.. fit.Coefficients.Select(c => c.Name)];
        string[] covariates =
        [
            .. names
                .Take(names.Length / 2)
                .Select(name => name[..Math.Max(0, name.Length - TwoPhaseModel.OnsetSuffix.Length)]),
        ];
        file["coefficients"]
            .Require(
                names.SequenceEqual([
                    .. covariates.Select(name => name + TwoPhaseModel.OnsetSuffix),
                    .. covariates.Select(name => name + TwoPhaseModel.RateSuffix),
                ]),
                "must name each covariate for the onset, and then each for the rate"
            );
        return fit with
        {
            TwoPhase = new(
                json["estimation"].Choice(Estimations),
                Piecewise(json["onsetAtMeans"]),
                Piecewise(json["rateAtMeans"]),
                json["rates"].List(ModelFile.ReadCoefficient)
            ),
        };
    }

    private static PiecewiseBaseline Piecewise(JsonField json) =>
        BaselineCodec.Load(json) as PiecewiseBaseline ?? throw json.Damaged("must be piecewise");
}
