namespace GpuSurv;

/// <summary>
/// A model whose baselines are step functions, as a likelihood of the coefficients alone: every evaluation maximises
/// over the jumps. The engine's solver, penalties and bootstrap then apply unchanged.
/// </summary>
internal abstract class ProfileLikelihood : Likelihood
{
    // A fit is perfect if it leaves less than this share of the log-likelihood that no covariates give.
    private const double PerfectShare = 1e-5;

    protected const int EnoughFromZero = 100;

    // A fit from a trial start that needs more steps is running off. Two that differ by less than the gain found one
    // maximum.
    private const int MostTrialSteps = 60;
    private const double LeastGain = 1e-4;

    private static readonly double[] CoxMultiples = [1, 3, 9];

    // The jumps of the last fit to the whole data. Such fits run alone, so what a batch starts from does not depend on
    // threads.
    private double[]? jumps;

    /// <param name="data">The rows.</param>
    /// <param name="transform">G.</param>
    /// <param name="strata">Each row's baseline; null for one.</param>
    /// <param name="job">Where the rows go.</param>
    protected ProfileLikelihood(IntervalData data, Transform transform, int[]? strata, Job job)
    {
        data.RequireSurvivors();
        Data = data;
        Cancellation = job.Cancellation;
        SegmentWeights = data.Weights;
        Progress = new(job, "Fit");
        Covariates = data.Cohort.Covariates;
        CovariateRows = data.Rows;
        Factors = data.Cohort.Factors;
        if (data.Cohort.History is not null)
        {
            double Until(int row) => double.IsFinite(data.Right[row]) ? data.Right[row] : data.Left[row];
            (Segments, Covariates, Factors) = SegmentedRows.Of(data.Cohort, data.Rows, Until);
            CovariateRows = [.. Enumerable.Range(0, Segments.Length)];

            // Means and scales are over each subject's time, so that they do not depend on how a history is cut into
            // rows.
            SegmentWeights = Array.ConvertAll(Segments, part =>
                data.Weights[part.Row] * (Math.Min(part.To, Until(part.Row)) - part.From) / Until(part.Row)
            );
        }

        Problem = new StepProblem(
            job.Workspace,
            data,
            [.. Enumerable.Range(0, data.Count)],
            transform,
            strata,
            Segments
        );
        HasLooseLevel =
            !transform.IsIdentity
            && data.Entry.AsSpan().ContainsAnyExcept(0)
            && Enumerable
                .Range(0, data.Count)
                .GroupBy(row => Problem.Strata[row])
                .Any(rows =>
                    rows.Where(row => data.Entry[row] == 0).Sum(row => data.Weights[row])
                    < Math.Min(EnoughFromZero, rows.Sum(row => data.Weights[row]) / 2)
                );
    }

    public IntervalData Data { get; }

    public StepProblem Problem { get; }

    /// <summary>Null where each row is one segment.</summary>
    public Segment[]? Segments { get; }

    public CancellationToken Cancellation { get; }

    public TrialProgress Progress { get; }

    public abstract DenseDesign Design { get; }

    /// <summary>The rows' weights in the whole data, as the solver has them.</summary>
    public virtual double[] Weights => Data.Weights;

    /// <summary>
    /// Whether too few are followed from time 0 to fix the level of Λ. Under proportional hazards the level cancels
    /// from a truncated likelihood. Under any other G it does not, and then rests on the covariates' effects: with none
    /// it can run to infinity, where they have no gradient.
    /// </summary>
    public bool HasLooseLevel { get; }

    public override IReadOnlyList<DesignColumn> Columns => Design.Columns;

    public sealed override IReadOnlyList<Extra> Extras => [];

    public sealed override IReadOnlyList<Factor> Factors { get; }

    public sealed override long BytesPerFit => 2 * Problem.BytesPerFit;

    /// <summary>Whether the curvature at the maximum can stand in for differences that fail.</summary>
    protected virtual bool ErrorsAreFromCurvature => false;

    protected IReadOnlyList<Covariate> Covariates { get; }

    /// <summary>For each segment, its position in <see cref="Covariates"/>.</summary>
    protected int[] CovariateRows { get; }

    protected double[] SegmentWeights { get; }

    public sealed override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => Design.Aliased(coefficients);

    public sealed override Objective CreateObjective(Batch batch) => CreateObjective(batch, Design);

