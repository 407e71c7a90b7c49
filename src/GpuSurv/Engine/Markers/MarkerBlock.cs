using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>Consecutive markers in memory, with their subjects in the file's order.</summary>
internal abstract class MarkerBlock
{
    public abstract int Count { get; }

    /// <summary>A marker's values for the subjects at some positions; NaN where missing.</summary>
    public abstract double[] Values(int marker, int[] positions);

    /// <summary>The products with some vectors, on the back end that holds them.</summary>
    public abstract MarkerSums Multiply(SubjectVectors vectors, Workspace workspace, int threads = 1);

    /// <summary>Leaves the block on a device for as long as a workspace lasts, to be multiplied many times.</summary>
    public virtual void Keep(Workspace workspace) { }

    /// <summary>A marker's values less a mean, in some unit, with zero where they are missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Centred(int marker, int[] positions, double mean, double unit)
    {
        double[] values = Values(marker, positions);
        double gain = 1 / unit;
        for (int i = 0; i < values.Length; i++)
            values[i] = double.IsNaN(values[i]) ? 0 : (values[i] - mean) * gain;
        return values;
    }
}

/// <summary>
/// Vectors over the analysed subjects, laid out on a back end in the order of the marker file, with zeros for everyone
/// else.
/// </summary>
internal sealed class SubjectVectors
{
    /// <param name="workspace">Holds them.</param>
    /// <param name="subjects">The number of subjects in the marker file.</param>
    /// <param name="positions">Where each analysed subject stands there.</param>
    /// <param name="vectors">By analysed subject. The first is the weights, by which markers are centred.</param>
    /// <param name="squared">How many of the first vectors are also multiplied by the markers' squares.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SubjectVectors(
        Workspace workspace,
        int subjects,
        int[] positions,
        IReadOnlyList<double[]> vectors,
        int squared
    )
    {
        Subjects = subjects;
        Positions = positions;
        Weights = vectors[0];
        Squared = squared;
        Totals = new double[vectors.Count];
        Rows = workspace.NewRows(vectors.Count, TwoBitProduct.Lines(subjects) * TwoBitProduct.LineSubjects);
        double[] spread = new double[subjects];
        for (int k = 0; k < vectors.Count; k++)
        {
            double[] vector = vectors[k];
            double total = 0;
            for (int i = 0; i < positions.Length; i++)
                total += spread[positions[i]] = vector[i];
            Totals[k] = total;
            workspace.Upload(Rows[k], spread);
        }
    }

    public int Subjects { get; }

    public int[] Positions { get; }

    public double[] Weights { get; }

    public int Squared { get; }

    public DoubleRows Rows { get; }

    public double[] Totals { get; }

    public int Count => Totals.Length;

    /// <summary>Whether a device may multiply genotypes by them in floats.</summary>
    public bool SinglePrecision { get; init; }
}

/// <summary>
/// A block's sums of z·v and z²·v, where z = (marker − mean)/unit, and is zero where the marker is missing.
/// </summary>
internal sealed class MarkerSums(int markers, SubjectVectors vectors)
{
    private readonly int linear = vectors.Count;
    private readonly int width = vectors.Count + vectors.Squared;
    private readonly double[] sums = new double[markers * (vectors.Count + vectors.Squared)];
    private readonly double[] calledTotals = new double[markers * vectors.Squared];

    /// <summary>The weighted mean of the values that are not missing; NaN if there are none.</summary>
    public double[] Mean { get; } = new double[markers];

    /// <summary>1 for genotypes, and the range for other markers, so that no square overflows.</summary>
    public double[] Unit { get; } = new double[markers];

    /// <summary>The total weight of the values that are not missing.</summary>
    public double[] Called { get; } = new double[markers];

    public Span<double> Linear(int marker) => sums.AsSpan(marker * width, linear);

    public Span<double> Squares(int marker) => sums.AsSpan(marker * width + linear, width - linear);

    /// <summary>
    /// For packed genotypes only: Σ v over the calls that are not missing, for each vector that is squared.
    /// </summary>
    public Span<double> CalledTotals(int marker) => calledTotals.AsSpan(marker * (width - linear), width - linear);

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
