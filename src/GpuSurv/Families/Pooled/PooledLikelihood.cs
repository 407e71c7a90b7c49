using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Pooled logistic regression bound to its data. In interval j a subject at risk progresses with the chance p, where
/// logit p = α + β'x + offset at visit j − 1. Its likelihood is the sum, over the histories that agree with its visits,
/// of Π p^y (1 − p)^(1 − y). The extras are the intercepts α, with each covariate and the offset at its mean.
/// </summary>
internal sealed class PooledLikelihood : Likelihood
{
    private readonly Ints? spans;
    private readonly PooledStrata? strata;

    /// <param name="data">The visits.</param>
    /// <param name="model">The model.</param>
    /// <param name="job">Holds the back end's copy, and takes the warnings.</param>
    /// <param name="predictionError">Whether held-out subjects are scored by squared error.</param>
    public PooledLikelihood(PooledData data, PooledModel model, Job job, bool predictionError = false)
    {
        if (predictionError && data.Strata is not null)
        {
            throw new InputException(
                "Tuning by prediction error does not work with strata, since a fold can hold all of a stratum's "
                    + "progressions and leave it no intercept to predict with. Tune by cv."
            );
        }

        Model = model;
        Intervals = new PersonIntervals(data, model, job);
        Design = new PooledDesign(Intervals, model, job);
        Tables = Intervals.Upload(job.Workspace);
        spans = predictionError ? job.Workspace.Copy(Array.ConvertAll(Intervals.Rows, row => row.Span)) : null;
        strata = Intervals.Strata is null ? null : new PooledStrata(job.Workspace, Intervals, Design, Tables);
        Columns = [.. Design.Matrix.Columns.Take(Design.Terms.Count)];
        Extra AsExtra(PooledIntercept intercept) => new(Design.NameOf(intercept), intercept.AtMeans, Sensitivity: 1);
        Extras = strata?.Extras ?? [.. Design.Intercepts.Select(AsExtra)];
    }

    public PooledModel Model { get; }

    public PersonIntervals Intervals { get; }

    public PooledDesign Design { get; }

    public PersonIntervalTables Tables { get; }

    public override string Name => PooledFamily.ModelName;

    public override IReadOnlyList<DesignColumn> Columns { get; }

    public override DesignOffset? Offset => Design.Matrix.Offset;

    public override IReadOnlyList<Extra> Extras { get; }

    public override Population Population => Intervals.Population;

    public override IReadOnlyList<Factor> Factors => Intervals.Groups.Data.Factors;

    public override long BytesPerFit =>
        sizeof(double) * (SingleIndexObjective.RowArrays(0) + 1L) * Design.Matrix.RowCount
        + sizeof(double) * 2L * GapPosterior.Arrays * Tables.GapRows
        + ContrastStore.BytesPerFit(Design.Matrix.Columns.Count, Tables.GapRows)
        + (strata?.BytesPerFit ?? 0);

    /// <summary>
    /// An interval or a stratum in which nobody progresses has an intercept of −∞, which leaves the coefficients sound.
    /// </summary>
    public override bool ExtrasMustBeFinite => !Model.VisitIntercepts && strata is null;

    public override double LargestExtraDeviation =>
        ExtrasMustBeFinite ? double.PositiveInfinity : InterceptEstimates.LargestError;

    public override bool ReportsPredictionError => spans is not null;

    public override Objective CreateObjective(Batch batch) => CreateObjective(batch, Design.Matrix);

