using System.Text.Json.Nodes;
using GpuSurv.Families.TwoPhase;

namespace GpuSurv.IO;

/// <summary>The baselines of the two-phase model.</summary>
internal sealed class TwoPhaseModelSection : ModelSection
{
    private const string Key = "twoPhase";

    public static IReadOnlyList<(string Name, TwoPhaseEstimation Value)> Estimations { get; } =
    [("joint", TwoPhaseEstimation.Joint), ("two-stage", TwoPhaseEstimation.TwoStage)];

    public override void Write(FitResult fit, JsonObject file)
    {
        if (fit.TwoPhase is { } phases)
            file[Key] = ToJson(phases);
    }

    public override FitResult Read(JsonField file, FitResult fit)
    {
        if (fit.Model != TwoPhaseFamily.ModelName)
            return fit;
        bool isPresent = file[Key].Optional is not null;
        if (!isPresent && !fit.Converged)
            return fit;
        file["coefficients"]
            .Require(AreNamedByPhase(fit), "must name each covariate for the onset, and then each for the rate");
        bool liesInStrata = !isPresent && file["strata"].Optional is not null;
        return liesInStrata ? fit : fit with { TwoPhase = FromJson(file[Key]) };
    }

    public override void WriteStratum(FitResult fit, Stratum stratum, JsonObject entry)
    {
        if (stratum.TwoPhase is { } phases)
            entry[Key] = ToJson(phases);
    }

    public override Stratum ReadStratum(JsonField entry, FitResult fit, Stratum stratum)
    {
        if (fit.Model != TwoPhaseFamily.ModelName || (entry[Key].Optional is null && !fit.Converged))
            return stratum;
        return stratum with { TwoPhase = FromJson(entry[Key]) };
    }

    private static JsonObject ToJson(TwoPhaseFit phases) =>
        new()
        {
            ["estimation"] = Estimations.First(each => each.Value == phases.Estimation).Name,
            ["onsetAtMeans"] = BaselineCodecs.Save(phases.OnsetAtMeans),
            ["rateAtMeans"] = BaselineCodecs.Save(phases.RateAtMeans),
            ["rates"] = StrictJson.Array(phases.Rates, ModelFile.ToJson),
        };

    private static TwoPhaseFit FromJson(JsonField json) =>
        new(
            json["estimation"].Choice(Estimations),
            BaselineCodecs.Piecewise.Load(json["onsetAtMeans"]),
            BaselineCodecs.Piecewise.Load(json["rateAtMeans"]),
            json["rates"].List(ModelFile.ReadCoefficient)
        );

    private static bool AreNamedByPhase(FitResult fit)
    {
        static string CovariateOf(string onsetName) =>
            onsetName[..Math.Max(0, onsetName.Length - TwoPhaseModel.OnsetSuffix.Length)];
        string[] names = [.. fit.Coefficients.Select(coefficient => coefficient.Name)];
        string[] covariates = [.. names.Take(names.Length / 2).Select(CovariateOf)];
        IEnumerable<string> ofOnset = covariates.Select(name => name + TwoPhaseModel.OnsetSuffix);
        IEnumerable<string> ofRate = covariates.Select(name => name + TwoPhaseModel.RateSuffix);
        return names.SequenceEqual(ofOnset.Concat(ofRate));
    }
}