    public Objective CreateObjective(Batch batch, Design design) =>
        batch.Solver == SolverKind.Newton ? new ProfileObjective(this, batch, design)
        : Problem.Transform.HasFrailty ? new StepEmObjective(this, batch, design)
        : throw new InputException(
            "The EM algorithm needs a transformation that a frailty induces, "
                + $"and {Problem.Transform} is not one. Use the newton solver."
        );

    /// <summary>The rows' weights, given those of the sampling units.</summary>
    public virtual double[] RowWeights(double[] units) => units;

    public double[] StartJumps(StepSupport support) =>
        jumps is null ? support.Start(everywhere: false) : support.Start(jumps);

    public void Remember(double[]? wholeDataJumps) => jumps = wholeDataJumps;

    public sealed override double[] StartAfter(Solution empty, FitOptions options, Job job)
    {
        if (HasLooseLevel)
        {
            job.Warn(
                $"Few subjects are followed from time 0, so under {Problem.Transform} "
                    + "the level of the baseline rests on the covariates' effects alone. "
                    + "There can be several maxima or none, and intervals can be too narrow. "
                    + "Prefer ph, or start the clock later."
            );
        }

        return FirstGuess(options, job);
    }

    /// <summary>
    /// Every row's term is a probability, so the likelihood has the bound 1; near it, the gradient is lost in the
    /// jumps' error.
    /// </summary>
    public sealed override bool IsSeparated(Solution solution, Solution empty) =>
        empty.LogLikelihood < -LeastGain && solution.LogLikelihood > PerfectShare * empty.LogLikelihood;

    /// <summary>The unpenalised fit, with no inference.</summary>
    public Solution Maximise(FitOptions options, Job job, out int[] free)
    {
        int[] all = [.. Enumerable.Range(0, Columns.Count)];
        free = [.. all.Except(Estimator.LeftOut(this, all))];
        return new BatchRunner(job, this, options).Fit(
            ParameterLayout.Free(job.Workspace, this, free),
            FirstGuess(options, job)
        );
    }

    /// <summary>
    /// The step functions of the whole data, solved at each of some values of the coefficients. Other weights by row,
    /// as a batch has them, give those of a fold or a replicate.
    /// </summary>
    public StepSolver SolveAt(
        Workspace workspace,
        IReadOnlyList<double[]> coefficients,
        double tolerance,
        double[]? weights = null
    )
    {
        weights ??= Array.ConvertAll(Weights, weight => weight / Population.Subjects);
        var solver = new StepSolver(
            workspace,
            Problem,
            [.. coefficients.Select(_ => weights)],
            StartJumps,
            Cancellation
        );
        Multiply(workspace, coefficients, solver.Predictor, solver.All);
        solver.SolveAll(tolerance);
        return solver;
    }

    /// <summary>
    /// The mean weight of the rows that inform a direction: Σw²η²/Σwη², with η the predictors along it.
    /// </summary>
    public double TypicalWeight(Workspace workspace, double[] direction)
    {
        double[] weights = Weights;
        if (!weights.AsSpan().ContainsAnyExcept(weights[0]))
            return weights[0];
        using Workspace scope = workspace.Scope();
        DoubleRows output = scope.NewRows(1, Design.RowCount);
        Multiply(scope, [direction], output, new(scope.NewInts(1), 1));
        double[] predictors = scope.Download(output[0], SegmentWeights.Length);
        double sum = 0;
        double total = 0;
        for (int s = 0; s < predictors.Length; s++)
        {
            int row = Segments?[s].Row ?? s;
            double information = weights[row] * (SegmentWeights[s] / Data.Weights[row]) * predictors[s] * predictors[s];
            sum += information * weights[row];
            total += information;
        }

        return sum / total;
    }

    /// <summary>The same data and columns under proportional hazards.</summary>
    protected abstract ProfileLikelihood WithoutTransform(Job job);

    /// <summary>
    /// Each stratum's baseline at the means, at the last fit to the whole data; null if that did not converge.
    /// </summary>
    protected StepBaseline[]? Baselines(Solution solution, Job job)
    {
        if (!solution.Converged)
            return null;
        using Workspace scope = job.Workspace.Scope();
        double[] sizes = SolveAt(scope, [solution.Parameters], StepSolver.FineTolerance).Jumps(0);
        StepBaseline Of(JumpGrid grid, int stratum) =>
            StepBaseline.FromJumps(
                grid.Rights,
                sizes.AsSpan(Problem.Offsets[stratum] + 1, grid.Count),
                Problem.Transform
            ) with
            {
                Start = Data.Entry.Where((_, row) => Problem.Strata[row] == stratum).Min(),
                End = Data.LastTime(row => Problem.Strata[row] == stratum),
            };
        StepBaseline[] baselines = [.. Problem.ByStratum.Select(rows => rows.Grid).Select(Of)];
        for (int row = 0; row < Data.Count; row++)
        {
            if (Data.Entry[row] > 0 && baselines[Problem.Strata[row]].CumulativeHazard(Data.Entry[row]) > 15)
            {
                job.Warn(
                    "The fitted survival reaches zero before some subjects enter, because too few are "
                        + "under observation early on. Predictions from time 0 mean nothing; start the clock later."
                );
                break;
            }
        }

        return baselines;
    }

