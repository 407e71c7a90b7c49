namespace GpuSurv;

/// <summary>
/// A logistic regression whose gap rows are weighted by the E-step. For the EM solver that is all. For Newton's, every
/// evaluation has its own E-step and the curvature loses the missing information, which makes it the observed
/// likelihood.
/// </summary>
internal sealed class PooledObjective : Objective
{
    private readonly Batch batch;
    private readonly DenseDesign design;
    private readonly PersonIntervalTables tables;
    private readonly WeightedRows rows;
    private readonly GapPosterior refreshed;
    private int contrastCapacity;

    /// <param name="batch">The fits.</param>
    /// <param name="design">The covariates and intercepts.</param>
    /// <param name="tables">The rows.</param>
    /// <param name="spans">
    /// As <see cref="PredictionErrorKernel.Spans"/>, if held-out subjects are scored by squared error.
    /// </param>
    public PooledObjective(Batch batch, DenseDesign design, PersonIntervalTables tables, Ints? spans)
    {
        this.batch = batch;
        this.design = design;
        this.tables = tables;
        rows = new WeightedRows(batch, design, tables, spans);
        refreshed = NewPosterior(batch, tables);
    }

    public override bool IsSurrogate => batch.Solver == SolverKind.Em;

    /// <summary>As <see cref="RowTerms.Residuals"/>, from each fit's last evaluation.</summary>
    public DoubleRows Residuals => rows.Residuals;

    /// <summary>As <see cref="PooledScoreKernel.Curvature"/>.</summary>
    public DoubleRows CompleteCurvature => rows.Curvatures;

    /// <summary>As <see cref="MissingInformation.Contrasts"/>, from the last request for curvature.</summary>
    public DoubleRows Contrasts { get; private set; }

    public override void Evaluate(FitList fits) => rows.Evaluate(fits);

    public override void Anchor(FitList fits) => rows.Anchor(fits);

    public override void Curvature(in CurvatureRequest request)
    {
        rows.Curvature(request);
        if (IsSurrogate || tables.Gaps == 0)
            return;
        if (request.Refreshed.Count > 0)
            Copy(batch, request.Refreshed, rows.Posterior.Rows, refreshed.Rows, GapPosterior.Arrays, tables.GapRows);
        int needed = request.Changed.Count * request.LargestSet;
        if (needed > contrastCapacity)
        {
            if (contrastCapacity > 0)
                batch.Workspace.Free(Contrasts.Start);
            contrastCapacity = batch.Count * Math.Min(2 * request.LargestSet, design.Columns.Count);
            Contrasts = batch.Workspace.NewRows(contrastCapacity, tables.GapRows);
        }

        var work = new MissingInformation
        {
            Tables = tables,
            Posterior = refreshed,
            Weights = batch.Weights,
            Matrix = design.Matrix,
            Sets = request.Sets,
            Fits = request.Changed,
            Places = request.LargestSet,
            Contrasts = Contrasts,
        };
        batch.Workspace.Run(new GapContrastKernel { Work = work }, work.Items, 50L * tables.GapRows);
        batch.Workspace.Run(
            new SubtractMissingKernel { Work = work },
            work.Items,
            (long)tables.GapRows * request.LargestSet
        );
    }

    private static GapPosterior NewPosterior(Batch batch, PersonIntervalTables tables) =>
        new() { Rows = batch.Workspace.NewRows((long)GapPosterior.Arrays * batch.Count, tables.GapRows) };

    private static void Copy(Batch batch, FitList fits, DoubleRows source, DoubleRows target, int arrays, int length)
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
        batch.Workspace.Run(copy, copy.Items, length);
    }

    /// <summary>
    /// The complete-data regression. Its intercepts are columns of the design, so it has no extras of its own.
    /// </summary>
    private sealed class WeightedRows : SingleIndexObjective
    {
        private const int CostPerRow = 100;

        private readonly PersonIntervalTables tables;
        private readonly Ints? spans;

        public WeightedRows(Batch batch, Design design, PersonIntervalTables tables, Ints? spans)
            : base(batch, design, 0)
        {
            this.tables = tables;
            this.spans = spans;
            Posterior = NewPosterior(batch, tables);
            Curvatures = batch.Workspace.NewRows(batch.Count, design.RowCount);
        }

        public GapPosterior Posterior { get; }

        public DoubleRows Curvatures { get; }

        public DoubleRows Residuals => Terms.Residuals;

        public override void Anchor(FitList fits) => Expect(Predict(fits));

        protected override void Score(in RowTerms terms)
        {
            if (Batch.Solver == SolverKind.Newton)
                Expect(terms);
            Batch.Workspace.Run(
                new PooledScoreKernel
                {
                    Terms = terms,
                    Tables = tables,
                    Posterior = Posterior,
                    Curvature = Curvatures,
                },
                terms.Items,
                CostPerRow * RowTerms.ChunkRows
            );
            if (spans is { } given)
            {
                Batch.Workspace.Run(
                    new PredictionErrorKernel
                    {
                        Terms = terms,
                        Units = tables.Units,
                        Spans = given,
                    },
                    terms.Items,
                    CostPerRow * RowTerms.ChunkRows
                );
            }
        }

        protected override void WriteCurvature(in RowTerms terms) =>
            Copy(Batch, terms.Fits, Curvatures, terms.Factors, 1, terms.RowCount);

        private void Expect(in RowTerms terms)
        {
            if (tables.Gaps == 0)
                return;
            var kernel = new GapPosteriorKernel
            {
                Tables = tables,
                Posterior = Posterior,
                Predictor = terms.Predictor,
                Fits = terms.Fits,
            };
            Batch.Workspace.Run(
                kernel,
                terms.Fits.Count * kernel.Chunks,
                4L * CostPerRow * tables.GapRows / kernel.Chunks
            );
        }
    }
}
