using GpuSurv.Analyses.Prediction;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>A prediction for every subject: from one model, or from one for each fold.</summary>
/// <param name="Folds">For each model, a part for each of its strata. Each subject is in one part.</param>
/// <param name="Covariates">The names of the columns that the predictions rest on.</param>
internal sealed record Forecast(IReadOnlyList<ForecastPart[]> Folds, IReadOnlyList<string> Covariates)
{
    public IEnumerable<ForecastPart> Parts => Folds.SelectMany(parts => parts);

    public static Forecast Of(FitResult fit, ValidationSample sample)
    {
        ForecastPart[] parts = ForecastPart.Of(fit, sample, [.. Enumerable.Range(0, sample.Count)]);
        LateEntry.RequireKnown(fit, parts, sample);
        return new([parts], [.. Used(fit)]);
    }

    /// <summary>The names of the columns that move a model's predictions, its offset among them.</summary>
    public static IEnumerable<string> Used(FitResult fit)
    {
        IEnumerable<string> names = RiskScores.Effects(fit).Select(j => fit.Coefficients[j].Name);
        return fit.Offset is { } offset ? names.Union([offset.Name]) : names;
    }
}
