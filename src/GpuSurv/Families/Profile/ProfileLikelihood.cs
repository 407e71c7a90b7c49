using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>
/// A model whose baselines are step functions, as a likelihood of the coefficients alone: every evaluation maximises
/// over the jumps. The engine's solver, penalties and bootstrap then apply unchanged. A row with the baseline Λ, the
/// interval (L, R] and the entry E contributes
/// <code>{S(L) − S(R)}/S(E), where S(t) = exp{−G(∫ exp(β′x(s) + offset) dΛ(s))} with s from 0 to t.</code>
/// </summary>
internal abstract class ProfileLikelihood : Likelihood
{
    /// <summary>Two log-likelihoods that differ by less than this count as the same.</summary>
    public const double LeastGain = 1e-4;

    // A fit is perfect if it leaves less than this share of the log-likelihood that no covariates give.
    private const double PerfectShare = 1e-5;

    /// <param name="data">The rows.</param>
    /// <param name="population">Their weights and units.</param>
    /// <param name="transform">G.</param>
    /// <param name="baselines">Each row's baseline, counted from 0 with no gap.</param>
    /// <param name="job">Where the rows go.</param>
    protected ProfileLikelihood(IntervalData data, Population population, Transform transform, int[] baselines, Job job)
    {
        data.RequireSurvivors();
        Data = data;
        Population = population;
        Cancellation = job.Cancellation;
        Progress = new(job, "Fit");
        Rows = new ProfileRows(data);
        int[] all = [.. Enumerable.Range(0, data.Count)];
        Problem = new StepProblem(job.Workspace, data, all, transform, baselines, Segments);
        Informative = data.StratumNames is null
            ? Array.ConvertAll(Problem.ByStratum, _ => true)
            : Array.ConvertAll(Problem.Supports(Weights), support => support.IsInformative);
        HasLooseLevel = LooseLevel.IsIn(data, Problem.ByStratum.Where((_, baseline) => Informative[baseline]));
    }

    public IntervalData Data { get; }

    public sealed override Population Population { get; }

    /// <summary>The rows' weights in the whole data, as the solver has them.</summary>
    public double[] Weights => Population.Weights;

    /// <summary>Its strata are the baselines: in the marginal model, one for each event type in each stratum.</summary>
    public StepProblem Problem { get; }

    /// <summary>By baseline, as <see cref="StepSupport.IsInformative"/>. Without strata all count as such.</summary>
    public bool[] Informative { get; }

    public ProfileRows Rows { get; }

    /// <summary>Null where each row is one segment.</summary>
    public Segment[]? Segments => Rows.Segments;

    public abstract DenseDesign Design { get; }

    public CancellationToken Cancellation { get; }

    public TrialProgress Progress { get; }

    /// <summary>See <see cref="LooseLevel"/>.</summary>
    public bool HasLooseLevel { get; }

    /// <summary>
    /// The jumps of the last fit to the whole data, from which other fits start. Such fits run alone, so what a batch
    /// starts from does not depend on threads.
    /// </summary>
    public double[]? LastJumps { get; set; }

    public sealed override IReadOnlyList<DesignColumn> Columns => Design.Columns;

    public sealed override DesignOffset? Offset => Design.Offset;

    public sealed override IReadOnlyList<Extra> Extras => [];

    public sealed override IReadOnlyList<Factor> Factors => Rows.Factors;

    /// <summary>A fold solves for its training rows and for all rows.</summary>
    public sealed override long BytesPerFit => 2 * Problem.BytesPerFit;

    /// <summary>What the design's columns had taken off within each baseline's rows; null with one baseline.</summary>
    protected StratumCentring? Centring { get; set; }

    public sealed override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => Design.Aliased(coefficients);

    public sealed override Objective CreateObjective(Batch batch) => CreateObjective(batch, Design);

    /// <summary>Over any design whose rows are the segments.</summary>
    public Objective CreateObjective(Batch batch, Design design)
    {
        if (batch.Solver == SolverKind.Newton)
            return new ProfileObjective(this, batch, design);
        if (Problem.Transform.HasFrailty)
            return new StepEmObjective(this, batch, design);
        throw new InputException(
            $"The EM algorithm needs a transformation that a frailty induces, and {Problem.Transform} is not one. "
                + "Use the newton solver."
        );
    }

    public double[] StartJumps(StepSupport support) =>
        LastJumps is null ? support.Start(everywhere: false) : support.Start(LastJumps);

