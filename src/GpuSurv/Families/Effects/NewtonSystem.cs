using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Equations in the information plus a ridge, over the coordinates that move. One part is solved by its Cholesky
/// factor. Several are solved by conjugate gradients with their factors as the preconditioner, which misses only a few
/// directions, such as the level of all baselines.
/// </summary>
internal sealed class NewtonSystem
{
    // The squared residual at which to stop, relative to the first. It is far below what a Newton step or a standard
    // error can feel.
    private const double Tolerance = 1e-8;
    private const int MostSteps = 300;

    private readonly EffectInformation information;
    private readonly double[] ridge;
    private readonly List<(int[] Coordinates, Cholesky Factor)> blocks = [];

    /// <param name="information">The matrix.</param>
    /// <param name="moves">By coordinate. The others stay at zero.</param>
    /// <param name="ridge">Added to the diagonal.</param>
    /// <param name="leastPivot">By coordinate: the pivot at or below which it is left out.</param>
    public NewtonSystem(EffectInformation information, bool[] moves, double[] ridge, Func<int, double> leastPivot)
    {
        (this.information, this.ridge) = (information, ridge);
        InformationParts parts = information.Parts;
        for (int part = 0; part < parts.Coordinates.Length; part++)
            AddBlock(
                Array.FindAll(parts.Coordinates[part][parts.Common.Length..], a => moves[a]),
                [information.Matrices[part]],
                leastPivot
            );
        AddBlock(Array.FindAll(parts.Common, a => moves[a]), information.Matrices, leastPivot);
    }

    /// <summary>The first coordinate that was left out; null if none was.</summary>
    public int? FirstLeftOut =>
        blocks.SelectMany(block => block.Coordinates.Where((_, a) => !block.Factor.IsKept(a))).Min(a => (int?)a);

    /// <summary>
    /// The solution; or the way to it so far, with a direction in which the matrix turned out not to be positive.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double[] Solution, double[]? NotPositive) Solve(double[] right)
    {
        double[] direction = Precondition(right);
        if (!information.Parts.IsSplit)
            return (direction, null);
        double[] solution = new double[right.Length],
            residual = [.. right];
        double norm = Dot(residual, direction),
            goal = Tolerance * norm;
        for (int step = 0; step < MostSteps && norm > goal; step++)
        {
            double[] image = Times(direction);
            double curvature = Dot(direction, image);
            if (!(curvature > 0))
                return (solution, direction);
            for (int a = 0; a < right.Length; a++)
            {
                solution[a] += norm / curvature * direction[a];
                residual[a] -= norm / curvature * image[a];
            }

            double[] preconditioned = Precondition(residual);
            double next = Dot(residual, preconditioned);
            for (int a = 0; a < right.Length; a++)
                direction[a] = preconditioned[a] + next / norm * direction[a];
            norm = next;
        }

        return (solution, null);
    }

    /// <summary>Whether a direction's jumps alone have no positive curvature.</summary>
    public bool JumpsAreToBlame(double[] direction)
    {
        double[] jumps = [.. direction];
        jumps.AsSpan(information.Groups).Clear();
        return Dot(jumps, Times(jumps)) < 0;
    }

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);

    private double[] Times(double[] vector)
    {
        double[] product = information.Times(vector);
        for (int a = 0; a < product.Length; a++)
            product[a] += ridge[a] * vector[a];
        return product;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBlock(int[] coordinates, double[][][] matrices, Func<int, double> leastPivot)
    {
        int[] places = Array.ConvertAll(coordinates, coordinate => information.Parts.Places[coordinate]);
        double[][] rows = new double[places.Length][];
        for (int a = 0; a < places.Length; a++)
        {
            double[] row = rows[a] = new double[a + 1];
            foreach (double[][] matrix in matrices)
            {
                double[] source = matrix[places[a]];
                for (int b = 0; b <= a; b++)
                    row[b] += source[places[b]];
            }

            row[a] += ridge[coordinates[a]];
        }

        blocks.Add((coordinates, new Cholesky(rows, a => leastPivot(coordinates[a]))));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Precondition(double[] right)
    {
        double[] solution = new double[right.Length];
        foreach ((int[] coordinates, Cholesky factor) in blocks)
        {
            double[] own = factor.Solve(Array.ConvertAll(coordinates, coordinate => right[coordinate]));
            for (int a = 0; a < own.Length; a++)
                solution[coordinates[a]] = own[a];
        }

        return solution;
    }
}
