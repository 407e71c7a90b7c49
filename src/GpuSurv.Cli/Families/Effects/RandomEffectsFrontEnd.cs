using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What the mixed and the panel model share.</summary>
internal abstract class RandomEffectsFrontEnd : ModelFrontEnd
{
    protected static readonly Flag EventType = new(
        "--event-type",
        "COLUMN",
        "The type of event that each row describes."
    );
    protected static readonly Flag History = new(
        "--history",
        "FILE",
        "Covariates that change over time: id, start, and a column for each."
    );
    protected static readonly Flag Random = new(
        "--random",
        "LIST",
        "Up to two covariates with random slopes. There is always a random intercept."
    );
    protected static readonly Flag Shared = new(
        "--shared",
        "LIST",
        "Covariates with one coefficient for all event types. Default: one for each type."
    );
    protected static readonly Flag Nodes = new(
        "--nodes",
        "N",
        "Quadrature nodes. Default: enough that more make no difference."
    );

    private static readonly string[] Intercept = ["1", "intercept", "(intercept)"];

    public override IEnumerable<Flag> OwnFlags => [EventType, History, Random, Shared, Nodes];

    public override IEnumerable<Flag> CommonFlags =>
        [
            .. Flags.CovariateColumns,
            .. Flags.VisitColumns,
            Flags.Count,
            LayoutFlags.Cumulative,
            Flags.Weights,
            Flags.Bootstrap,
            Flags.Level,
            Flags.MaxIterations,
        ];

    public override IEnumerable<Flag> PredictFlags => [Flags.Times, Flags.Id, LayoutFlags.MissingCode, History];

    public override Outcome Predict(Invocation invocation, FitResult fit)
    {
        RandomEffectsFit model = fit.RandomEffects
            ?? throw new InputException(
                $"{invocation.Operands[0]} is a damaged model file: 'randomEffects' is missing. Fit the model again."
            );
        double[] times =
        [
            .. (
                invocation.Numbers(Flags.Times)
                ?? throw new InputException($"The {Name} model predicts at given times. Add {Flags.Times}.")
            ).Distinct(),
        ];
        var file = PanelFile.ReadNew(
            invocation.Operands[1],
            fit,
            Reading(invocation) with
            {
                Count = null,
            },
            invocation.List(Flags.Count),
            invocation.Cancellation
        );
        PanelCounts subjects = file.Counts;
        IReadOnlyList<TypePrediction> predictions = model.Predict(subjects, times, invocation.Cancellation);
        return new TypePredictions(fit, times, predictions).ToOutcome(file.Summary.Warnings);
    }

    protected static ReadOptions Reading(Invocation invocation) =>
        CohortInput.Options(invocation) with
        {
            EventType = invocation.Text(EventType),
            History = invocation.Text(History),
        };

    /// <summary>The covariates and factors that a flag's names or globs match, in the cohort or its history.</summary>
    protected static string[] Columns(
        Invocation invocation,
        Flag flag,
        IReadOnlyList<Covariate> covariates,
        IReadOnlyList<Factor> factors,
        CovariateHistory? history
    )
    {
        var all = new Cohort([], [], [.. covariates, .. history?.Covariates ?? []])
        {
            Factors = [.. factors, .. history?.Factors ?? []],
        };
        bool IsIntercept(string name) =>
            flag == Random
            && Intercept.Contains(name, StringComparer.OrdinalIgnoreCase)
            && all.Covariates.All(c => c.Name != name);
        return FitSettings.Expand(flag, [.. (invocation.List(flag) ?? []).Where(name => !IsIntercept(name))], all);
    }
}
