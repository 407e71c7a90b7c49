using System.Collections.Concurrent;
using MathNet.Numerics.Integration;

namespace GpuSurv;

/// <summary>
/// A Gaussian rule for the mean of a function: exact for polynomials of degree below twice the number of nodes.
/// </summary>
/// <param name="Nodes">Increasing.</param>
/// <param name="Weights">They sum to 1.</param>
internal sealed record QuadratureRule(double[] Nodes, double[] Weights)
{
    private static readonly ConcurrentDictionary<int, QuadratureRule> HermiteRules = new();

    public int Count => Nodes.Length;

    /// <summary>For the uniform distribution on [0, 1].</summary>
    public static QuadratureRule GaussLegendre(int count)
    {
        if (count == 1)
            return new([0.5], [1]);
        var rule = new GaussLegendreRule(0, 1, count);
        (double[] nodes, double[] weights) = (rule.Abscissas, rule.Weights);
        Array.Sort(nodes, weights);
        return new(nodes, weights);
    }

    /// <summary>
    /// For the standard normal distribution, with up to 300 nodes. Even the smallest weights keep their relative
    /// accuracy.
    /// </summary>
    public static QuadratureRule GaussHermite(int count) => HermiteRules.GetOrAdd(count, Hermite);

    private static QuadratureRule Hermite(int count)
    {
        double[] nodes = new double[count],
            weights = new double[count];
        for (int root = count - 1; root >= count / 2; root--)
        {
            // With the larger roots divided out, Newton's steps fall steadily to the largest one left. Roots lie over
            // 1/√count apart.
            double x = root == count - 1 ? 2 * Math.Sqrt(count) : nodes[root + 1] - 1 / Math.Sqrt(count),
                step,
                below;
            do
            {
                (double value, below) = Orthonormal(count, x);
                double found = 0;
                for (int larger = root + 1; larger < count; larger++)
                    found += 1 / (x - nodes[larger]);
                step = value / (Math.Sqrt(count) * below - value * found);
                x -= step;
            } while (Math.Abs(step) > 1e-14);

            (nodes[count - 1 - root], nodes[root]) = 2 * root + 1 == count ? (0, 0) : (-x, x);
            weights[root] = weights[count - 1 - root] = 1 / (count * below * below);
        }

        return new(nodes, weights);
    }

    /// <summary>The orthonormal Hermite polynomial of a degree, and that of one degree less.</summary>
    private static (double Value, double Below) Orthonormal(int degree, double x)
    {
        (double value, double below) = (1, 0);
        for (int k = 1; k <= degree; k++)
            (value, below) = ((x * value - Math.Sqrt(k - 1) * below) / Math.Sqrt(k), value);
        return (value, below);
    }
}