    /// <summary>
    /// Replaces the covariance from the curvature at one point, which sees only one set of positive jumps, by one from
    /// differences.
    /// </summary>
    protected FitResult WithProfileVariance(
        FitResult result,
        Solution solution,
        Job job,
        int[]? clusters,
        Func<ProfileDifferences, double[][]?> covariance
    )
    {
        if (
            result.Bootstrap is not null
            || result.Covariance is not { Coefficients.Count: > 0 }
            || solution.Information is not { } information
        )
        {
            return result;
        }
        ProfileDifferences? differences = ProfileDifferences.Take(
            this,
            solution.Parameters,
            information,
            clusters,
            job
        );
        if (differences is not null && covariance(differences) is { } matrix)
            return Inference.Apply(result, this, solution.Parameters, information.Parameters, matrix);
        if (ErrorsAreFromCurvature)
        {
            job.Warn(
                "The profile likelihood is irregular near its maximum, so the standard errors "
                    + "rest on its curvature at that point alone. Prefer the bootstrap."
            );
            return result;
        }

        job.Warn(
            "There are no standard errors, because the profile likelihood is too irregular near its maximum, "
                + "as it can be with few subjects. Use the bootstrap."
        );
        return result with
        {
            Covariance = null,
            Coefficients =
            [
                .. result.Coefficients.Select(c =>
                    c with
                    {
                        StandardError = null,
                        Lower = null,
                        Upper = null,
                        PValue = null,
                    }
                ),
            ],
        };
    }

    private void Multiply(
        Workspace workspace,
        IReadOnlyList<double[]> coefficients,
        DoubleRows predictors,
        FitList fits
    )
    {
        DoubleRows input = workspace.NewRows(coefficients.Count, Columns.Count);
        workspace.Upload(input, coefficients);
        workspace.Multiply(
            new MatrixProduct
            {
                Matrix = Design.Matrix,
                Input = input,
                Output = predictors,
                Fits = fits,
            }
        );
    }

    /// <summary>
    /// Where the level is loose, zero is a trap and there can be several maxima. The higher the level, the more hazard
    /// ratios understate the coefficients, so the start is the best maximum that some multiples of the Cox model's
    /// estimate lead to.
    /// </summary>
    private double[] FirstGuess(FitOptions options, Job job)
    {
        if (!HasLooseLevel)
            return Start();
        options = options with { Solver = SolverKind.Newton };
        using var trial = new Job(job.Backend, null, job.Cancellation);
        Solution cox = WithoutTransform(trial).Maximise(options, trial, out int[] free);
        double[] effects = [.. cox.Parameters.Select((value, j) => cox.Runaways.ContainsKey(j) ? 0 : value)];
        var runner = new BatchRunner(trial, this, options with { MaxIterations = MostTrialSteps });
        var layout = ParameterLayout.Free(trial.Workspace, this, free);
        (double LogLikelihood, double[] Start, double[]? Jumps) best = (double.NegativeInfinity, effects, null);
        double highest = double.NegativeInfinity;
        foreach (double multiple in CoxMultiples)
        {
            jumps = null;
            Solution reached = runner.Fit(layout, Array.ConvertAll(effects, value => multiple * value));
            highest = double.MaxNumber(highest, reached.LogLikelihood);
            if (reached.Converged && reached.LogLikelihood > best.LogLikelihood + LeastGain)
                best = (reached.LogLikelihood, reached.Parameters, jumps);
        }

        if (best.Jumps is not null && highest > best.LogLikelihood + LeastGain)
        {
            job.Warn(
                $"Under {Problem.Transform} this is only a local maximum: "
                    + "from another start the likelihood rises higher "
                    + "without reaching one."
            );
        }

        jumps = best.Jumps;
        return best.Start;
    }
}
