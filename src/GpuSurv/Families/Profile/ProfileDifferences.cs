using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace GpuSurv;

/// <summary>
/// Central differences of the profile likelihood about its maximum. The steps are the columns of the symmetric root of
/// the observed covariance: about one standard error long, and so of order 1/√n whatever the covariates' units and
/// correlations. Where weights do not count independent subjects, each step is stretched to the standard error that its
/// rows really give.
/// </summary>
internal sealed class ProfileDifferences
{
    // A step changes the mean loss's gradient by about 1/√n, and the jumps are solved to a small share of that.
    private const double ToleranceShare = 1e-4;
    private const double RoughestTolerance = 1e-6;

    // In units of the steps the matrices are near the identity, so one threshold tells a singular one.
    private const double LeastPivot = 1e-6;

    // Along a step the curvature should be within this factor of that at the maximum. If it is not, the likelihood is
    // far from quadratic there, as for a level whose events have little weight, and the step is shortened.
    private const double CurvatureFactor = 2;
    private const double Shortening = 4;
    private const int MostRounds = 5;

    private readonly ProfileLikelihood likelihood;
    private readonly double[] estimate;
    private readonly double[] stretches;
    private readonly int[] free;
    private readonly int[]? clusters;
    private readonly Dense steps;
    private readonly Dense scores;
    private readonly Dense slopes;

    private ProfileDifferences(
        ProfileLikelihood likelihood,
        double[] estimate,
        Information information,
        int[]? clusters,
        Workspace workspace
    )
    {
        this.likelihood = likelihood;
        this.estimate = estimate;
        this.clusters = clusters;
        free = information.Parameters;
        var spectrum = Dense.Build.DenseOfRowArrays(information.Covariance()).Evd(Symmetricity.Symmetric);
        steps =
            spectrum.EigenVectors
            * spectrum.D.Map(value => Math.Sqrt(Math.Max(0, value)))
            * spectrum.EigenVectors.Transpose();
        scores = Dense.Build.Dense(likelihood.Data.Count, free.Length);
        slopes = Dense.Build.Dense(free.Length, free.Length);
        stretches = new double[free.Length];
        for (int step = 0; step < free.Length; step++)
        {
            // A row is at least one subject, however small its weight; and within a cluster it is no more than one,
            // however large.
            double weight = likelihood.TypicalWeight(workspace, Along(new double[estimate.Length], step, 1));
            stretches[step] = Math.Sqrt(clusters is null ? Math.Min(1, weight) : weight);
        }
    }

    private Dense Curvature => (steps * slopes + slopes.Transpose() * steps) / 2;

    /// <summary>
    /// Null if the refits fail. The clusters are each row's, from 0, or null if weights count independent subjects.
    /// </summary>
    public static ProfileDifferences? Take(
        ProfileLikelihood likelihood,
        double[] estimate,
        Information information,
        int[]? clusters,
        Job job
    )
    {
        var differences = new ProfileDifferences(likelihood, estimate, information, clusters, job.Workspace);
        int[] pending = [.. Enumerable.Range(0, information.Parameters.Length)];
        for (int round = 0; round < MostRounds && pending.Length > 0; round++)
        {
            differences.Refit(pending, job);
            pending = Array.FindAll(pending, step => !differences.IsNearQuadratic(step));
            foreach (int step in pending)
                differences.stretches[step] /= Shortening;
        }

        return pending.Length == 0 ? differences : null;
    }

    /// <summary>The inverse of the sum of the subjects' squared scores.</summary>
    public double[][]? FromScores() => Inverse(Squares()) is { } inverse ? InCoefficients(inverse) : null;

    public double[][]? FromCurvature() => Inverse(Curvature) is { } inverse ? InCoefficients(inverse) : null;

    public double[][]? Sandwich()
    {
        Dense meat = Squares();
        bool regular = Inverse(meat, clusters is null ? null : stretches) is not null;
        return regular && Inverse(Curvature) is { } bread ? InCoefficients(bread * meat * bread) : null;
    }

