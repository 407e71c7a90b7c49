using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The score and minus the Hessian of a random-effects model, over the groups of a support and then the parameters.
/// </summary>
/// <param name="Support">The groups.</param>
/// <param name="Gradient">The score.</param>
/// <param name="Parts">Which coordinates each matrix covers.</param>
/// <param name="Matrices">A dense one for each part.</param>
/// <param name="Between">What must be taken off their sum; null if there is only one part.</param>
internal sealed record EffectInformation(
    JumpSupport Support,
    double[] Gradient,
    InformationParts Parts,
    double[][][] Matrices,
    ScoreCovariance? Between
)
{
    public int Groups => Support.Groups.Length;

    /// <summary>That of the parts' sum. It gives each coordinate a scale.</summary>
    public double[] Diagonal()
    {
        double[] diagonal = new double[Gradient.Length];
        foreach ((int[] coordinates, double[][] matrix) in Parts.Coordinates.Zip(Matrices))
        {
            for (int a = 0; a < coordinates.Length; a++)
                diagonal[coordinates[a]] += matrix[a][a];
        }

        return diagonal;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Times(double[] vector)
    {
        double[] product = new double[vector.Length];
        if (!vector.AsSpan().ContainsAnyExcept(0))
            return product;
        foreach ((int[] coordinates, double[][] matrix) in Parts.Coordinates.Zip(Matrices))
        {
            double[] own = Array.ConvertAll(coordinates, coordinate => vector[coordinate]);
            for (int a = 0; a < coordinates.Length; a++)
                product[coordinates[a]] += Cholesky.Dot(matrix[a], own, own.Length);
        }

        if (Between is null)
            return product;

        // A jump raises its type's baseline from there on: running sums lead to the values, and sums from the end lead
        // back.
        double[] values = [.. vector];
        for (int group = 1; group < Groups; group++)
            values[group] += Support.Continues(group) ? values[group - 1] : 0;
        double[] linked = Between.Times(values);
        for (int a = vector.Length - 1; a >= 0; a--)
        {
            linked[a] += Support.Continues(a + 1) ? linked[a + 1] : 0;
            product[a] -= linked[a];
        }

        return product;
    }

    /// <summary>
    /// The curvature of the profile likelihood of some parameters: their information with the positive jumps
    /// eliminated.
    /// </summary>
    public double[][] Profile(int[] parameters, Action<int> onParameter)
    {
        double[] diagonal = Diagonal();
        bool[] positive = [.. Gradient.Select((_, a) => a < Groups && Support.Groups[a].Total > 0)];

        // A jump that the others determine to within rounding adds nothing.
        var jumps = new NewtonSystem(this, positive, new double[Gradient.Length], a => 1e-11 * Math.Abs(diagonal[a]));
        double[][] directions = new double[parameters.Length][],
            profile = new double[parameters.Length][];
        for (int a = 0; a < parameters.Length; a++)
        {
            onParameter(a);
            double[] direction = new double[Gradient.Length];
            direction[Groups + parameters[a]] = -1;
            direction = directions[a] = jumps.Solve(Times(direction)).Solution;
            direction[Groups + parameters[a]] = 1;

            // As a quadratic form, an entry's error is the square of the solutions'.
            double[] image = Times(direction);
            profile[a] = Array.ConvertAll(directions[..(a + 1)], other => Cholesky.Dot(other, image, image.Length));
        }

        return profile;
    }
}
