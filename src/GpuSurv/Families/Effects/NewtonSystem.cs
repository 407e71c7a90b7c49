using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Equations in the information plus a ridge, over the coordinates that move. Whole parts are solved by their factors.
/// Split ones are solved by conjugate gradients with their factors as the preconditioner, which misses only a few kinds
/// of direction, such as the level of all baselines.
/// </summary>
/// <param name="information">The matrix.</param>
/// <param name="moves">By coordinate. The others stay at zero.</param>
/// <param name="ridge">Added to the diagonal.</param>
/// <param name="leastPivot">By coordinate: the pivot at or below which it is left out.</param>
internal sealed class NewtonSystem(
    EffectInformation information,
    bool[] moves,
    double[] ridge,
    Func<int, double> leastPivot
)
{
    // The squared residual at which to stop, relative to the first. It is far below what a Newton step or a standard
    // error can feel.
    private const double Tolerance = 1e-8;

    // Exact arithmetic needs a step for each coordinate at most. A small system gets this many, to allow for rounding.
    private const int LeastStepLimit = 300;

    private readonly PartFactors factors = new(information, moves, ridge, leastPivot);

    /// <summary>The first coordinate that was left out; null if none was.</summary>
    public int? FirstLeftOut => factors.LeftOut.Min(a => (int?)a);

    /// <summary>
    /// The solution; or the way to it so far, with a direction in which the matrix turned out not to be positive.
    /// </summary>
    public (double[] Solution, double[]? NotPositive) Solve(double[] right) =>
        information.Parts.IsSplit ? ConjugateGradients(right) : (factors.Solve(right), null);

    /// <summary>Whether a direction's jumps alone have no positive curvature.</summary>
    public bool JumpsAreToBlame(double[] direction)
    {
        double[] jumps = [.. direction];
        jumps.AsSpan(information.Groups).Clear();
        return Dot(jumps, Times(jumps)) < 0;
    }

    private static double Dot(double[] a, double[] b) => Cholesky.Dot(a, b, a.Length);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double[] Solution, double[]? NotPositive) ConjugateGradients(double[] right)
    {
        double[] solution = new double[right.Length];
        double[] residual = [.. right];
        double[] direction = factors.Solve(right);
        double norm = Dot(residual, direction);
        double goal = Tolerance * norm;
        int mostSteps = Math.Max(LeastStepLimit, right.Length);
        for (int step = 0; step < mostSteps && norm > goal; step++)
        {
            double[] image = Times(direction);
            double curvature = Dot(direction, image);
            if (!(curvature > 0))
                return (solution, direction);
            double length = norm / curvature;
            for (int a = 0; a < right.Length; a++)
            {
                solution[a] += length * direction[a];
                residual[a] -= length * image[a];
            }

            double[] preconditioned = factors.Solve(residual);
            double nextNorm = Dot(residual, preconditioned);
            for (int a = 0; a < right.Length; a++)
                direction[a] = preconditioned[a] + nextNorm / norm * direction[a];
            norm = nextNorm;
        }

        return (solution, null);
    }

    private double[] Times(double[] vector)
    {
        double[] product = information.Times(vector);
        for (int a = 0; a < product.Length; a++)
            product[a] += ridge[a] * vector[a];
        return product;
    }
}
