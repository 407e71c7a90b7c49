using GpuSurv.Analyses.Screening.Robust;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening;

/// <summary>A block of markers, with all the sums that their score tests need.</summary>
/// <param name="Block">The markers.</param>
/// <param name="Products">With the vectors of <see cref="ScoreTests.Place"/>.</param>
internal sealed record ScoreSums(MarkerBlock Block, MarkerSums Products)
{
    // Floats fail where a marker's information is less than this share of the terms that cancelled to give it.
    private const double LeastShareForFloats = 0.01;

    /// <summary>
    /// By marker: the lower triangle of the information that the strata explain. Null with no strata.
    /// </summary>
    public double[][]? OfStrata { get; init; }

    /// <summary>By marker. Null if errors are model-based.</summary>
    public SandwichSums[]? OfUnits { get; init; }

    /// <summary>Whether a marker's test keeps about four digits if its products were made in floats.</summary>
    public bool FloatsServe(int marker, MarkerScore score)
    {
        // Only continuous markers are centred before their products.
        double mean = Block is ValueBlock ? 0 : Products.Mean[marker];
        double cancelled = Products.Called[marker] * mean * mean;
        return score.Retained >= LeastShareForFloats
            && score.Retained * Products.Squares(marker)[0] >= LeastShareForFloats * cancelled;
    }
}
