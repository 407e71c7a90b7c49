using GpuSurv.Data;

namespace GpuSurv.Cli;

/// <summary>
/// The one table of features and their flags. A model takes a flag exactly if its family declares the feature.
/// </summary>
internal static class FeatureFlags
{
    /// <summary>What the rows of a table can say of their sampling, their grouping and their covariates.</summary>
    public const Feature OfData =
        Feature.Weights
        | Feature.SamplingWeights
        | Feature.Clusters
        | Feature.Robust
        | Feature.Strata
        | Feature.Offset
        | Feature.History
        | Feature.LeftTruncation
        | Feature.RightTruncation
        | Feature.EventTypes;

    private static readonly (Feature Feature, IReadOnlyList<Flag> Flags)[] Table =
    [
        (Feature.Weights, [Flags.Weights]),
        (Feature.SamplingWeights, [Flags.SamplingWeights]),
        (Feature.Clusters, [Flags.Cluster]),
        (Feature.Robust, [Flags.Robust]),
        (Feature.Strata, [Flags.Strata]),
        (Feature.Offset, [Flags.Offset]),
        (Feature.History, [Flags.History]),
        (Feature.LeftTruncation, [Flags.TruncateLeft]),
        (Feature.RightTruncation, [Flags.TruncateRight]),
        (Feature.EventTypes, [Flags.EventType]),
        (Feature.EmSolver, [Flags.Solver]),
        (Feature.Selection, Flags.Selecting),
        (Feature.Stepwise, StepwiseStep.Options),
        (Feature.JointMarkers, MarkerStep.Options),
    ];

    /// <summary>The flags of some features.</summary>
    public static IEnumerable<Flag> Of(Feature features) =>
        Table.Where(row => features.HasFlag(row.Feature)).SelectMany(row => row.Flags);

    /// <summary>The feature that a flag asks for; none for a flag that is a model's own.</summary>
    public static Feature Behind(Flag flag) =>
        Array.Find(Table, row => row.Flags.Any(own => own.Name == flag.Name)).Feature;
}
