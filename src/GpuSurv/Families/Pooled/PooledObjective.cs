using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// A logistic regression whose gap rows are weighted by the E-step. For the EM solver that is all. For Newton's, every
/// evaluation has its own E-step and the curvature loses the missing information, which makes it the observed
/// likelihood. With no strata the intercepts are columns of the design, so the rows' terms have no extras.
/// </summary>
internal sealed class PooledObjective : SingleIndexObjective
{
    // Rough multiply-adds for a row: in the score, and in the two passes of the E-step.
    private const int ScoreCost = 100;
    private const int ExpectationCost = 400;

    private readonly PersonIntervalTables tables;
    private readonly Ints? spans;
    private readonly GapPosterior posterior;
    private readonly MissingInformation missing;

    /// <param name="batch">The fits.</param>
    /// <param name="design">The covariates and intercepts.</param>
    /// <param name="tables">The rows.</param>
    /// <param name="spans">
    /// As <see cref="PredictionErrorKernel.Spans"/>, if held-out subjects are scored by squared error.
    /// </param>
    public PooledObjective(Batch batch, Design design, PersonIntervalTables tables, Ints? spans)
        : base(batch, design, extras: 0)
    {
        this.tables = tables;
        this.spans = spans;
        posterior = MissingInformation.NewPosterior(batch, tables.GapRows);
        missing = new(batch, design, tables, MissingInformation.NewPosterior(batch, tables.GapRows));
        CompleteCurvature = batch.Workspace.NewRows(batch.Count, design.RowCount);
    }

    public override bool IsSurrogate => Batch.Solver == SolverKind.Em;

    /// <summary>As <see cref="RowTerms.Residuals"/>, from each fit's last evaluation.</summary>
    public DoubleRows Residuals => Terms.Residuals;

    /// <summary>As <see cref="PooledScoreKernel.Curvature"/>.</summary>
    public DoubleRows CompleteCurvature { get; }

    /// <summary>As <see cref="GapContrastKernel"/> wrote them for the last request for curvature.</summary>
    public DoubleRows Contrasts => missing.Contrasts;

    private bool HasMissingInformation => !IsSurrogate && tables.Gaps > 0;

    public override void Anchor(FitList fits) => Expect(Predict(fits));

    protected override void Score(in RowTerms terms)
    {
        if (!IsSurrogate)
            Expect(terms);
        var score = new PooledScoreKernel
        {
            Terms = terms,
            Tables = tables,
            Posterior = posterior,
            Curvature = CompleteCurvature,
        };
        Batch.Workspace.Run(score, terms.Items, ScoreCost * RowTerms.ChunkRows);
        if (spans is null)
            return;
        var error = new PredictionErrorKernel
        {
            Terms = terms,
            Units = tables.Units,
            Spans = spans.Value,
        };
        Batch.Workspace.Run(error, terms.Items, ScoreCost * RowTerms.ChunkRows);
    }

    protected override void WriteCurvature(in RowTerms terms)
    {
        Copy(terms.Fits, CompleteCurvature, terms.Factors, 1, terms.RowCount);
        if (HasMissingInformation)
            Copy(terms.Fits, posterior.Rows, missing.Refreshed.Rows, GapPosterior.Arrays, tables.GapRows);
    }

    protected override void CompleteGram(in GramProduct gram)
    {
        if (HasMissingInformation)
            missing.Subtract(gram);
    }

    private void Expect(in RowTerms terms)
    {
        if (tables.Gaps == 0)
            return;
        var kernel = new GapPosteriorKernel
        {
            Tables = tables,
            Posterior = posterior,
            Predictor = terms.Predictor,
            Fits = terms.Fits,
        };
        long cost = (long)ExpectationCost * tables.GapRows / kernel.Chunks;
        Batch.Workspace.Run(kernel, terms.Fits.Count * kernel.Chunks, cost);
    }

    private void Copy(FitList fits, DoubleRows source, DoubleRows target, int arrays, int length)
    {
        var copy = new CopyRowsKernel
        {
            Fits = fits,
            Source = source,
            Target = target,
            SourceRowsPerFit = arrays,
            TargetRowsPerFit = arrays,
            Rows = arrays,
            Length = length,
            Pack = 0,
        };
        Batch.Workspace.Run(copy, copy.Items, length);
    }
}
