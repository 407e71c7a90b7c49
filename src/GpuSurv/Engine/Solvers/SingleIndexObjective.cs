namespace GpuSurv;

/// <summary>
/// An objective whose rows see their covariates only through a linear predictor. The products with the design are
/// done here; a model supplies the two kernels that work on <see cref="RowTerms"/>.
/// </summary>
internal abstract class SingleIndexObjective : Objective
{
    private readonly Design design;

    protected SingleIndexObjective(Batch batch, Design design, int extras)
    {
        Batch = batch;
        this.design = design;
        int rows = design.RowCount;
        int chunks = (rows + RowTerms.ChunkRows - 1) / RowTerms.ChunkRows;
        Terms = new RowTerms
        {
            Fits = default,
            RowCount = rows,
            Coefficients = design.Columns.Count,
            Extras = extras,
            Parameters = batch.Parameters,
            Predictor = batch.Workspace.NewRows(batch.Count, rows),
            Weights = batch.Weights,
            HeldOutWeights = batch.HeldOutWeights,
            Residuals = batch.Workspace.NewRows(batch.Count, rows),
            Factors = batch.Workspace.NewRows(batch.Count * (1L + extras), rows),
            Sums = batch.Workspace.NewRows((long)batch.Count * chunks, RowTerms.FirstExtra + extras * extras),
        };
    }

    protected Batch Batch { get; }

    protected RowTerms Terms { get; }

    /// <summary>The number of arrays as long as the data that this class and the batch keep for each fit.</summary>
    public static int RowArrays(int extras) => 6 + extras;

    public sealed override void Evaluate(FitList fits)
    {
        RowTerms terms = Predict(fits);
        Score(terms);
        design.Project(Batch, fits, terms.Residuals);
        Batch.Workspace.Run(
            new ScoreTotalsKernel
            {
                Terms = terms,
                Gradient = Batch.Gradient,
                Status = Batch.Status,
            },
            fits.Count
        );
    }

    public sealed override void Curvature(in CurvatureRequest request)
    {
        if (request.Refreshed.Count > 0)
        {
            RowTerms terms = Terms with { Fits = request.Refreshed };
            WriteCurvature(terms);
            Batch.Workspace.Run(
                new CurvatureTotalsKernel { Terms = terms, Sets = request.Sets },
                request.Refreshed.Count
            );
        }

        GramProduct gram = design.Locate(Batch, request, Terms.Extras, Terms.Factors);
        Batch.Workspace.Gram(gram);
        CompleteGram(gram);
    }

    /// <summary>
    /// For a batch of one fit that has just been evaluated, each row's share of the loss's derivative: by the linear
    /// predictor, and then by each extra. Null if this objective does not keep them.
    /// </summary>
    public virtual double[][]? SlopesByRow(FitList only) => null;

    /// <summary>
    /// Adds to the Hessians' new rows whatever, among the coefficients, is not a sum over single rows.
    /// </summary>
    protected virtual void CompleteGram(in GramProduct gram) { }

    /// <summary>The terms of some fits, with their linear predictors up to date.</summary>
    protected RowTerms Predict(FitList fits)
    {
        design.Multiply(Batch, fits, Terms.Predictor);
        return Terms with { Fits = fits };
    }

    /// <summary>
    /// Writes the residuals, and each chunk's loss, held-out log-likelihood and gradient by the extras.
    /// </summary>
    protected abstract void Score(in RowTerms terms);

    /// <summary>Writes the factors, and each chunk's Hessian among the extras, at the point last scored.</summary>
    protected abstract void WriteCurvature(in RowTerms terms);
}