    public sealed override double[] StartAfter(Solution empty, FitOptions options, Job job)
    {
        if (HasLooseLevel)
            job.Warn(LooseLevel.Warning(Problem.Transform));
        return FirstGuess(options, job);
    }

    /// <summary>
    /// Every row's term is a probability, so the likelihood has the bound 1; near it, the gradient is lost in the
    /// jumps' error.
    /// </summary>
    public sealed override bool IsSeparated(Solution solution, Solution empty) =>
        empty.LogLikelihood < -LeastGain && solution.LogLikelihood > PerfectShare * empty.LogLikelihood;

    public sealed override RowScores? Scores(Solution solution, Job job) => ProfileErrors.Scores(this, solution, job);

    /// <summary>The unpenalised fit, with no inference.</summary>
    public Solution Maximise(FitOptions options, Job job, out int[] free)
    {
        int[] all = [.. Enumerable.Range(0, Columns.Count)];
        free = [.. all.Except(Estimator.LeftOut(this, all))];
        var runner = new BatchRunner(job, this, options);
        return runner.Fit(ParameterLayout.Free(job.Workspace, this, free), FirstGuess(options, job));
    }

    /// <summary>The step functions, solved at each of some values of the coefficients.</summary>
    /// <param name="workspace">Holds the solver.</param>
    /// <param name="coefficients">For each fit.</param>
    /// <param name="tolerance">Of the jumps.</param>
    /// <param name="shares">The weights of a fold or a replicate, as a batch has them; null for the whole data.</param>
    public StepSolver SolveAt(
        Workspace workspace,
        IReadOnlyList<double[]> coefficients,
        double tolerance,
        double[]? shares = null
    )
    {
        shares ??= Array.ConvertAll(Weights, weight => weight / Population.Subjects);
        var solver = new StepSolver(
            workspace,
            Problem,
            [.. coefficients.Select(_ => shares)],
            StartJumps,
            Cancellation
        );
        Multiply(workspace, coefficients, solver.Predictor, solver.All);
        Offset?.AddTo(workspace, solver.All, solver.Predictor);
        solver.SolveAll(tolerance);
        return solver;
    }

    /// <summary>Xβ by segment, with no offset.</summary>
    public double[] Predictors(Workspace workspace, double[] coefficients)
    {
        using Workspace scope = workspace.Scope();
        DoubleRows output = scope.NewRows(1, Design.RowCount);
        Multiply(scope, [coefficients], output, new(scope.NewInts(1), 1));
        return scope.Download(output[0], Rows.Count);
    }

    /// <summary>
    /// The solver's linear predictor under a baseline, with the covariates and offset at their means.
    /// </summary>
    public double PredictorAtMeans(int baseline, double[] coefficients) =>
        Centring?.PredictorAtMeans(baseline, coefficients) ?? 0;

    /// <summary>The same data and columns under proportional hazards.</summary>
    public abstract ProfileLikelihood WithoutTransform(Job job);

    /// <param name="job">Its workspace holds the matrix.</param>
    /// <param name="count">The number of columns.</param>
    /// <param name="fill">Writes a standardised column by segment, and describes it.</param>
    protected DenseDesign BuildDesign(Job job, int count, Func<int, double[], DesignColumn> fill)
    {
        double[] weights = Rows.Share(Weights);
        Covariate? offset = Data.Offsets is { } values ? new(Data.Cohort.Offset!.Name, Rows.BySegment(values)) : null;
        if (Problem.StratumCount == 1)
            return new(job, count, weights, fill, offset);
        int[] baselines = Rows.BySegment(Problem.Strata);
        var centring = new StratumCentring(baselines, weights, Informative);
        Centring = centring;
        DesignColumn FillCentred(int j, double[] column) => centring.Centre(fill(j, column), column);
        return new(job, count, weights, FillCentred, offset is null ? null : centring.Centre(offset), baselines);
    }

    private double[] FirstGuess(FitOptions options, Job job) =>
        HasLooseLevel ? LooseLevel.Start(this, options, job) : Start();

    private void Multiply(Workspace workspace, IReadOnlyList<double[]> coefficients, DoubleRows output, FitList fits)
    {
        DoubleRows input = workspace.NewRows(coefficients.Count, Columns.Count);
        workspace.Upload(input, coefficients);
        var product = new MatrixProduct
        {
            Matrix = Design.Matrix,
            Input = input,
            Output = output,
            Fits = fits,
        };
        workspace.Multiply(product);
    }
}
