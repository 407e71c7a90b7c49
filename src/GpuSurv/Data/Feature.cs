using GpuSurv.Data.Cohorts;

namespace GpuSurv.Data;

/// <summary>An input, an option or an analysis that a family may or may not accept.</summary>
[Flags]
internal enum Feature
{
    None = 0,

    /// <summary>Frequencies: how many subjects a row stands for.</summary>
    Weights = 1 << 0,

    /// <summary>Inverse probabilities of being sampled.</summary>
    SamplingWeights = 1 << 1,
    Clusters = 1 << 2,

    /// <summary>Sandwich errors on request.</summary>
    Robust = 1 << 3,
    Strata = 1 << 4,
    Offset = 1 << 5,

    /// <summary>A table of covariates that change over time.</summary>
    History = 1 << 6,
    LeftTruncation = 1 << 7,
    RightTruncation = 1 << 8,
    EventTypes = 1 << 9,
    EmSolver = 1 << 10,

    /// <summary>Penalised paths and their tuning.</summary>
    Selection = 1 << 11,

    /// <summary>Tuning by held-out prediction error.</summary>
    PredictionError = 1 << 12,
    Stepwise = 1 << 13,

    /// <summary>A test for each marker.</summary>
    Screens = 1 << 14,

    /// <summary>Selection among all markers at once.</summary>
    JointMarkers = 1 << 15,

    /// <summary>Measures of predictive accuracy.</summary>
    Accuracy = 1 << 16,
}

/// <summary>Which features some data or options ask for.</summary>
internal static class Features
{
    /// <summary>Every single feature, in the order in which the manual lists them.</summary>
    public static IEnumerable<Feature> All => Enum.GetValues<Feature>().Where(feature => feature != Feature.None);

    public static Feature Of(IStudyRows rows) =>
        rows.OwnFeatures
        | If(rows.Weights is not null, Feature.Weights)
        | If(rows.SamplingWeights is not null, Feature.SamplingWeights)
        | If(rows.Clusters is not null, Feature.Clusters)
        | If(rows.Robust, Feature.Robust)
        | If(rows.Strata is not null, Feature.Strata)
        | If(rows.Offset is not null, Feature.Offset);

    public static Feature Of(FitOptions options) =>
        If(options.Robust, Feature.Robust)
        | If(options.Solver == SolverKind.Em, Feature.EmSolver)
        | If(options is SelectOptions, Feature.Selection)
        | If(options is SelectOptions { Tune: TuningRule.PredictionError }, Feature.PredictionError);

    public static Feature If(bool used, Feature feature) => used ? feature : Feature.None;

    /// <summary>A single feature in words, to follow "does not work with".</summary>
    public static string InWords(Feature feature) =>
        feature switch
        {
            Feature.Weights => "frequency weights",
            Feature.SamplingWeights => "sampling weights",
            Feature.Clusters => "clusters",
            Feature.Robust => "sandwich errors",
            Feature.Strata => "strata",
            Feature.Offset => "an offset",
            Feature.History => "a history of covariates that change over time",
            Feature.LeftTruncation => "left truncation",
            Feature.RightTruncation => "right truncation",
            Feature.EventTypes => "several event types",
            Feature.EmSolver => "the EM algorithm",
            Feature.Selection => "selection by a penalty",
            Feature.PredictionError => "tuning by prediction error",
            Feature.Stepwise => "stepwise selection",
            Feature.Screens => "a screen",
            Feature.JointMarkers => "selection among markers",
            Feature.Accuracy => "measures of accuracy",
            _ => throw new ArgumentOutOfRangeException(nameof(feature), feature, "Not a single feature."),
        };
}
