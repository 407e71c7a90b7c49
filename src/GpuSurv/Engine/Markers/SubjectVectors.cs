using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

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
        Rows = workspace.NewRows(vectors.Count, MarkerProduct.Lines(subjects) * MarkerProduct.LineSubjects);
        double[] spread = new double[subjects];
        for (int k = 0; k < vectors.Count; k++)
        {
            double[] vector = vectors[k];
            double total = 0;
            for (int i = 0; i < positions.Length; i++)
            {
                spread[positions[i]] = vector[i];
                total += vector[i];
            }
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

    /// <summary>Whether a device may multiply markers by them in floats.</summary>
    public bool SinglePrecision { get; init; }
}
