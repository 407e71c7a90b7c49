using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The score and minus the Hessian of a random-effects model, over the groups of a support and then the parameters.
/// </summary>
/// <param name="Support">The groups.</param>
/// <param name="Gradient">The score.</param>
/// <param name="Parts">Which coordinates each matrix covers.</param>
/// <param name="Matrices">A dense one for each part.</param>
/// <param name="Between">What must be taken off their sum; null unless they are split.</param>
internal sealed record EffectInformation(
    JumpSupport Support,
    double[] Gradient,
    InformationParts Parts,
    double[][][] Matrices,
    ScoreCovariance? Between
)
{
    // A jump with less of its information left, given the others, is determined by them to within rounding.
    private const double LeastPivotShare = 1e-11;

    public int Groups => Support.Groups.Length;

    /// <summary>That of the parts' sum. It gives each coordinate a scale.</summary>
    public double[] Diagonal()
    {
        double[] diagonal = new double[Gradient.Length];
        foreach ((InformationPart part, double[][] matrix) in Parts.Parts.Zip(Matrices))
        {
            int[] coordinates = part.Coordinates;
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
        foreach ((InformationPart part, double[][] matrix) in Parts.Parts.Zip(Matrices))
        {
            int[] coordinates = part.Coordinates;
            double[] own = Array.ConvertAll(coordinates, coordinate => vector[coordinate]);
            for (int a = 0; a < coordinates.Length; a++)
                product[coordinates[a]] += Cholesky.Dot(matrix[a], own, own.Length);
        }

        if (Between is null)
            return product;
        double[] linked = Between.Times(Support.ToValues(vector));
        Support.DerivativesToJumps(linked);
        for (int a = 0; a < product.Length; a++)
            product[a] -= linked[a];
        return product;
    }

    /// <summary>
    /// The curvature of some parameters' profile likelihood. With A the information of the
    /// positive jumps and B that between them and the parameters, a parameter's least favourable direction d moves it
    /// by 1 and the jumps by its column of −A⁻¹B. The curvature between two parameters is d₁'I·d₂.
    /// </summary>
    public ProfileCurvature Profile(int[] parameters, Action<int> onParameter)
    {
        double[] diagonal = Diagonal();
        bool[] positive = [.. Gradient.Select((_, a) => a < Groups && Support.Groups[a].Total > 0)];
        double[] noRidge = new double[Gradient.Length];
        var jumps = new NewtonSystem(this, positive, noRidge, a => LeastPivotShare * Math.Abs(diagonal[a]));
        double[][] directions = new double[parameters.Length][];
        double[][] curvature = new double[parameters.Length][];
        for (int a = 0; a < parameters.Length; a++)
        {
            onParameter(a);
            directions[a] = LeastFavourableDirection(jumps, Groups + parameters[a]);

            // As a quadratic form, an entry's error is the square of the solutions'.
            double[] image = Times(directions[a]);
            curvature[a] = Array.ConvertAll(directions[..(a + 1)], other => Cholesky.Dot(other, image, image.Length));
        }

        return new(curvature, directions);
    }

    private double[] LeastFavourableDirection(NewtonSystem jumps, int coordinate)
    {
        double[] minusUnit = new double[Gradient.Length];
        minusUnit[coordinate] = -1;
        double[] direction = jumps.Solve(Times(minusUnit)).Solution;
        direction[coordinate] = 1;
        return direction;
    }
}

/// <summary>The profile likelihood of some parameters at a point.</summary>
/// <param name="Matrix">The lower triangle of minus its Hessian.</param>
/// <param name="Directions">Each parameter's least favourable one, over the groups and all parameters.</param>
internal sealed record ProfileCurvature(double[][] Matrix, double[][] Directions);
