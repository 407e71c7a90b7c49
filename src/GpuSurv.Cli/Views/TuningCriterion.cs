namespace GpuSurv.Cli;

/// <summary>What a rule for λ measures at each point of a path, and how its chart is worded.</summary>
internal sealed record TuningCriterion(string Title, Func<PathPoint, double?> Value)
{
    public Func<PathPoint, double?> Error { get; private init; } = _ => null;

    public bool HigherIsBetter { get; private init; }

    public string Caption { get; private init; } = "Lower is better.";

    public static TuningCriterion Of(TuningRule? rule) =>
        rule switch
        {
            TuningRule.CrossValidation or TuningRule.OneStandardError => HeldOutLikelihood(),
            TuningRule.PredictionError => HeldOutError(),
            TuningRule.Aic => new("AIC", point => point.Aic),
            TuningRule.Sgcv => new("SGCV", point => point.Sgcv),
            _ => new("BIC", point => point.Bic),
        };

    private static TuningCriterion HeldOutLikelihood() =>
        new("Held-out log-likelihood", point => point.CrossValidation)
        {
            Error = point => point.CrossValidationError,
            HigherIsBetter = true,
            Caption = "Summed over folds; higher is better. The band is one standard error.",
        };

    private static TuningCriterion HeldOutError() =>
        new("Held-out squared error", point => point.PredictionError)
        {
            Error = point => point.PredictionErrorSpread,
            Caption = "Summed over folds; lower is better. The band is one standard error.",
        };
}
