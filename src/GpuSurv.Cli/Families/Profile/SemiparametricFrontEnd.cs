using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What the transformation and the marginal model share.</summary>
internal abstract class SemiparametricFrontEnd : EventModelFrontEnd
{
    protected static readonly Flag History = new(
        "--history",
        "FILE",
        "Covariates that change over time: id, start, and a column for each."
    );
    protected static readonly Flag Transforms = new("--transform", "NAME", "ph, po, log:R or boxcox:RHO. Default: ph.");

    public override bool IsParametric => false;

    public override IEnumerable<Flag> CommonFlags => base.CommonFlags.Where(flag => flag != Flags.TruncateRight);

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, History];

    public static Transform? TransformOf(FitResult fit) =>
        (
            fit.BaselineAtMeans as StepBaseline ?? (fit.Marginal?.BaselinesAtMeans is [var first, ..] ? first : null)
        )?.Transform;

    public override string RatioName(FitResult fit) =>
        TransformOf(fit) == Transform.ProportionalHazards ? "Hazard ratio"
        : TransformOf(fit) == Transform.ProportionalOdds ? "Odds ratio"
        : base.RatioName(fit);

    public override FitRun Fit(Invocation invocation) => Drawable(base.Fit(invocation));

    public override FitRun Select(Invocation invocation) => Drawable(base.Select(invocation));

    public override Outcome Predict(Invocation invocation, FitResult fit)
    {
        if (invocation.Text(History) is not { } history)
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

    protected override ReadOptions Amend(Invocation invocation, ReadOptions options) =>
        options with
        {
            History = invocation.Text(History),
        };

    // A history ends with the event, so there is no curve to average over the subjects.
    private static FitRun Drawable(FitRun run) => run.Cohort?.History is null ? run : run with { Cohort = null };
}
