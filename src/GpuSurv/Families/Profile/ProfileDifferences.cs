using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace GpuSurv.Families.Profile;

/// <summary>
/// Central differences of the profile likelihood: of each row's term, and of the gradient. At the maximum the steps are
/// the columns of the symmetric root of the observed covariance: about one standard error long, and so of order 1/√n
/// whatever the covariates' units and correlations. Where weights do not count independent subjects, each step is
/// stretched to the standard error that its rows really give.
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
    private readonly int[] free;

    // A column for each step, and the multiple of it that is taken.
    private readonly Dense steps;
    private readonly double[] stretches;

    // For each step, of unit stretch: the rows' scores, and the change of minus the log-likelihood's gradient.
    private readonly double[][] scores;
    private readonly Dense slopes;

    private ProfileDifferences(ProfileLikelihood likelihood, Solution solution, Dense steps, Workspace workspace)
    {
        this.likelihood = likelihood;
        this.steps = steps;
        estimate = solution.Parameters;
        free = solution.Information!.Parameters;
        scores = new double[free.Length][];
        slopes = Dense.Build.Dense(free.Length, free.Length);
        stretches = Array.ConvertAll(AllSteps, step => Stretch(step, workspace));
    }

    private int[] AllSteps => [.. Enumerable.Range(0, free.Length)];

    /// <summary>Whether a row's weight lies within one independent unit, and does not count several.</summary>
    private bool WeightsAreWithinUnits =>
        likelihood.Population.Units.ClusterNames is not null || likelihood.Population.HasSamplingWeights;

    /// <summary>Minus the Hessian, in units of the steps.</summary>
    private Dense Curvature => (steps * slopes + slopes.Transpose() * steps) / 2;

    /// <summary>Null if the refits fail, or the likelihood is nowhere near quadratic.</summary>
    public static ProfileDifferences? AtMaximum(ProfileLikelihood likelihood, Solution solution, Job job)
    {
        var spectrum = Dense.Build.DenseOfRowArrays(solution.Information!.Covariance()).Evd(Symmetricity.Symmetric);
        Dense roots = spectrum.D.Map(value => Math.Sqrt(Math.Max(0, value)));
        Dense steps = spectrum.EigenVectors * roots * spectrum.EigenVectors.Transpose();
        var differences = new ProfileDifferences(likelihood, solution, steps, job.Workspace);
        int[] pending = differences.AllSteps;
        for (int round = 0; round < MostRounds && pending.Length > 0; round++)
        {
            differences.Refit(pending, job, "Standard errors");
            pending = Array.FindAll(pending, step => !differences.IsNearQuadratic(step));
            foreach (int step in pending)
                differences.stretches[step] /= Shortening;
        }

        return pending.Length == 0 ? differences : null;
    }

    /// <summary>
    /// The rows' scores where the information may be singular, from a short step along each coefficient alone. Null if
    /// the refits fail.
    /// </summary>
    public static RowScores? ScoresAnywhere(ProfileLikelihood likelihood, Solution solution, Job job)
    {
        // A column with less information than one event's is given a step as if it had that much.
        double[][] information = solution.Information!.Matrix;
        double least = Math.Min(1, likelihood.Weights.Average());
        double[] lengths = [.. information.Select((row, j) => 1 / (Shortening * Math.Sqrt(Math.Max(row[j], least))))];
        Dense steps = Dense.Build.DenseOfDiagonalArray(lengths);
        var differences = new ProfileDifferences(likelihood, solution, steps, job.Workspace);
        differences.Refit(differences.AllSteps, job, stage: null);
        return differences.slopes.Enumerate().All(double.IsFinite) ? new(differences.ScoresByCoefficient()) : null;
    }

    /// <summary>The inverse of the sum of the subjects' squared scores; null if that is singular.</summary>
    public double[][]? FromScores() =>
        Covariance(Sandwich.ScoreVariance(new IndependentUnits(likelihood.Weights), scores));

    /// <summary>The inverse of the curvature; null if that is singular.</summary>
    public double[][]? FromCurvature() => Covariance(Curvature.ToRowArrays());

    /// <summary>
    /// Null if the curvature or the units' scores are singular. The scores are when the units are too few, or when one
    /// alone informs some direction; the sandwich would then give that an error of zero.
    /// </summary>
    public RowScores? ForSandwich()
    {
        double[][] variance = Sandwich.ScoreVariance(likelihood.Population.Units, scores);
        double Expected(int step) => WeightsAreWithinUnits ? stretches[step] * stretches[step] : 1;
        if (Factorise(variance, Expected) is null || FromCurvature() is not { } inverse)
            return null;
        return new(ScoresByCoefficient()) { InverseInformation = inverse };
    }

    private static Cholesky? Factorise(double[][] matrix, Func<int, double> expectedDiagonal)
    {
        var factor = new Cholesky(matrix, a => LeastPivot * expectedDiagonal(a));
        return Enumerable.Range(0, matrix.Length).All(factor.IsKept) ? factor : null;
    }

    /// <summary>From an information in units of the steps, its inverse in those of the coefficients.</summary>
    private double[][]? Covariance(double[][] information) =>
        Factorise(information, _ => 1) is { } factor
            ? (steps * Dense.Build.DenseOfRowArrays(factor.Inverse()) * steps).ToRowArrays()
            : null;

    private double[][] ScoresByCoefficient()
    {
        Dense perCoefficient = steps.Inverse();
        double[][] byCoefficient = Array.ConvertAll(free, _ => new double[likelihood.Data.Count]);
        for (int j = 0; j < free.Length; j++)
        {
            for (int step = 0; step < free.Length; step++)
                Sandwich.Add(byCoefficient[j], perCoefficient[step, j], scores[step]);
        }

        return byCoefficient;
    }

    /// <summary>
    /// A row is at least one subject, however small its weight; and within a unit it is no more than one, however
    /// large.
    /// </summary>
    private double Stretch(int step, Workspace workspace)
    {
        if (!WeightsAreWithinUnits)
            return Math.Sqrt(Math.Min(1, Typical(likelihood.Weights, step, workspace)));
        return likelihood.Population.Units.RowWeights is { } weights ? Math.Sqrt(Typical(weights, step, workspace)) : 1;
    }

    /// <summary>
    /// The mean of a value v over the rows that inform a step: Σwη²v/Σwη², with η the predictors along it.
    /// </summary>
    private double Typical(double[] values, int step, Workspace workspace)
    {
        if (!values.AsSpan().ContainsAnyExcept(values[0]))
            return values[0];
        double[] predictors = likelihood.Predictors(workspace, Along(new double[estimate.Length], step, 1));
        double[] weights = likelihood.Rows.Share(likelihood.Weights);
        double sum = 0;
        double total = 0;
        for (int s = 0; s < predictors.Length; s++)
        {
            double information = weights[s] * predictors[s] * predictors[s];
            sum += information * values[likelihood.Rows.RowOf(s)];
            total += information;
        }

        return sum / total;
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

    private void Refit(int[] pending, Job job, string? stage)
    {
        // Each step takes two fits.
        int mostSteps = job.Backend.WaveSize(likelihood.BytesPerFit) / 2;
        int[][] waves = [.. pending.Chunk(Math.Max(1, Math.Min(mostSteps, pending.Length / job.Backend.Workers)))];
        double usual = Math.Min(ToleranceShare / Math.Sqrt(likelihood.Population.Subjects), RoughestTolerance);
        double shortest = Math.Min(1, pending.Min(step => stretches[step]));
        double tolerance = Math.Max(StepSolver.FineTolerance, usual * shortest);
        int done = 0;
        job.Report(stage, 0, pending.Length);
        job.Backend.ForEach(waves.Length, (index, workspace) =>
        {
            Difference(waves[index], tolerance, workspace);
            job.Report(stage, Interlocked.Add(ref done, waves[index].Length), pending.Length);
        });
    }

    /// <summary>Fills some steps' scores and slopes; with NaN if a refit fails.</summary>
    private void Difference(int[] wave, double tolerance, Workspace workspace)
    {
        double[][] Ends(int step) => [Along(estimate, step, stretches[step]), Along(estimate, step, -stretches[step])];
        StepSolver solver = likelihood.SolveAt(workspace, [.. wave.SelectMany(Ends)], tolerance);
        double[][] gradients = Gradients(solver, workspace);
        double subjects = likelihood.Population.Subjects;
        foreach ((int place, int step) in wave.Index())
        {
            int up = 2 * place;
            int down = up + 1;
            double width = solver.Converged(up) && solver.Converged(down) ? 2 * stretches[step] : double.NaN;
            double[] below = solver.LogLikelihoods(down);
            scores[step] = [.. solver.LogLikelihoods(up).Select((above, row) => (above - below[row]) / width)];
            double Slope(int j) => (gradients[up][j] - gradients[down][j]) * subjects / width;
            slopes.SetColumn(step, Array.ConvertAll(free, Slope));
        }
    }

    /// <summary>Of each fit's loss, by the coefficients.</summary>
    private double[][] Gradients(StepSolver solver, Workspace workspace)
    {
        var product = new MatrixProduct
        {
            Matrix = likelihood.Design.Matrix,
            Input = solver.Residuals,
            Output = workspace.NewRows(solver.All.Count, estimate.Length),
            Fits = solver.All,
        };
        workspace.Project(product);
        return workspace.Download(product.Output, solver.All.Count, estimate.Length);
    }
}
