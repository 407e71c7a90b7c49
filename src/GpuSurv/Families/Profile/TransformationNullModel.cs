namespace GpuSurv;

/// <summary>
/// The transformation model as a screen's null model. Its nuisance parameters are the coefficients and the logarithms
/// of the positive jumps; where those are many, runs of neighbours share one, which can only overstate a score's
/// variance.
/// </summary>
internal sealed class TransformationNullModel : NullModel
{
    private const int MostRuns = 40;

    private readonly TransformationLikelihood likelihood;
    private readonly Lazy<MarkerRefits> refits;
    private readonly double[] residuals;
    private readonly double[] curvature;
    private readonly double[][] cross;

    public TransformationNullModel(TransformationLikelihood likelihood, FitOptions options, Job job)
    {
        this.likelihood = likelihood;
        Fit = Estimator.Fit(likelihood, options, job, out Solution solution);
        if (solution is not { Converged: true, Information.Parameters: var free })
        {
            throw new InputException(
                "No marker can be tested, because the model with no marker has no fit: "
                    + $"{FitDescription.Reason(likelihood, solution)}. Change the covariates or the model."
            );
        }
        using Workspace scope = job.Workspace.Scope();
        StepSolver solver = likelihood.SolveAt(scope, [solution.Parameters], StepSolver.FineTolerance);
        int segments = likelihood.Segments?.Length ?? Rows.Length;
        double[] jumps = solver.FiniteJumps(0);
        Shifts = new IntervalShifts(Hazards(solver, segments), Weights, likelihood.Problem.Transform);
        double[][] runs = Runs(jumps, solver.Intensities(0));
        Doubles[] columns = Array.ConvertAll(free, j => likelihood.Design.Matrix.Columns[j]);
        double[][] values = Array.ConvertAll(columns, column => scope.Download(column, segments));
        (double[] Residuals, double[] Gradient)[] derivatives =
        [
            .. columns.Select(column => solver.Derivatives(new double[jumps.Length], column)),
            .. runs.Select(run => solver.Derivatives(run, null)),
        ];

        // Adding to a linear predictor is the same as scaling all the jumps.
        curvature = ByRow(solver.Derivatives(jumps, null).Residuals, 1);
        residuals = ByRow(solver.ResidualsOf(0), -1);
        cross = Array.ConvertAll(derivatives, each => ByRow(each.Residuals, 1));
        double Dot(double[] a, double[] b) => a.Zip(b, (x, y) => x == 0 ? 0 : x * y).Sum() * solution.Subjects;
        double[][] information = Array.ConvertAll(derivatives, double[] (each) =>
            [.. values.Select(x => Dot(x, each.Residuals)), .. runs.Select(run => Dot(run, each.Gradient))]
        );
        NuisanceCovariance = new Cholesky(information, a => 1e-10 * Math.Abs(information[a][a])).Inverse();
        refits = new(() =>
            new(
                likelihood,
                likelihood.Design,
                likelihood.CreateObjective,
                solution,
                free,
                options with
                {
                    Solver = SolverKind.Newton,
                },
                job
            )
        );
    }

    public override FitResult Fit { get; }

    public override int[] Rows => likelihood.Data.Rows;

    public override double[] Weights => likelihood.Data.Weights;

    public override bool[] HasEvent => likelihood.Population.HasEvent;

    public override ShiftModel Shifts { get; }

    public override double[][] NuisanceCovariance { get; }

    public override double[] Residuals(int effect) => residuals;

    public override double[] Curvature(int effect, int other) => curvature;

    public override double[][] Cross(int effect) => cross;

    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) =>
        refits.Value.Run([
            .. markers.Select(marker =>
                marker with
                {
                    Values = likelihood.Segments is { } segments
                        ? Array.ConvertAll(segments, segment => marker.Values[segment.Row])
                        : marker.Values,
                    NuisanceStep = [],
                }
            ),
        ]);

    /// <summary>
    /// The jumps in runs with about equal numbers of expected events, each as a vector that is zero elsewhere.
    /// </summary>
    private static double[][] Runs(double[] jumps, double[] intensities)
    {
        int[] positive = [.. Enumerable.Range(0, jumps.Length).Where(k => jumps[k] > 0)];
        double share = positive.Length <= MostRuns ? 0 : positive.Sum(k => jumps[k] * intensities[k]) / MostRuns;
        double events = share;
        List<double[]> runs = [];
        foreach (int k in positive)
        {
            if (events >= share)
            {
                runs.Add(new double[jumps.Length]);
                events = 0;
            }

            runs[^1][k] = jumps[k];
            events += jumps[k] * intensities[k];
        }

        return [.. runs];
    }

    /// <summary>
    /// The sums over each row's stretches, as the solver left them. A changing covariate counts at its last value for
    /// the risk.
    /// </summary>
    private RowHazards[] Hazards(StepSolver solver, int segments)
    {
        double[] survived = solver.Spans(0, StepRows.Survived);
        double[] within = solver.Spans(0, StepRows.Event);
        double[] entry = solver.Spans(0, StepRows.Condition);
        double[] kinds = solver.Observations(0);
        double[] risks = solver.Risks(0);
        var rows = new RowHazards[Rows.Length];
        for (int s = 0; s < segments; s++)
        {
            int row = likelihood.Segments?[s].Row ?? s;
            rows[row] = new(
                kinds[row],
                risks[s],
                rows[row].Survived + survived[s],
                rows[row].Event + within[s],
                rows[row].Entry + entry[s]
            );
        }

        return rows;
    }

    /// <summary>From terms of the mean loss by segment to terms of the sum by row.</summary>
    private double[] ByRow(double[] terms, double sign)
    {
        double[] sums = new double[Rows.Length];
        for (int s = 0; s < (likelihood.Segments?.Length ?? sums.Length); s++)
            sums[likelihood.Segments?[s].Row ?? s] += sign * likelihood.Population.Subjects * terms[s];
        return sums;
    }
}
