using GpuSurv.Engine.Quadrature;

namespace GpuSurv;

/// <summary>
/// The two-phase model (Wu 2016, chapter 4): proportional hazards for the onset, which is a subject's first event, and
/// then a Poisson process with proportional rates, on a clock that starts at the onset. Both baselines are constant
/// between cuts.
/// </summary>
public sealed record TwoPhaseModel
{
    internal const string OnsetSuffix = "[onset]";
    internal const string RateSuffix = "[rate]";

    /// <summary>The inner break-points of the onset hazard. By default, as <see cref="PiecewiseModel.Cuts"/>.</summary>
    public IReadOnlyList<double>? Cuts { get; init; }

    /// <summary>
    /// The number of pieces of the onset hazard when no cuts are given. If it is never set, four or as many more as the
    /// data demand.
    /// </summary>
    public int Pieces
    {
        get => FixedPieces ?? PiecewiseModel.DefaultPieces;
        init => FixedPieces = value;
    }

    /// <summary>
    /// The inner break-points of the event rate, in time since the onset. By default, the pieces hold about equally
    /// many events.
    /// </summary>
    public IReadOnlyList<double>? RateCuts { get; init; }

    /// <summary>The same for the event rate.</summary>
    public int RatePieces
    {
        get => FixedRatePieces ?? PiecewiseModel.DefaultPieces;
        init => FixedRatePieces = value;
    }

    /// <summary>Whether the phases are estimated together or in turn.</summary>
    public TwoPhaseEstimation Estimation { get; init; }

    /// <summary>The Gauss-Legendre nodes in each smooth stretch of the integral over an onset time.</summary>
    public int Nodes { get; init; } = 8;

    internal int? FixedPieces { get; init; }

    internal int? FixedRatePieces { get; init; }

    /// <summary>
    /// One rule for a subject's whole interval, kinks and all, as in the thesis. Its fit is not checked; it is for
    /// comparisons.
    /// </summary>
    internal QuadratureRule? WholeRule { get; init; }
}
