namespace GpuSurv;

/// <summary>
/// Pooled logistic regression bound to its data. The extras are the intercepts, with each covariate at its mean.
/// </summary>
internal sealed class PooledLikelihood : Likelihood
{
    private readonly Ints? spans;

    /// <param name="data">The visits.</param>
    /// <param name="model">The model.</param>
    /// <param name="job">Holds the back end's copy, and takes the warnings.</param>
    /// <param name="predictionError">Whether held-out subjects are scored by squared error.</param>
    public PooledLikelihood(PooledData data, PooledModel model, Job job, bool predictionError = false)
    {
        Model = model;
        Intervals = new PersonIntervals(data, model, job);
        Design = new PooledDesign(Intervals, model, job);
        Tables = Intervals.Upload(job.Workspace);
        spans = predictionError ? job.Workspace.Copy(Array.ConvertAll(Intervals.Rows, row => row.Span)) : null;
        Columns = [.. Design.Matrix.Columns.Take(Design.Terms.Count)];
        Extras =
        [
            .. Design
                .Matrix.Columns.Skip(Columns.Count)
                .Zip(Design.Intercepts, (column, intercept) =>
                    new Extra(column.Name, intercept.AtMeans, Sensitivity: 1)
                ),
        ];
    }

    public PooledModel Model { get; }

    public PersonIntervals Intervals { get; }

    public PooledDesign Design { get; }

    public PersonIntervalTables Tables { get; }

    public override string Name => PooledFamily.ModelName;

    public override IReadOnlyList<DesignColumn> Columns { get; }

    public override IReadOnlyList<Extra> Extras { get; }

    public override Population Population => Intervals.Population;

    public override IReadOnlyList<Factor> Factors => Intervals.Groups.Data.Factors;

    public override long BytesPerFit =>
        sizeof(double)
            * (
                (SingleIndexObjective.RowArrays(0) + 1L) * Design.Matrix.RowCount
                + 2L * GapPosterior.Arrays * Tables.GapRows
            )
        + ContrastStore.BytesPerFit(ParameterCount, Tables.GapRows);

    /// <summary>
    /// An interval in which nobody progresses has an intercept of −∞, which leaves the coefficients sound.
    /// </summary>
    public override bool ExtrasMustBeFinite => !Model.VisitIntercepts;

    public override double LargestExtraDeviation =>
        Model.VisitIntercepts ? PooledIntercepts.LargestError : double.PositiveInfinity;

    public override bool ReportsPredictionError => spans is not null;

    public override Objective CreateObjective(Batch batch) => new PooledObjective(batch, Design.Matrix, Tables, spans);

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) =>
        coefficients.Count == 0
            ? []
            :
            [
                .. Design
                    .Matrix.Aliased([.. Enumerable.Range(Columns.Count, Extras.Count), .. coefficients])
                    .Where(j => j < Columns.Count),
            ];

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        if (solution.Ending == Ending.Unbounded && solution.Runaways.Any(runaway => double.IsInfinity(runaway.Value)))
        {
            job.Warn(
                "The data are separated: some covariate values tell exactly in which intervals a subject "
                    + "progresses or does not. Drop or merge those covariates, or select with a ridge penalty."
            );
        }
        return result with
        {
            Pooled = new(
                Intervals.Schedule.Times,
                Intervals.Events,
                PooledIntercepts.AtMeans(this, solution, job),
                Design.Terms
            )
            {
                SameInterval = Model.SameInterval,
                Hidden = Intervals.Hidden,
            },
        };
    }
}
