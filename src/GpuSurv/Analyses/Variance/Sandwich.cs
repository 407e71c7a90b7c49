using System.Numerics.Tensors;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Variance;

/// <summary>
/// The covariance I⁻¹ (Σ UU′) I⁻¹ of Huber (1967) and White (1982), where U is an independent unit's weighted score
/// (Binder 1983). It has no small-sample factor.
/// </summary>
internal sealed class Sandwich
{
    private readonly IndependentUnits units;

    // By parameter and unit: I⁻¹U, times the root of the unit's frequency, so that a covariance is a dot product.
    private readonly double[][] influence;

    /// <param name="units">Sum the rows' scores.</param>
    /// <param name="scores">For each parameter, its score by row, with no weight applied.</param>
    /// <param name="inverseInformation">Of the weighted log-likelihood, in the same order.</param>
    /// <param name="threads">They share the parameters, so their number changes no sum.</param>
    public Sandwich(IndependentUnits units, double[][] scores, double[][] inverseInformation, int threads = 1)
    {
        this.units = units;
        threads = Threading.Worth((long)scores.Length * scores.Length * units.Count, threads);
        double[][] byUnit = Threading.Map(scores.Length, threads, j => UnitScores(units, scores[j]));
        double[] InfluenceOn(int j) => Combine(inverseInformation[j], byUnit, units.Count);
        influence = Threading.Map(inverseInformation.Length, threads, InfluenceOn);
        Covariance = Products(influence, threads);
    }

    public double[][] Covariance { get; }

    /// <summary>Σ UU′: the variance of the total score.</summary>
    public static double[][] ScoreVariance(IndependentUnits units, double[][] scores) =>
        Products(Array.ConvertAll(scores, column => UnitScores(units, column)));

    /// <summary>
    /// Kish's (1965) effective number of the units that inform one parameter. Each counts for the squared influence of
    /// its rows. Their sum would not tell: the rows of the only cluster with some level cancel in that level's score.
    /// </summary>
    /// <param name="units">As for the covariance.</param>
    /// <param name="scores">As for the covariance.</param>
    /// <param name="inverseRow">The parameter's row of the inverse information.</param>
    public static double InformativeUnits(IndependentUnits units, double[][] scores, double[] inverseRow)
    {
        double[] influence = Combine(inverseRow, scores, scores[0].Length);
        double[] squares = Array.ConvertAll(influence, value => value * value);

        // One row with a large residual widens the error, and is no sign that the others say little. So the row that
        // counts most counts only as much as the next.
        double[] shares = [.. squares.Select((square, row) => (units.RowWeights?[row] ?? 1) * square)];
        int largest = TensorPrimitives.IndexOfMax<double>(shares);
        double next = shares.Where((_, row) => row != largest).DefaultIfEmpty().Max();
        if (next > 0)
            squares[largest] *= next / shares[largest];
        return units.Effective(squares);
    }

    /// <summary>
    /// The covariance of a block's parameters α with the solver's θ, by α, and among themselves. A unit moves α̂ by
    /// L + Gψ, where L = I(α, α)⁻¹U(α) is zero outside the block, G = dα̂/dθ, and ψ is how it moves θ̂.
    /// </summary>
    public (double[][] WithParameters, double[][] Own) Of(ProfiledBlock block)
    {
        (int[] members, double[][] unitScores) = UnitScores(block);
        double[][] local = Array.ConvertAll(block.InverseInformation, row => Combine(row, unitScores, members.Length));
        double[][] shared = Array.ConvertAll(influence, column => Array.ConvertAll(members, unit => column[unit]));

        // Cov(α, θ) = Σ Lψ′ + G Var(θ), and Var(α) = Σ LL′ + Cov(α, θ) G′ + G Σ ψL′.
        double[][] localWithShared = Array.ConvertAll(local, a => Array.ConvertAll(shared, b => Dot(a, b)));
        double[][] withParameters = new double[local.Length][];
        for (int a = 0; a < local.Length; a++)
        {
            withParameters[a] = Combine(block.Slopes[a], Covariance, Covariance.Length);
            Add(withParameters[a], 1, localWithShared[a]);
        }

        double[][] own = Products(local);
        for (int a = 0; a < local.Length; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                own[a][b] += Dot(withParameters[a], block.Slopes[b]) + Dot(block.Slopes[a], localWithShared[b]);
                own[b][a] = own[a][b];
            }
        }

        return (withParameters, own);
    }

    /// <summary>
    /// Adds a multiple of a vector. A multiple of zero adds nothing, since the score of a parameter with no information
    /// need not be finite.
    /// </summary>
    public static void Add(double[] sum, double multiple, double[] vector)
    {
        if (multiple != 0)
            TensorPrimitives.MultiplyAdd(vector, multiple, sum, sum);
    }

    /// <summary>Each unit's score, times the root of its frequency.</summary>
    private static double[] UnitScores(IndependentUnits units, double[] byRow)
    {
        double[] sums = units.Sum(byRow);
        for (int unit = 0; unit < sums.Length; unit++)
            sums[unit] *= Math.Sqrt(units.Frequencies[unit]);
        return sums;
    }

    /// <summary>The units that have rows in a block, and their scores for its parameters.</summary>
    private (int[] Members, double[][] Scores) UnitScores(ProfiledBlock block)
    {
        int[] members = [.. block.Rows.Select(units.Of).Distinct().Order()];
        double[][] sums = Array.ConvertAll(block.Scores, _ => new double[members.Length]);
        foreach ((int place, int row) in block.Rows.Index())
        {
            int unit = units.Of(row);
            int member = Array.BinarySearch(members, unit);
            double weight = (units.RowWeights?[row] ?? 1) * Math.Sqrt(units.Frequencies[unit]);
            for (int a = 0; a < sums.Length; a++)
                sums[a][member] += weight * block.Scores[a][place];
        }

        return (members, sums);
    }

    private static double[] Combine(double[] multiples, double[][] vectors, int length)
    {
        double[] sum = new double[length];
        for (int k = 0; k < multiples.Length; k++)
            Add(sum, multiples[k], vectors[k]);
        return sum;
    }

    private static double[][] Products(double[][] vectors, int threads = 1)
    {
        double[][] products = Array.ConvertAll(vectors, _ => new double[vectors.Length]);
        Threading.For(vectors.Length, threads, a =>
        {
            for (int b = 0; b <= a; b++)
            {
                products[a][b] = Dot(vectors[a], vectors[b]);
                products[b][a] = products[a][b];
            }
        });
        return products;
    }

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);
}
