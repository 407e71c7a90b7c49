using GpuSurv.Contracts;
using GpuSurv.Data;

namespace GpuSurv.Cli;

/// <summary>
/// One value of --model: how a family's data are read and its model is set. Its name, its commands and the flags that
/// it shares with other models follow from the <see cref="Family"/>.
/// </summary>
internal abstract class ModelFrontEnd
{
    /// <summary>The family with its default settings.</summary>
    public abstract Family Family { get; }

    public string Name => Family.Name;

    public string Title => Family.Title;

    /// <summary>The flags that name the columns of its outcome.</summary>
    public abstract IEnumerable<Flag> OutcomeFlags { get; }

    /// <summary>How the baseline of each stratum is written.</summary>
    public abstract BaselineTable BaselineTable { get; }

    /// <summary>The flags that define the model, such as --cuts.</summary>
    public virtual IEnumerable<Flag> OwnFlags => [];

    /// <summary>Further flags of its fit and its selection.</summary>
    public virtual IEnumerable<Flag> FitFlags => [];

    /// <summary>Further flags of its screens.</summary>
    public virtual IEnumerable<Flag> ScreenFlags => [];

    public virtual IEnumerable<Flag> PredictFlags =>
        [.. StandardPrediction.Options, .. StandardPrediction.FlagsOf(Family)];

    public virtual PenaltyKind DefaultPenalty => PenaltyKind.Lasso;

    /// <summary>The features whose flags it takes: as a rule, those that its family accepts.</summary>
    protected virtual Feature FlaggedFeatures => Family.Accepts;

    /// <summary>The flags of its model and its data, and of those of a command's features that it has.</summary>
    public IEnumerable<Flag> FlagsFor(Feature features) =>
        [
            .. OwnFlags,
            .. Flags.CovariateColumns,
            .. JoinFlags.All,
            .. OutcomeFlags,
            .. FeatureFlags.Of(features & FlaggedFeatures),
        ];

    /// <summary>What exp(estimate) is called.</summary>
    public virtual string RatioName(FitResult fit) => RatioNames.Plain;

    /// <summary>
    /// What a reader should know of the baseline where it is not shown: in a screen, or under strata.
    /// </summary>
    public virtual string? BaselineNote(FitResult fit) => null;

    /// <summary>
    /// Reads the first operand and fits it. The options are <see cref="SelectOptions"/> under select, which comes only
    /// to a family that accepts <see cref="Feature.Selection"/>.
    /// </summary>
    public abstract FitRun Fit(Invocation invocation, FitOptions options);

    /// <summary>Null exactly if the family does not accept <see cref="Feature.Screens"/>.</summary>
    public virtual ScreenRun? Screen(Invocation invocation, ScreenOptions options) => null;

    /// <summary>The model that each of many outcomes gets. Null if an outcome is not one interval a row.</summary>
    public virtual EventModel? ModelOfOutcomes(Invocation invocation) => null;

    /// <summary>Predicts for the subjects in the second operand.</summary>
    public virtual Outcome Predict(Invocation invocation, FitResult fit) => StandardPrediction.Run(invocation, fit);
}
