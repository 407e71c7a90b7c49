using System.Collections.Concurrent;
using MathNet.Numerics.Integration;

namespace GpuSurv.Engine.Quadrature;

/// <summary>
/// A Gaussian rule for the mean of a function: exact for polynomials of degree below twice the number of nodes.
/// </summary>
/// <param name="Nodes">Increasing.</param>
/// <param name="Weights">They sum to 1.</param>
internal sealed record QuadratureRule(double[] Nodes, double[] Weights)
{
    // A Newton step this short is within a few roundings of a root.
    private const double RootTolerance = 1e-14;

    private static readonly ConcurrentDictionary<int, QuadratureRule> HermiteRules = new();

    public int Count => Nodes.Length;

    /// <summary>For the uniform distribution on [0, 1].</summary>
    public static QuadratureRule GaussLegendre(int count)
    {
        if (count == 1)
            return new([0.5], [1]);
        var rule = new GaussLegendreRule(0, 1, count);
        double[] nodes = rule.Abscissas;
        double[] weights = rule.Weights;
        Array.Sort(nodes, weights);
        return new(nodes, weights);
    }

    /// <summary>
    /// For the standard normal distribution, with up to 300 nodes. Even the smallest weights keep their relative
    /// accuracy.
    /// </summary>
    public static QuadratureRule GaussHermite(int count) => HermiteRules.GetOrAdd(count, Hermite);

    /// <summary>
    /// The nodes are the roots of the orthonormal Hermite polynomial p_n, from the largest down, and their mirror
    /// images. A node's weight is 1/(n·p_{n−1}²).
    /// </summary>
    private static QuadratureRule Hermite(int count)
    {
        double[] nodes = new double[count];
        double[] weights = new double[count];
        for (int root = count - 1; root >= count / 2; root--)
        {
            // All roots lie below 2√n, and over 1/√n apart.
            double above = root == count - 1 ? 2 * Math.Sqrt(count) : nodes[root + 1] - 1 / Math.Sqrt(count);
            (double x, double lowerDegree) = LargestRootLeft(count, above, nodes.AsSpan(root + 1));
            int mirror = count - 1 - root;
            nodes[mirror] = -x;
            nodes[root] = mirror == root ? 0 : x;
            weights[root] = 1 / (count * lowerDegree * lowerDegree);
            weights[mirror] = weights[root];
        }

        return new(nodes, weights);
    }

    /// <summary>
    /// With the roots found so far divided out, Newton's steps fall steadily from above to the largest one
    /// left. They use p_n′ = √n·p_{n−1}, and return the root with p_{n−1} there.
    /// </summary>
    private static (double Root, double LowerDegree) LargestRootLeft(int degree, double x, ReadOnlySpan<double> found)
    {
        while (true)
        {
            (double value, double lowerDegree) = Orthonormal(degree, x);
            double deflation = 0;
            foreach (double root in found)
                deflation += 1 / (x - root);
            double step = value / (Math.Sqrt(degree) * lowerDegree - value * deflation);
            x -= step;
            if (!(Math.Abs(step) > RootTolerance))
                return (x, lowerDegree);
        }
    }

    /// <summary>p_n and p_{n−1}, by the recurrence √k·p_k = x·p_{k−1} − √(k − 1)·p_{k−2}.</summary>
    private static (double Value, double LowerDegree) Orthonormal(int degree, double x)
    {
        double value = 1;
        double lowerDegree = 0;
        for (int k = 1; k <= degree; k++)
        {
            double next = (x * value - Math.Sqrt(k - 1) * lowerDegree) / Math.Sqrt(k);
            lowerDegree = value;
            value = next;
        }

        return (value, lowerDegree);
    }
}
