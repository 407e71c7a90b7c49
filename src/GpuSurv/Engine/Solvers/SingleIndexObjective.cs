using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Stratification;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// An objective whose rows see their covariates only through a linear predictor. The products with the design, and all
/// that strata need, are done here; a model supplies the two kernels that work on <see cref="RowTerms"/>.
/// </summary>
internal abstract class SingleIndexObjective : Objective, IRowKernels
{
    private readonly Design design;
    private readonly StrataProfile? strata;

    /// <summary>With no strata.</summary>
    protected SingleIndexObjective(Batch batch, Design design, int extras)
        : this(batch, design, new RowLayout(design.RowCount), extras) { }

    /// <param name="batch">The fits.</param>
    /// <param name="design">Their columns.</param>
    /// <param name="layout">The order of the rows in the model's tables, with their strata if any.</param>
    /// <param name="extras">With strata: each one's in turn.</param>
    protected SingleIndexObjective(Batch batch, Design design, RowLayout layout, IReadOnlyList<Extra> extras)
        : this(batch, design, layout, extras.Count / layout.BaselineCount)
    {
        if (layout.StratumCount == 0)
            return;
        Terms = Terms with
        {
            Weights = StrataProfile.Arranged(batch, Terms, batch.Weights),
            HeldOutWeights = StrataProfile.Arranged(batch, Terms, batch.HeldOutWeights),
        };
        strata = new StrataProfile(batch, design, layout, extras, Terms, this);
    }

    private SingleIndexObjective(Batch batch, Design design, RowLayout layout, int extras)
    {
        Batch = batch;
        this.design = design;
        Layout = layout;
        Workspace workspace = batch.Workspace;
        Terms = new RowTerms
        {
            Fits = default,
            RowCount = layout.Length,
            Chunks = layout.ChunkCount,
            Strata = layout.OnBackend,
            Coefficients = design.Columns.Count,
            Extras = extras,
            Parameters = batch.Parameters,
            Predictor = workspace.NewRows(batch.Count, layout.Length),
            Weights = batch.Weights,
            HeldOutWeights = batch.HeldOutWeights,
            Residuals = workspace.NewRows(batch.Count, layout.Length),
            Factors = workspace.NewRows(batch.Count * (1L + extras), layout.Length),
            Sums = workspace.NewRows((long)batch.Count * layout.ChunkCount, RowTerms.FirstExtra + extras * extras),
        };
    }

    /// <summary>An M-step is judged by far smaller changes than floats can show.</summary>
    public override bool TakesFloats => !IsSurrogate;

    protected Batch Batch { get; }

    protected RowLayout Layout { get; }

    protected RowTerms Terms { get; }

    /// <summary>The number of arrays as long as the data that this class and the batch keep for each fit.</summary>
    public static int RowArrays(int extras) => 6 + extras;

    public sealed override void Evaluate(FitList fits)
    {
        if (strata is not null)
        {
            strata.Evaluate(fits);
            return;
        }

        RowTerms terms = Predict(fits);
        Score(terms);
        design.Project(Batch, fits, terms.Residuals);
        var totals = new ScoreTotalsKernel
        {
            Terms = terms,
            Gradient = Batch.Gradient,
            Status = Batch.Status,
        };
        Batch.Workspace.Run(totals, fits.Count);
    }

    public sealed override void Curvature(in CurvatureRequest request)
    {
        GramProduct product = strata?.Curvature(request) ?? UnstratifiedCurvature(request);
        if (request.Refreshed.Count > 0)
            KeepCurvature(Terms with { Fits = request.Refreshed });
        CompleteGram(product);
    }

    public sealed override void Conclude(ReadOnlySpan<int> fits, Span<double> status) => strata?.Conclude(fits, status);

    public sealed override StratumInformation[] DescribeStrata(int fit, int[] places) =>
        strata?.Describe(fit, places) ?? [];

    /// <summary>A fit's terms by row of the design. Call it once the solver has given that fit's information.</summary>
    public RowDerivatives Observe(int fit)
    {
        double[] Read(Doubles array) => Layout.ByRow(Batch.Workspace.Download(array, Layout.Length));
        DoubleRows factors = Terms.Factors.From(fit * (1L + Terms.Extras));
        double[][] cross = [.. Enumerable.Range(1, Terms.Extras).Select(k => Read(factors[k]))];
        return new(Read(Terms.Weights[fit]), Read(Terms.Residuals[fit]), Read(factors[0]), cross);
    }

    /// <summary>
    /// By row of the design, at a fit's last Hessian: the loss's second derivative by the row's linear predictor and by
    /// a shift of all of its subject's. A marker that is constant within subjects needs no other curvature.
    /// </summary>
    public virtual double[] ShiftCurvature(int fit) => Observe(fit).Curvature;

    /// <summary>
    /// For a batch of one fit that has just been evaluated, each row's share of the loss's derivative: by the linear
    /// predictor, and then by each extra of its stratum. Rows are in the layout's order. Null if this objective does
    /// not keep them.
    /// </summary>
    public virtual double[][]? SlopesByRow(FitList only) => null;

    void IRowKernels.Score(in RowTerms terms) => Score(terms);

    void IRowKernels.WriteCurvature(in RowTerms terms) => WriteCurvature(terms);

    /// <summary>The terms of some unstratified fits, with their linear predictors up to date.</summary>
    protected RowTerms Predict(FitList fits)
    {
        design.Multiply(Batch, fits, Terms.Predictor);
        return Terms with { Fits = fits };
    }

    /// <inheritdoc cref="IRowKernels.Score"/>
    protected abstract void Score(in RowTerms terms);

    /// <inheritdoc cref="IRowKernels.WriteCurvature"/>
    protected abstract void WriteCurvature(in RowTerms terms);

    /// <summary>
    /// Keeps what <see cref="CompleteGram"/> needs of some fits whose curvature has just been refreshed. With strata,
    /// <see cref="WriteCurvature"/> also runs between refreshes, and so cannot.
    /// </summary>
    protected virtual void KeepCurvature(in RowTerms terms) { }

    /// <summary>
    /// Adds to the Hessians' new rows whatever, among the coefficients, is not a sum over single rows.
    /// </summary>
    protected virtual void CompleteGram(in GramProduct gram) { }

    private GramProduct UnstratifiedCurvature(in CurvatureRequest request)
    {
        if (request.Refreshed.Count > 0)
        {
            RowTerms terms = Terms with { Fits = request.Refreshed };
            WriteCurvature(terms);
            Batch.Workspace.Run(new CurvatureTotalsKernel { Terms = terms, Sets = request.Sets }, terms.Fits.Count);
        }

        GramProduct product = design.Locate(Batch, request, Terms.Extras, Terms.Factors);
        Batch.Workspace.Gram(product);
        return product;
    }
}

/// <summary>One fit's terms by row, on the scale of the loss. Zeros for padding may follow the last row.</summary>
/// <param name="Weights">As <see cref="Batch.Weights"/>.</param>
/// <param name="Residuals">The derivative by the row's linear predictor.</param>
/// <param name="Curvature">The second derivative by it.</param>
/// <param name="Cross">For each extra of the row's own stratum, the derivative by that and the predictor.</param>
internal sealed record RowDerivatives(double[] Weights, double[] Residuals, double[] Curvature, double[][] Cross);
