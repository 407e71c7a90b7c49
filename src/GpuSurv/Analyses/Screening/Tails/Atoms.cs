using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>A weighted sample boiled down to a few values with positive masses.</summary>
internal sealed record Atoms(double[] Values, double[] Masses)
{
    /// <summary>
    /// Each of some equal bins gives two atoms that keep its mass and first three moments, which is Gauss's rule and so
    /// stays inside the bin. The smallest and largest values keep atoms of their own, so the range is the sample's.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Atoms Of(double[] values, double[] weights, int bins)
    {
        double low = double.PositiveInfinity;
        double high = double.NegativeInfinity;
        double atLow = 0;
        double atHigh = 0;
        for (int i = 0; i < values.Length; i++)
        {
            if (weights[i] > 0)
            {
                low = Math.Min(low, values[i]);
                high = Math.Max(high, values[i]);
            }
        }

        double width = (high - low) / bins;
        double[] moments = new double[4 * bins];
        for (int i = 0; i < values.Length; i++)
        {
            if (values[i] <= low || values[i] >= high)
            {
                (atLow, atHigh) = values[i] <= low ? (atLow + weights[i], atHigh) : (atLow, atHigh + weights[i]);
                continue;
            }

            double place = (values[i] - low) / width;
            double term = weights[i];
            int bin = Math.Min(bins - 1, (int)place);
            for (int power = 0; power < 4; power++, term *= place - bin)
                moments[4 * bin + power] += term;
        }

        List<(double Value, double Mass)> atoms = [(low, atLow), (high, atHigh)];
        for (int bin = 0; bin < bins; bin++)
        {
            double mass = moments[4 * bin];
            double mean = moments[4 * bin + 1] / mass;
            double variance = moments[4 * bin + 2] / mass - mean * mean;
            if (!(variance > 1e-8))
            {
                atoms.Add((low + (bin + mean) * width, mass));
                continue;
            }

            double lean = (moments[4 * bin + 3] / mass - mean * (3 * variance + mean * mean)) / (2 * variance);
            double reach = Math.Sqrt(lean * lean + variance);
            atoms.Add((low + (bin + Math.Max(0, mean + lean - reach)) * width, mass * (reach + lean) / (2 * reach)));
            atoms.Add((low + (bin + Math.Min(1, mean + lean + reach)) * width, mass * (reach - lean) / (2 * reach)));
        }

        atoms.RemoveAll(atom => !(atom.Mass > 0));
        return new([.. atoms.Select(atom => atom.Value)], [.. atoms.Select(atom => atom.Mass)]);
    }
}
