using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Markers;

/// <summary>
/// A block's sums of z·v and z²·v, where z = (marker − mean)/unit, and is zero where the marker is missing.
/// </summary>
/// <param name="markers">How many there are.</param>
/// <param name="linear">The number of vectors.</param>
/// <param name="squared">How many of the first are also multiplied by z².</param>
internal sealed class MarkerSums(int markers, int linear, int squared)
{
    private readonly int[] positions = [];
    private readonly double[] weights = [];
    private readonly int width = linear + squared;
    private readonly double[] sums = new double[markers * (linear + squared)];
    private readonly double[] calledTotals = new double[markers * squared];

    public MarkerSums(int markers, SubjectVectors vectors)
        : this(markers, vectors.Count, vectors.Squared)
    {
        positions = vectors.Positions;
        weights = vectors.Weights;
    }

    /// <summary>The weighted mean of the values that are not missing; NaN if there are none.</summary>
    public double[] Mean { get; } = new double[markers];

    /// <summary>1 for genotypes, and the range for other markers, so that no square overflows.</summary>
    public double[] Unit { get; } = new double[markers];

    /// <summary>The total weight of the values that are not missing.</summary>
    public double[] Called { get; } = new double[markers];

    /// <summary>Those of the block, once <see cref="CountAlleles"/> has been called.</summary>
    public BlockTraits Traits { get; set; } = BlockTraits.Plain;

    /// <summary>Null unless some count depends on the subjects' sexes.</summary>
    public MaleSums? Males { get; private set; }

    /// <summary>
    /// Adds what <see cref="AlleleCounting"/> and the filters need of the block that these sums came from.
    /// </summary>
    public void CountAlleles(MarkerBlock block)
    {
        Traits = block.Traits;
        Males = Traits.SumMales(block, positions, weights);
    }

    public Span<double> Linear(int marker) => sums.AsSpan(marker * width, linear);

    public Span<double> Squares(int marker) => sums.AsSpan(marker * width + linear, width - linear);

    /// <summary>
    /// For calls and dosages only: Σ v over the values that are not missing, for each vector that is squared.
    /// </summary>
    public Span<double> CalledTotals(int marker) => calledTotals.AsSpan(marker * (width - linear), width - linear);

    /// <summary>
    /// Replaces a marker's sums in another block, which has the same vectors, with those of one of these.
    /// </summary>
    public void CopyTo(int marker, MarkerSums other, int place)
    {
        other.Mean[place] = Mean[marker];
        other.Unit[place] = Unit[marker];
        other.Called[place] = Called[marker];
        Linear(marker).CopyTo(other.Linear(place));
        Squares(marker).CopyTo(other.Squares(place));
        CalledTotals(marker).CopyTo(other.CalledTotals(place));
    }

    /// <summary>
    /// For packed genotypes only: such a vector's sum over each number of copies, which follows from its sums with 1, z
    /// and z².
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (double None, double One, double Two) ByGenotype(int marker, int vector)
    {
        double mean = Mean[marker];
        double total = CalledTotals(marker)[vector];
        double centred = Linear(marker)[vector];
        double copies = centred + mean * total;
        double squares = Squares(marker)[vector] + mean * (centred + copies);
        double two = (squares - copies) / 2;
        double one = copies - 2 * two;
        return (total - one - two, one, two);
    }
}
