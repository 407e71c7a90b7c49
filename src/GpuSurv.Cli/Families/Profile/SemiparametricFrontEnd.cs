using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What the transformation and the marginal model share.</summary>
internal abstract class SemiparametricFrontEnd : EventModelFrontEnd
{
    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, Flags.History];

    public static Transform? TransformOf(FitResult fit) =>
        (
            fit.BaselineAtMeans as StepBaseline ?? (fit.Marginal?.BaselinesAtMeans is [var first, ..] ? first : null)
        )?.Transform;

    public override string RatioName(FitResult fit) =>
        TransformOf(fit) == Transform.ProportionalHazards ? "Hazard ratio"
        : TransformOf(fit) == Transform.ProportionalOdds ? "Odds ratio"
        : base.RatioName(fit);

    public override Outcome Predict(Invocation invocation, FitResult fit)
    {
        if (invocation.Text(Flags.History) is not { } history)
            return base.Predict(invocation, fit);
        Predictor.RequireUsable(fit);
        PredictOptions options = StandardPrediction.Settings(invocation);
        string[] names = [.. RiskScores.Effects(fit).Select(j => fit.Coefficients[j].Name)];
        var file = SubjectFile.Read(
            invocation.Operands[1],
            names,
            fit.Factors,
            CohortInput.OfNewSubjects(invocation) with
            {
                History = history,
            },
            invocation.Cancellation
        );
        PredictionResult result = fit.PredictWithHistory(
            file.Ids,
            file.Covariates,
            file.History!,
            options,
            invocation.Cancellation
        );
        return StandardPrediction.ToOutcome(
            fit,
            file.Ids,
            options,
            result with
            {
                Warnings = [.. file.Summary.Warnings, .. result.Warnings],
            }
        );
    }
}