    private static Dense? Inverse(Dense matrix, double[]? scales = null)
    {
        var factor = new Cholesky(matrix.ToRowArrays(), a => LeastPivot * (scales is null ? 1 : scales[a] * scales[a]));
        return Enumerable.Range(0, matrix.RowCount).All(factor.IsKept)
            ? Dense.Build.DenseOfRowArrays(factor.Inverse())
            : null;
    }

    private double[] Along(double[] origin, int step, double length)
    {
        double[] point = [.. origin];
        for (int j = 0; j < free.Length; j++)
            point[free[j]] += length * steps[j, step];
        return point;
    }

    private bool IsNearQuadratic(int step) =>
        steps.Column(step) * slopes.Column(step) is > 1 / CurvatureFactor and < CurvatureFactor;

    private void Refit(int[] pending, Job job)
    {
        int size = Math.Max(
            1,
            Math.Min(job.Backend.WaveSize(likelihood.BytesPerFit) / 2, pending.Length / job.Backend.Workers)
        );
        int done = 0;
        int[][] waves = [.. pending.Chunk(size)];
        double tolerance = Math.Min(ToleranceShare / Math.Sqrt(likelihood.Population.Subjects), RoughestTolerance);
        tolerance = Math.Max(StepSolver.FineTolerance, tolerance * Math.Min(1, pending.Min(step => stretches[step])));
        job.Report("Standard errors", 0, pending.Length);
        job.Backend.ForEach(waves.Length, (index, workspace) =>
        {
            Difference(waves[index], tolerance, workspace);
            job.Report("Standard errors", Interlocked.Add(ref done, waves[index].Length), pending.Length);
        });
    }

    /// <summary>
    /// Fills some steps' columns of the scores and of the gradient's slopes, for a step of unit stretch; NaN if a refit
    /// fails.
    /// </summary>
    private void Difference(int[] wave, double tolerance, Workspace workspace)
    {
        double[][] points =
        [
            .. wave.SelectMany(step =>
                new[] { Along(estimate, step, stretches[step]), Along(estimate, step, -stretches[step]) }
            ),
        ];
        StepSolver solver = likelihood.SolveAt(workspace, points, tolerance);
        DoubleRows output = workspace.NewRows(points.Length, estimate.Length);
        workspace.Project(
            new MatrixProduct
            {
                Matrix = likelihood.Design.Matrix,
                Input = solver.Residuals,
                Output = output,
                Fits = solver.All,
            }
        );
        double[][] gradients = workspace.Download(output, points.Length, estimate.Length);
        foreach ((int place, int step) in wave.Index())
        {
            int up = 2 * place;
            int down = 2 * place + 1;
            double width = solver.Converged(up) && solver.Converged(down) ? 2 * stretches[step] : double.NaN;
            scores.SetColumn(
                step,
                [
                    .. solver
                        .LogLikelihoods(up)
                        .Zip(solver.LogLikelihoods(down), (above, below) => (above - below) / width),
                ]
            );
            slopes.SetColumn(
                step,
                Array.ConvertAll(free, j =>
                    (gradients[up][j] - gradients[down][j]) * likelihood.Population.Subjects / width
                )
            );
        }
    }

    private Dense Squares()
    {
        double[] weights = likelihood.Weights;
        double[][] sums = new double[scores.ColumnCount][];
        for (int j = 0; j < sums.Length; j++)
        {
            double[] column = scores.Column(j).ToArray();
            sums[j] = new double[clusters is null ? column.Length : clusters.Max() + 1];
            for (int row = 0; row < column.Length; row++)
            {
                sums[j][clusters?[row] ?? row] +=
                    column[row] * (clusters is null ? Math.Sqrt(weights[row]) : weights[row]);
            }
        }

        return Dense.Build.Dense(sums.Length, sums.Length, (j, k) =>
            MathNet.Numerics.Providers.LinearAlgebra.LinearAlgebraControl.Provider.DotProduct(sums[j], sums[k])
        );
    }

    private double[][] InCoefficients(Dense covariance) => (steps * covariance * steps).ToRowArrays();
}
