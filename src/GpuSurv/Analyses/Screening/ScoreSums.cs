using GpuSurv.Analyses.Screening.Robust;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening;

/// <summary>A block of markers, with all the sums that their score tests need.</summary>
/// <param name="Block">The markers.</param>
/// <param name="Products">With the vectors of <see cref="ScoreTests.Place"/>.</param>
internal sealed record ScoreSums(MarkerBlock Block, MarkerSums Products)
{
    /// <summary>
    /// By marker: the lower triangle of the information that the strata explain. Null with no strata.
    /// </summary>
    public double[][]? OfStrata { get; init; }

    /// <summary>By marker. Null if errors are model-based.</summary>
    public SandwichSums[]? OfUnits { get; init; }
}
