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

internal sealed class TransformationFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Variance = new(
        "--variance",
        "FORM",
        "Standard errors from the first or second differences of the profile likelihood. Default: second."
    );

    public override string Name => TransformationFamily.ModelName;

    public override string Title => "Semiparametric transformation model";

    public override IEnumerable<Flag> OwnFlags => [Transforms, History, Variance];

    public override FitRun Select(Invocation invocation)
    {
        invocation.Refuse("to selection, whose standard errors come from the bootstrap", Variance);
        return base.Select(invocation);
    }

    public override EventModel Model(Invocation invocation)
    {
        if (invocation.Integer(Flags.Bootstrap) > 0)
            invocation.Refuse($"with {Flags.Bootstrap}", Variance);
        return new TransformationModel
        {
            Transforms = [.. (invocation.List(Transforms) ?? ["ph"]).SelectMany(Grid)],
            Variance = invocation.Choice(
                Variance,
                ("first", ProfileVariance.FirstDifferences),
                ("second", ProfileVariance.SecondDifferences)
            ) ?? ProfileVariance.SecondDifferences,
        };
    }

    /// <summary>A family's name alone stands for a grid over it.</summary>
    private static IEnumerable<Transform> Grid(string name) =>
        name.ToLowerInvariant() switch
        {
            "log" => Enumerable.Range(0, 13).Select(k => Transform.Logarithmic(k / 4.0)),
            "boxcox" => Enumerable.Range(0, 9).Select(k => Transform.BoxCox(k / 4.0)),
            _ => [Transform.Parse(name)],
        };
}

internal sealed class MarginalFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Cluster = new(
        "--cluster",
        "COLUMN",
        "Rows with one value here may be dependent. Default: the id."
    );
    private static readonly Flag EventType = new(
        "--event-type",
        "COLUMN",
        "The type of event that each row describes."
    );
    private static readonly Flag Type = new("--type", "NAME", "The event type to predict.");

    public override string Name => MarginalFamily.ModelName;

    public override string Title => "Marginal semiparametric model";

    public override bool Screens => false;

    public override IEnumerable<Flag> OwnFlags => [Cluster, EventType, Transforms, History];

    public override IEnumerable<Flag> SelectFlags => [];

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, Type];

    public override EventModel Model(Invocation invocation) =>
        new MarginalModel { Transform = Transform.Parse(invocation.Text(Transforms) ?? "ph") };

    public override Outcome Predict(Invocation invocation, FitResult fit) =>
        base.Predict(
            invocation,
            (invocation.Text(Type), fit.Marginal?.Types) switch
            {
                ({ } type, _) => fit.ForEventType(type),
                (_, [var only]) => fit.ForEventType(only),
                (_, { Count: > 1 } types) => throw new InputException(
                    $"Name the event type to predict with {Type}: {string.Join(", ", types)}."
                ),
                _ => fit,
            }
        );

    protected override ReadOptions Amend(Invocation invocation, ReadOptions options) =>
        base.Amend(invocation, options) with
        {
            Cluster = invocation.Text(Cluster),
            EventType = invocation.Text(EventType),
        };
}