    /// <summary>The same rows with other columns. With no strata those must end with the intercepts'.</summary>
    public SingleIndexObjective CreateObjective(Batch batch, Design columns) =>
        strata is null
            ? new PooledObjective(batch, columns, Tables, spans)
            : new StratifiedPooledObjective(batch, columns, Tables, strata);

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients)
    {
        if (coefficients.Count == 0)
            return [];
        IEnumerable<int> intercepts = Enumerable.Range(Columns.Count, Design.Matrix.Columns.Count - Columns.Count);
        return [.. Design.Matrix.Aliased([.. intercepts, .. coefficients]).Where(j => j < Columns.Count)];
    }

    public override RowScores Scores(Solution solution, Job job) => Scores(solution, Design.Matrix, job);

    /// <summary>
    /// A subject's score is the sum over its rows of a column times the score of the linear predictor.
    /// </summary>
    public RowScores Scores(Solution solution, DenseDesign columns, Job job)
    {
        PersonInterval[] rows = Intervals.Rows;
        double[] residuals = RowTermsAt(solution, columns, job).Residuals;
        double[] ScoreOf(double[] column)
        {
            // The loss is minus a weighted mean.
            double[] scores = new double[Population.Count];
            for (int row = 0; row < rows.Length; row++)
            {
                int unit = rows[row].Unit;
                if (unit >= 0)
                    scores[unit] -= column[row] * residuals[row] * Population.Subjects / Population.Weights[unit];
            }

            return scores;
        }

        Information information = solution.Information!;
        double[] Column(int j) => job.Workspace.Download(columns.Matrix.Columns[j], rows.Length);
        double[][] partial = Array.ConvertAll(information.Parameters, j => ScoreOf(Column(j)));
        if (Intervals.Strata is not { } grouping)
            return new(partial);
        double[] Indicator(int intercept) =>
            Array.ConvertAll(rows, row => Design.InterceptOf(row) == intercept ? 1.0 : 0);
        double[][] byIntercept = [.. Design.Intercepts.Select((_, intercept) => ScoreOf(Indicator(intercept)))];
        return StrataScores.Efficient(partial, byIntercept, grouping.Numbers, information);
    }

    /// <summary>The loss's terms by row at a solution. Only the residuals are set, unless there are strata.</summary>
    public RowDerivatives RowTermsAt(Solution solution, Design columns, Job job)
    {
        using Workspace scope = job.Workspace.Scope();
        var sampler = new Sampler(scope, Population, seed: 0);
        var batch = new Batch(
            scope,
            sampler,
            [new(solution.Parameters)],
            solution.Parameters.Length,
            SolverKind.Newton
        );
        scope.Upload(batch.Parameters[0], solution.Parameters);
        if (strata is not null)
        {
            var stratified = new StratifiedPooledObjective(batch, columns, Tables, strata);
            stratified.Evaluate(batch.AllFits());
            return stratified.ObserveEvaluated();
        }

        var objective = new PooledObjective(batch, columns, Tables, spans: null);
        objective.Evaluate(batch.AllFits());
        return new([], scope.Download(objective.Residuals[0], Intervals.Rows.Length), [], []);
    }

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        if (solution.Ending == Ending.Unbounded && solution.Runaways.Any(runaway => double.IsInfinity(runaway.Value)))
        {
            job.Warn(
                "The data are separated: some covariate values tell exactly in which intervals a subject progresses or "
                    + "does not. Drop or merge those covariates, or select with a ridge penalty."
            );
        }

        double[] events = Intervals.Events(Enumerable.Range(0, Population.Count));
        var summary = new PooledSummary(Intervals.Schedule.Times, events, Intercepts: [], Design.Terms)
        {
            SameInterval = Model.SameInterval,
            Hidden = Intervals.Hidden,
        };
        if (Intervals.Strata is { } grouping)
            return WithStrata(result with { Pooled = summary }, grouping, solution, job);
        return result with { Pooled = summary with { Intercepts = InterceptEstimates.Of(this, solution, job) } };
    }

    private FitResult WithStrata(FitResult result, Grouping grouping, Solution solution, Job job)
    {
        Stratum[] counted = StrataDescription.Count(Population, grouping.Names, grouping.Numbers);
        StrataDescription.Warn(counted, Population, Design.Intercepts.Count, job);
        PooledIntercept[][] intercepts = InterceptEstimates.ByStratum(this, counted, solution, job);
        ILookup<int, int> subjects = Enumerable.Range(0, Population.Count).ToLookup(unit => grouping.Numbers[unit]);
        Stratum WithSummary(Stratum stratum, int number) =>
            stratum with
            {
                Pooled = result.Pooled! with
                {
                    Events = Intervals.Events(subjects[number]),
                    Intercepts = intercepts[number],
                },
            };
        return StrataDescription.Attach(result, counted.Select(WithSummary));
    }
}
