using System.Numerics.Tensors;

namespace GpuSurv;

/// <summary>
/// A parametric hazard model as a screen's null model. Its terms are the ones that the solver's own kernels compute.
/// </summary>
internal sealed class HazardNullModel : NullModel
{
    private readonly HazardLikelihood likelihood;
    private readonly Lazy<MarkerRefits> refits;
    private readonly Lazy<FitResult> fit;
    private readonly Lazy<IntervalShifts> shifts;
    private readonly double[] residuals,
        curvature;
    private readonly double[][] cross;

    /// <summary>For the whole data and all covariates.</summary>
    public HazardNullModel(HazardLikelihood likelihood, FitOptions options, Job job)
        : this(
            likelihood,
            options,
            job,
            Fitted(likelihood, options, job, out FitResult result),
            Estimable(likelihood)
        ) => fit = new(result);

    /// <summary>
    /// For a plan's sample, a fold or a replicate, and some of the covariates. Rows that it leaves out have no weight.
    /// </summary>
    public HazardNullModel(HazardLikelihood likelihood, FitOptions options, Job job, FitPlan plan, int[] free)
    {
        this.likelihood = likelihood;
        using Workspace scope = job.Workspace.Scope();
        var observer = new Observer(likelihood.Design, Rows.Length);
        var observed = new ExtendedLikelihood(likelihood, [], batch => likelihood.CreateObjective(batch, observer));
        FitOptions newton = options with { Solver = SolverKind.Newton };
        using var local = new Job(job.Backend, null, job.Cancellation);
        var runner = new BatchRunner(local, observed, newton, plan.Fold < 0 ? 0 : ((SelectOptions)options).Folds);
        Solution solution = runner.Polish(ParameterLayout.Free(scope, observed, free), default, plan);
        Information information = solution.Information ?? throw NoFit(likelihood, solution);

        // The solver's loss is minus a mean.
        double[] Total(double[] terms, double sign) => Array.ConvertAll(terms, term => sign * solution.Subjects * term);
        (Weights, residuals, curvature) = (
            Total(observer.Weights, 1),
            Total(observer.Residuals, -1),
            Total(observer.Factors[0], 1)
        );
        Weights = plan is { Fold: < 0, Replicate: 0 } ? likelihood.Data.Weights : Weights;
        var design = (DenseDesign)likelihood.Design;
        double[] Column(int j) => scope.Download(design.Matrix.Columns[j], Rows.Length);
        double[] Weighted(double[] column) => [.. column.Select((x, row) => x * curvature[row])];
        int columns = likelihood.Columns.Count;
        if (likelihood.Data.IsRightTruncated)
        {
            // Here a row's curvature takes either sign, so a marker's observed information can be near zero by chance.
            // Squared scores estimate the same variance, and cannot. Of the baseline only the level is allowed for,
            // which can only overstate it.
            curvature =
            [
                .. residuals.Zip(Weights, (residual, weight) => weight > 0 ? residual * residual / weight : 0),
            ];
            double[][] nuisance =
            [
                Array.ConvertAll(curvature, _ => 1.0),
                .. information.Parameters.Where(j => j < columns).Select(Column),
            ];
            cross = Array.ConvertAll(nuisance, Weighted);
            double[][] squares = Array.ConvertAll(cross, a =>
                Array.ConvertAll(nuisance, b => Cholesky.Dot(a, b, a.Length))
            );
            NuisanceCovariance = new Cholesky(squares, a => 1e-10 * squares[a][a]).Inverse();
        }
        else
        {
            cross = Array.ConvertAll(information.Parameters, j =>
                j < columns ? Weighted(Column(j)) : Total(observer.Factors[1 + j - columns], 1)
            );
            NuisanceCovariance = information.Covariance();
        }

        refits = new(() => new(likelihood, design, likelihood.CreateObjective, solution, free, newton, job));
        fit = new(() => FitDescription.Of(likelihood, solution, [], options, job));
        double[] predictors = [.. design.Offset?.Centred ?? new double[Rows.Length]];
        foreach (int j in free)
            TensorPrimitives.MultiplyAdd(Column(j), solution.Parameters[j], predictors, predictors);
        shifts = new(() => new(Hazards(predictors), Weights, Transform.ProportionalHazards));
    }

