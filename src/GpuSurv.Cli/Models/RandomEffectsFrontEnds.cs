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
        IReadOnlyList<TypePrediction> predictions = model.CountsEvents
            ? model.PredictCounts(subjects, times, invocation.Cancellation)
            : model.PredictSurvival(
                subjects.Ids,
                subjects.Covariates,
                times,
                subjects.History,
                invocation.Cancellation
            );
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

internal sealed class MixedFrontEnd : RandomEffectsFrontEnd
{
    private static readonly Flag Cluster = new(
        "--cluster",
        "COLUMN",
        "Rows with one value here may be dependent. Default: the id."
    );
    private static readonly Flag Transforms = new("--transform", "NAME", "ph, po, log:R or boxcox:RHO. Default: ph.");

    public override string Name => MixedFamily.ModelName;

    public override string Title => "Transformation model with random effects";

    public override IEnumerable<Flag> OwnFlags => [Cluster, Transforms, .. base.OwnFlags];

    public override IEnumerable<Flag> CommonFlags => base.CommonFlags.Union(Flags.EventColumns);

    public override string RatioName(FitResult fit) =>
        fit.RandomEffects?.BaselinesAtMeans.Select(baseline => baseline.Transform).Distinct().ToArray() switch
        {
            [var only] when only == Transform.ProportionalHazards => "Hazard ratio",
            [var only] when only == Transform.ProportionalOdds => "Odds ratio",
            _ => base.RatioName(fit),
        };

    public override FitRun Fit(Invocation invocation)
    {
        if (!invocation.Has(EventType))
            invocation.Refuse($"without {EventType}", Shared);
        MixedModel model = WithTransforms(invocation.List(Transforms) ?? []) with { Nodes = invocation.Integer(Nodes) };
        var data = CohortInput.Read(invocation, Reading(invocation) with { Cluster = invocation.Text(Cluster) });
        string[] Named(Flag flag) =>
            Columns(invocation, flag, data.Cohort.Covariates, data.Cohort.Factors, data.Cohort.History);
        var options = FitSettings.Fit(
            invocation,
            new FitOptions { Model = model with { RandomSlopes = Named(Random), SharedCovariates = Named(Shared) } }
        );
        return new(Survival.Fit(data.Cohort, options, invocation.Progress, invocation.Cancellation))
        {
            Summary = data.Summary,
        };
    }

    /// <summary>Each item is TYPE=NAME, or a name for all other types.</summary>
    private static MixedModel WithTransforms(IReadOnlyList<string> items)
    {
        Dictionary<string, Transform> byType = [];
        foreach (string item in items)
        {
            int sign = item.LastIndexOf('=');
            if (!byType.TryAdd(item[..Math.Max(0, sign)].Trim(), Transform.Parse(item[(sign + 1)..].Trim())))
                throw new InputException(
                    $"{Transforms} gives an event type two transformations. Name the types, as in 'a=ph,b=po'."
                );
        }

        return new()
        {
            Transform = byType.Remove("", out Transform? rest) ? rest : Transform.ProportionalHazards,
            TypeTransforms = byType,
        };
    }
}

internal sealed class PanelFrontEnd : RandomEffectsFrontEnd
{
    public override string Name => PanelFamily.ModelName;

    public override string Title => "Proportional intensities for panel counts";

    public override IEnumerable<Flag> PredictFlags =>
        [.. base.PredictFlags, .. Flags.VisitColumns, Flags.Count, LayoutFlags.Cumulative, EventType];

    public override string RatioName(FitResult fit) => "Rate ratio";

    public override FitRun Fit(Invocation invocation)
    {
        if (!invocation.Has(EventType) && invocation.List(Flags.Count) is not { Count: > 1 })
            invocation.Refuse("to one type of event", Shared);
        FitOptions fitting = FitSettings.Fit(invocation, new FitOptions());
        var options = invocation.Configure(
            new PanelOptions
            {
                Nodes = invocation.Integer(Nodes),
                Bootstrap = fitting.Bootstrap,
                Level = fitting.Level,
                MaxIterations = fitting.MaxIterations,
            }
        );
        var file = CountFile.ReadPanel(
            invocation.Operands[0],
            Reading(invocation) with
            {
                Count = null,
            },
            invocation.List(Flags.Count),
            invocation.Cancellation
        );
        CohortInput.Announce(invocation, file.Summary);
        string[] Named(Flag flag) =>
            Columns(invocation, flag, file.Data.Covariates, file.Data.Factors, file.Data.History);
        options = options with { RandomSlopes = Named(Random), SharedCovariates = Named(Shared) };
        return new(Survival.FitPanel(file.Data, options, invocation.Progress, invocation.Cancellation))
        {
            Summary = file.Summary,
        };
    }
}
