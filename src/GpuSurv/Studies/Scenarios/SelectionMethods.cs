using System.Text.Json;
using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Engine.Penalties;

namespace GpuSurv.Studies.Scenarios;

/// <summary>The methods that a study of selection compares, as its options name them.</summary>
internal sealed class SelectionMethods
{
    private static readonly DesignOption Penalties = new(
        "penalty",
        "lasso,adaptive-lasso,scad",
        "The penalties to compare, or none."
    );
    private static readonly DesignOption Tune = new(
        "tune",
        "cv",
        "The tuning rules to compare: some of cv, cv-1se, aic, bic and sgcv."
    );
    private static readonly DesignOption Analyses = new(
        "analysis",
        "exact",
        "How the penalised fits treat the intervals: exact, midpoint or both."
    );
    private static readonly DesignOption Stepwise = new(
        "stepwise",
        "none",
        "Also run forward, backward or both, under the Weibull model."
    );
    private static readonly DesignOption Threshold = new(
        "threshold",
        "0.1",
        "The p-value to enter or to stay in stepwise selection."
    );
    private static readonly DesignOption Steepness = new(
        "steepness",
        FormattableString.Invariant($"{PenaltyRecipe.DefaultSteepness}"),
        "SCAD's steepness."
    );
    private static readonly DesignOption Start = new(
        "scad-start",
        "unpenalized",
        "Where SCAD starts: unpenalized, or null to follow the path."
    );
    private static readonly DesignOption Pieces = new(
        "pieces",
        "4",
        "The pieces of the hazard, cut at quantiles of the true baseline."
    );
    private static readonly DesignOption Folds = new("folds", "5", "Cross-validation folds.");
    private static readonly DesignOption Bootstrap = new(
        "bootstrap",
        "0",
        "Bootstrap replicates of each penalised fit, at its chosen lambda."
    );

    private static readonly Dictionary<string, PenaltyKind> PenaltyNames = Enum.GetValues<PenaltyKind>()
        .ToDictionary(kind => JsonNamingPolicy.KebabCaseLower.ConvertName($"{kind}"));

    private static readonly Dictionary<string, TuningRule> RuleNames = new()
    {
        ["cv"] = TuningRule.CrossValidation,
        ["cv-1se"] = TuningRule.OneStandardError,
        ["aic"] = TuningRule.Aic,
        ["bic"] = TuningRule.Bic,
        ["sgcv"] = TuningRule.Sgcv,
    };

    private readonly (string Penalty, string Analysis)[] paths;
    private readonly string[] rules;
    private readonly string[] directions;
    private readonly SelectOptions shared;
    private readonly double threshold;
    private readonly double steepness;
    private readonly bool fromNull;

    public SelectionMethods(Settings settings, WeibullPopulation population)
    {
        string[] Some(DesignOption option, params string[] choices)
        {
            string[] words = settings.Choices(option, [.. choices, "both", "none"]);
            return [.. words.SelectMany(word => word == "both" ? choices : [word]).Except(["none"])];
        }

        string[] analyses = Some(Analyses, "exact", "midpoint");
        string[] penalties = [.. settings.Choices(Penalties, [.. PenaltyNames.Keys, "none"]).Except(["none"])];
        paths = [.. penalties.SelectMany(penalty => analyses.Select(analysis => (penalty, analysis)))];
        rules = settings.Choices(Tune, [.. RuleNames.Keys]);
        directions = Some(Stepwise, "forward", "backward");
        threshold = settings.Number(Threshold, 1e-12, 0.999);
        steepness = settings.Positive(Steepness);
        fromNull = settings.Choice(Start, "unpenalized", "null") == "null";
        shared = new SelectOptions
        {
            Model = new PiecewiseModel { Cuts = population.BaselineQuantiles(settings.Integer(Pieces, 1, 100)) },
            Folds = settings.Integer(Folds, 2),
            Bootstrap = settings.Integer(Bootstrap, 0),
        };
        Labels =
        [
            .. paths.SelectMany(path => rules.Select(string[] (rule) => [path.Penalty, path.Analysis, rule])),
            .. directions.Select(string[] (direction) => [direction, "exact", ""]),
        ];
        if (Labels.Count == 0)
            throw new InputException("There is no method to study. Name a penalty or a stepwise direction.");
        foreach (SelectOptions options in penalties.SelectMany(penalty => rules.Select(rule => For(penalty, rule))))
            OptionChecks.Check(options);
    }

    public static IReadOnlyList<DesignOption> Options =>
        [Penalties, Tune, Analyses, Stepwise, Threshold, Steepness, Start, Pieces, Folds, Bootstrap];

    /// <summary>The method, the analysis and the tuning rule of each result.</summary>
    public IReadOnlyList<string[]> Labels { get; }

    public bool Bootstraps => shared.Bootstrap > 0;

    /// <summary>Each method's coefficients, or null where it failed.</summary>
    public IEnumerable<IReadOnlyList<Coefficient>?> Run(Cohort cohort, Trial trial)
    {
        List<IReadOnlyList<Coefficient>?> results = [];
        foreach ((string penalty, string analysis) in paths)
            results.AddRange(Penalised(analysis == "midpoint" ? cohort.WithMidpoints() : cohort, penalty, trial));
        foreach (string direction in directions)
            results.Add(trial.Attempt(direction, () => SelectStepwise(cohort, direction, trial))?.Coefficients);
        return results;
    }

    /// <summary>
    /// The estimates at the point of a fit's path that another rule would choose; null if it chooses none.
    /// </summary>
    private static Coefficient[]? Retuned(FitResult? fit, TuningRule rule)
    {
        if (fit?.Selection?.Path is not { } path)
            return null;
        int chosen = Tuning.Choose([.. path], rule);
        return chosen < 0
            ? null
            : [.. fit.Coefficients.Zip(path[chosen].Estimates, (c, estimate) => c with { Estimate = estimate })];
    }

    private FitResult SelectStepwise(Cohort cohort, string direction, Trial trial)
    {
        var options = new StepwiseOptions
        {
            Direction = Enum.Parse<StepwiseDirection>(direction, ignoreCase: true),
            Threshold = threshold,
        };
        return Survival.Stepwise(cohort, trial.Configure(options), cancellation: trial.Cancellation);
    }

    private SelectOptions For(string penalty, string rule)
    {
        SelectOptions options = shared with { Penalty = PenaltyNames[penalty], Tune = RuleNames[rule] };
        return options.Penalty == PenaltyKind.Scad
            ? options with
            {
                Steepness = steepness,
                FromNull = fromNull,
            }
            : options;
    }

    private IEnumerable<IReadOnlyList<Coefficient>?> Penalised(Cohort cohort, string penalty, Trial trial)
    {
        FitResult? Fit(string rule) => trial.Attempt(penalty, () => trial.Fit(cohort, For(penalty, rule)));

        // A path carries the criteria of every rule of its kind. The kinds stay apart, since a fold can end a path
        // early.
        Dictionary<bool, FitResult?> fits = [];
        foreach (string rule in rules)
        {
            bool folded = Tuning.UsesFolds(RuleNames[rule]);
            if (!Bootstraps && fits.TryGetValue(folded, out FitResult? earlier))
            {
                yield return Retuned(earlier, RuleNames[rule]) ?? Fit(rule)?.Coefficients;
                continue;
            }

            fits[folded] = Fit(rule);
            yield return fits[folded]?.Coefficients;
        }
    }
}
