namespace GpuSurv;

/// <summary>A parametric proportional hazards model of interval-censored rows.</summary>
internal abstract class HazardLikelihood(IntervalData data, Design design) : Likelihood
{
    public IntervalData Data => data;

    public Design Design => design;

    /// <summary>Whether the data are already known to accept the baseline's shape.</summary>
    public virtual bool IsShapeAccepted => false;

    public override IReadOnlyList<DesignColumn> Columns => design.Columns;

    public override DesignOffset? Offset => design.Offset;

    public override Population Population => data.Population;

    public override IReadOnlyList<Factor> Factors => data.DesignRows.Cohort.Factors;

    public override long BytesPerFit =>
        sizeof(double) * (long)design.RowCount * (SingleIndexObjective.RowArrays(Extras.Count) + 6)
        + HistoryTables.BytesPerFit(data, Columns.Count, Extras.Count);

    public override IReadOnlyList<int> Aliased(IReadOnlyList<int> coefficients) => design.Aliased(coefficients);

    public sealed override Objective CreateObjective(Batch batch) => CreateObjective(batch, design);

    /// <summary>The same rows and baseline with other columns.</summary>
    public abstract SingleIndexObjective CreateObjective(Batch batch, Design columns);

    /// <summary>The same rows and baseline with other columns, on any job's back end.</summary>
    public abstract HazardLikelihood With(Design columns, Job job);

    /// <summary>The baseline at the covariates' means, with warnings about its parameters.</summary>
    public abstract Baseline BaselineOf(Solution solution, Job job);

    public sealed override RowScores? Scores(Solution solution, Job job) => HazardScores.Of(this, solution, job);

    public sealed override Solution Review(BatchRunner runner, ParameterLayout layout, Solution solution) =>
        data.IsRightTruncated ? RightTruncation.Review(this, runner, layout, solution) : solution;

    public sealed override void ReviewPenalised(Solution solution, Job job)
    {
        if (data.IsRightTruncated)
            RightTruncation.WarnIfLevelIsVague(this, solution, job);
    }

    public sealed override string? LikelyCauseOfFailure => data.IsRightTruncated ? RightTruncation.LowHazard : null;

    public sealed override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        result = WithBaseline(result, solution, job);
        if (solution.Converged)
            BaselineWarnings.Add(this, result, job);
        return result;
    }

    public FitResult WithBaseline(FitResult result, Solution solution, Job job) =>
        result with
        {
            BaselineAtMeans = BaselineOf(solution, job) with { Start = data.Entry.Min(), End = data.LastTime() },
        };
}

/// <summary>A hazard's data on the back end, shared by all fits.</summary>
internal sealed class HazardTables<THazard>
    where THazard : struct, IHazard
{
    private readonly THazard hazard;
    private readonly DoubleRows observations;
    private readonly int stretches;
    private readonly HistoryTables? history;

    public HazardTables(Workspace workspace, IntervalData subjects, THazard hazard)
    {
        IntervalData data = subjects.DesignRows;
        history = subjects.Segments is { } segments ? new(workspace, segments) : null;
        this.hazard = hazard;
        stretches = HazardStretches.Count(data);
        observations = workspace.NewRows(2, data.Count);
        workspace.Upload(observations[0], [.. Enumerable.Range(0, data.Count).Select(data.ObservationOf)]);
        workspace.Upload(
            observations[1],
            Array.ConvertAll(data.Cutoff, cutoff =>
                double.IsFinite(cutoff) ? Observation.Interval : Observation.Censored
            )
        );
    }

    /// <summary>The observed likelihood.</summary>
    public SingleIndexObjective CreateObjective(Batch batch, Design design, int extras) =>
        history is null
            ? new HazardObjective<THazard>(batch, design, extras, this)
            : new HistoryObjective<THazard>(batch, design, extras, this, history);

    /// <summary>With the working arrays of one batch.</summary>
    public HazardRows<THazard> For(Batch batch, in RowTerms terms) =>
        new()
        {
            Terms = terms,
            Hazard = hazard,
            Observations = observations,
            Stretches = stretches,
            InFold = FoldFloors.Marks(batch),
            Derivatives = batch.Workspace.NewRows(2L * stretches * batch.Count, terms.RowCount),
            Constants = batch.Workspace.NewRows(
                (long)batch.Count * terms.Chunks,
                Doubles.Pad(2 * terms.Extras) + hazard.StagedPerRow * stretches * RowTerms.ChunkRows
            ),
        };
}

/// <summary>The ends of each <see cref="Stretch"/>.</summary>
internal static class HazardStretches
{
    public static int Count(IntervalData data) => data.IsRightTruncated ? 3 : 2;

    /// <summary>A stretch that would never end is empty.</summary>
    public static (double From, double To) Of(IntervalData data, int stretch, int row)
    {
        (double from, double to) = stretch switch
        {
            Stretch.Survived => (data.Entry[row], data.Left[row]),
            Stretch.Event => (data.Left[row], data.Right[row]),
            _ => (data.Entry[row], data.Cutoff[row]),
        };
        return (from, double.IsFinite(to) ? to : from);
    }
}

/// <summary>The observed likelihood.</summary>
internal sealed class HazardObjective<THazard> : SingleIndexObjective
    where THazard : struct, IHazard
{
    private const int CostPerChunk = 300 * RowTerms.ChunkRows;

    private readonly HazardRows<THazard> rows;

    public HazardObjective(Batch batch, Design design, int extras, HazardTables<THazard> tables)
        : base(batch, design, extras) => rows = tables.For(batch, Terms);

    public override double[][] SlopesByRow(FitList only) =>
        HazardScores.Slopes(Batch.Workspace, rows with { Terms = Terms with { Fits = only } });

    protected override void Score(in RowTerms terms) =>
        Batch.Workspace.Run(
            new HazardScoreKernel<THazard> { Rows = rows with { Terms = terms } },
            terms.Items,
            CostPerChunk
        );

    protected override void WriteCurvature(in RowTerms terms) =>
        Batch.Workspace.Run(
            new HazardCurvatureKernel<THazard> { Rows = rows with { Terms = terms } },
            terms.Items,
            CostPerChunk
        );
}
