using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Tails;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>The distribution of what one carrier, or one group of related carriers, adds to a score.</summary>
internal sealed class ScoreTerm
{
    // Only a ratio of two tails is taken from these, and two atoms in each of so many bins give it closely.
    private const int Bins = 6;

    private readonly Atoms centred;

    // The mean is not quite zero, and among a few large families it is far from it. It is as much a matter of chance as
    // the rest, so it counts as a normal term.
    private readonly double squaredMean;

    /// <param name="values">A sample.</param>
    /// <param name="weights">Positive.</param>
    public ScoreTerm(double[] values, double[] weights)
    {
        Atoms atoms = Atoms.Of(values, weights, Bins);
        double total = atoms.Masses.Sum();
        double[] chances = Array.ConvertAll(atoms.Masses, mass => mass / total);
        double mean = TensorPrimitives.Dot<double>(atoms.Values, chances);
        centred = new(Array.ConvertAll(atoms.Values, value => value - mean), chances);
        squaredMean = mean * mean;
        Variance = At(0).Second;
        Largest = Math.Max(Math.Abs(atoms.Values.Min()), Math.Abs(atoms.Values.Max()));
    }

    /// <summary>About zero.</summary>
    public double Variance { get; }

    /// <summary>The largest size of a value.</summary>
    public double Largest { get; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Cumulants At(double tilt) =>
        Cumulants.OfDraw(centred, tilt).Add(new(tilt * tilt / 2, tilt, 1), squaredMean, 1);
}
