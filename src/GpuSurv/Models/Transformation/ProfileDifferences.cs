using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace GpuSurv;

/// <summary>
/// Central differences of the profile likelihood about its maximum. The steps are the columns of the symmetric root of the
/// observed covariance: about one standard error long, and so of order 1/√n whatever the covariates' units and correlations.
/// </summary>
internal sealed class ProfileDifferences
{
    private const double Tolerance = 1e-6;

    private readonly double[] weights;
    private readonly Dense steps, scores, curvature;

    private ProfileDifferences(double[] weights, Dense steps, Dense scores, Dense curvature) =>
        (this.weights, this.steps, this.scores, this.curvature) = (weights, steps, scores, curvature);

    /// <summary>Null if a refit does not converge.</summary>
    public static ProfileDifferences? Take(ProfileLikelihood likelihood, double[] estimate, Information information, Job job)
    {
        int[] free = information.Parameters;
        var spectrum = Dense.Build.DenseOfRowArrays(information.Covariance()).Evd(Symmetricity.Symmetric);
        Dense steps = spectrum.EigenVectors * spectrum.D.Map(value => Math.Sqrt(Math.Max(0, value))) * spectrum.EigenVectors.Transpose();
        double[] Point(int refit)
        {
            double[] point = [.. estimate];
            for (int j = 0; j < free.Length; j++)
                point[free[j]] += (refit % 2 == 0 ? 1 : -1) * steps[j, refit / 2];
            return point;
        }

        Dense scores = Dense.Build.Dense(likelihood.Data.Count, free.Length), slopes = Dense.Build.Dense(free.Length, free.Length);
        int size = Math.Max(1, Math.Min(job.Backend.WaveSize(likelihood.BytesPerFit) / 2, free.Length / job.Backend.Workers)), failed = 0, done = 0;
        int[][] waves = [.. Enumerable.Range(0, 2 * free.Length).Chunk(2 * size)];
        job.Backend.ForEach(waves.Length, (index, workspace) =>
        {
            int[] refits = waves[index];
            StepSolver solver = likelihood.SolveAt(workspace, Array.ConvertAll(refits, Point), Tolerance);
            DoubleRows output = workspace.NewRows(refits.Length, estimate.Length);
            workspace.Project(new MatrixProduct { Matrix = likelihood.Design.Matrix, Input = solver.State.Residuals, Output = output, Fits = solver.All });
            double[][] gradients = workspace.Download(output, refits.Length, estimate.Length);
            for (int up = 0; up < refits.Length; up += 2)
            {
                if (!solver.Converged(up) || !solver.Converged(up + 1))
                    Interlocked.Increment(ref failed);
                scores.SetColumn(refits[up] / 2, [.. solver.LogLikelihoods(up).Zip(solver.LogLikelihoods(up + 1), (above, below) => (above - below) / 2)]);
                slopes.SetColumn(refits[up] / 2, Array.ConvertAll(free, j => (gradients[up][j] - gradients[up + 1][j]) * likelihood.Population.Subjects / 2));
            }

            job.Report("Standard errors", Interlocked.Add(ref done, refits.Length), 2 * free.Length);
        });
        Dense curvature = steps * slopes;
        return failed > 0 ? null : new(likelihood.Data.Weights, steps, scores, (curvature + curvature.Transpose()) / 2);
    }

    /// <summary>The inverse of the sum of the subjects' squared scores.</summary>
    public double[][]? FromScores() => Inverse(Squares(null)) is { } inverse ? InCoefficients(inverse) : null;

    public double[][]? FromCurvature() => Inverse(curvature) is { } inverse ? InCoefficients(inverse) : null;

    /// <param name="clusters">Each row's cluster, from 0; null if every subject is one.</param>
    public double[][]? Sandwich(int[]? clusters) => Inverse(curvature) is { } bread && Squares(clusters) is var meat && Inverse(meat) is not null
        ? InCoefficients(bread * meat * bread)
        : null;

    // In units of the steps these matrices are near the identity, so one threshold tells a singular one.
    private static Dense? Inverse(Dense matrix)
    {
        var factor = new Cholesky(matrix.ToRowArrays(), _ => 1e-6);
        return Enumerable.Range(0, matrix.RowCount).All(factor.IsKept) ? Dense.Build.DenseOfRowArrays(factor.Inverse()) : null;
    }

    private Dense Squares(int[]? clusters)
    {
        double[][] sums = new double[scores.ColumnCount][];
        for (int j = 0; j < sums.Length; j++)
        {
            double[] column = scores.Column(j).ToArray();
            sums[j] = new double[clusters is null ? column.Length : clusters.Max() + 1];
            for (int row = 0; row < column.Length; row++)
                sums[j][clusters?[row] ?? row] += column[row] * (clusters is null ? Math.Sqrt(weights[row]) : weights[row]);
        }

        return Dense.Build.Dense(sums.Length, sums.Length, (j, k) => MathNet.Numerics.Providers.LinearAlgebra.LinearAlgebraControl.Provider.DotProduct(sums[j], sums[k]));
    }

    private double[][] InCoefficients(Dense covariance) => (steps * covariance * steps).ToRowArrays();
}