    public override FitResult Fit => fit.Value;

    public override int[] Rows => likelihood.Data.Rows;

    public override double[] Weights { get; }

    public override bool[] HasEvent => likelihood.Population.HasEvent;

    public override ShiftModel Shifts => shifts.Value;

    public override double[][] NuisanceCovariance { get; }

    public override double[] Residuals(int effect) => residuals;

    public override double[] Curvature(int effect, int other) => curvature;

    public override double[][] Cross(int effect) => cross;

    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) =>
        refits.Value.Run(
            likelihood.Data.IsRightTruncated
                ? [.. markers.Select(marker => marker with { NuisanceStep = [] })]
                : markers
        );

    private static FitPlan Fitted(HazardLikelihood likelihood, FitOptions options, Job job, out FitResult result)
    {
        MarkerFeatures.Require(Features.Of(likelihood.Data.Cohort), Feature.History);
        result = Estimator.Fit(likelihood, options, job, out Solution solution);
        return solution.Converged ? new(solution.Parameters) : throw NoFit(likelihood, solution);
    }

    private static int[] Estimable(Likelihood likelihood)
    {
        int[] all = [.. Enumerable.Range(0, likelihood.Columns.Count)];
        return [.. all.Except(Estimator.LeftOut(likelihood, all))];
    }

    private static InputException NoFit(Likelihood likelihood, Solution solution) =>
        new(
            $"No marker can be tested, because the model with no marker has no fit: {FitDescription.Reason(likelihood, solution)}. Change the covariates or the model."
        );

    private RowHazards[] Hazards(double[] predictors)
    {
        // A piece that nobody survives can have an infinite rate, and the derivatives need a finite one.
        const double Certain = 1e100;
        (IntervalData data, Baseline baseline) = (likelihood.Data, Fit.BaselineAtMeans!);
        return
        [
            .. predictors.Select(
                (predictor, row) =>
                {
                    double Over(int stretch) =>
                        HazardStretches.Of(data, stretch, row) is var (from, to) && to > from
                            ? Math.Clamp(
                                baseline.CumulativeHazard(to, predictor) - baseline.CumulativeHazard(from, predictor),
                                0,
                                Certain
                            )
                            : 0;

                    // The hazard at an exact time is a constant factor of the likelihood.
                    double kind = data.ObservationOf(row),
                        within = kind == Observation.Exact ? 1 : Over(Stretch.Event);
                    return new RowHazards(
                        kind,
                        Math.Exp(predictor),
                        Over(Stretch.Survived),
                        within,
                        Window: Over(Stretch.Window)
                    );
                }
            ),
        ];
    }

    /// <summary>Keeps the rows' terms of a batch of one fit, as they stand when its last Hessian is made.</summary>
    private sealed class Observer(Design inner, int rows) : Design(offset: null) // The inner design adds its own.
    {
        private DoubleRows lastResiduals;

        public double[] Weights { get; private set; } = [];

        public double[] Residuals { get; private set; } = [];

        public double[][] Factors { get; private set; } = [];

        public override IReadOnlyList<DesignColumn> Columns => inner.Columns;

        public override int RowCount => inner.RowCount;

        protected override void MultiplyColumns(Batch batch, FitList fits, DoubleRows predictors) =>
            inner.Multiply(batch, fits, predictors);

        public override void Project(Batch batch, FitList fits, DoubleRows residuals) =>
            inner.Project(batch, fits, lastResiduals = residuals);

        public override GramProduct Locate(Batch batch, in CurvatureRequest request, int extras, DoubleRows factors)
        {
            Workspace workspace = batch.Workspace;
            (Weights, Residuals) = (
                workspace.Download(batch.Weights[0], rows),
                workspace.Download(lastResiduals[0], rows)
            );
            Factors = [.. Enumerable.Range(0, 1 + extras).Select(k => workspace.Download(factors[k], rows))];
            return inner.Locate(batch, request, extras, factors);
        }

        public override IReadOnlyList<int> Aliased(IReadOnlyList<int> columns) => inner.Aliased(columns);
    }
}
