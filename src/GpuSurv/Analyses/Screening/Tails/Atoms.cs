using System.Runtime.CompilerServices;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>
/// A discrete distribution of a few values with positive masses, which stands in for a weighted sample.
/// </summary>
internal sealed record Atoms(double[] Values, double[] Masses)
{
    // A bin keeps its mass and its first three moments.
    private const int Powers = 4;

    // With less variance than this, in squared widths, a bin holds one value.
    private const double LeastVariance = 1e-8;

    /// <summary>
    /// Each of some equal bins gives two atoms that keep its mass and first three moments, which is Gauss's rule and so
    /// stays inside the bin. The smallest and largest values keep atoms of their own, so the range is the sample's.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Atoms Of(double[] values, double[] weights, int bins)
    {
        (double low, double high) = Range(values, weights);
        double width = (high - low) / bins;
        double atLow = 0;
        double atHigh = 0;
        double[] moments = new double[Powers * bins];
        for (int i = 0; i < values.Length; i++)
        {
            if (values[i] <= low)
                atLow += weights[i];
            else if (values[i] >= high)
                atHigh += weights[i];
            else
                AddMoments(moments, bins, (values[i] - low) / width, weights[i]);
        }

        List<(double Value, double Mass)> atoms = [(low, atLow), (high, atHigh)];
        for (int bin = 0; bin < bins; bin++)
        {
            foreach ((double place, double mass) in GaussRule(moments.AsSpan(Powers * bin, Powers)))
                atoms.Add((low + (bin + place) * width, mass));
        }

        atoms.RemoveAll(atom => !(atom.Mass > 0));
        return new([.. atoms.Select(atom => atom.Value)], [.. atoms.Select(atom => atom.Mass)]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Low, double High) Range(double[] values, double[] weights)
    {
        double low = double.PositiveInfinity;
        double high = double.NegativeInfinity;
        for (int i = 0; i < values.Length; i++)
        {
            if (!(weights[i] > 0))
                continue;
            low = Math.Min(low, values[i]);
            high = Math.Max(high, values[i]);
        }

        return (low, high);
    }

    /// <summary>Takes a value's place in widths of a bin. Moments are about the bin's lower end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddMoments(double[] moments, int bins, double place, double weight)
    {
        int bin = Math.Min(bins - 1, (int)place);
        double term = weight;
        for (int power = 0; power < Powers; power++)
        {
            moments[Powers * bin + power] += term;
            term *= place - bin;
        }
    }

    /// <summary>The places from 0 to 1, and the masses, that have a bin's moments.</summary>
    private static (double Place, double Mass)[] GaussRule(ReadOnlySpan<double> moments)
    {
        double mass = moments[0];
        double mean = moments[1] / mass;
        double variance = moments[2] / mass - mean * mean;
        if (!(variance > LeastVariance))
            return [(mean, mass)];
        double thirdCentral = moments[3] / mass - mean * (3 * variance + mean * mean);
        double midpointShift = thirdCentral / (2 * variance);
        double halfDistance = Math.Sqrt(midpointShift * midpointShift + variance);
        double lowerMass = mass * (halfDistance + midpointShift) / (2 * halfDistance);
        double upperMass = mass * (halfDistance - midpointShift) / (2 * halfDistance);
        return
        [
            (Math.Max(0, mean + midpointShift - halfDistance), lowerMass),
            (Math.Min(1, mean + midpointShift + halfDistance), upperMass),
        ];
    }
}
