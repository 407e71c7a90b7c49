using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Engine.Stratification;

/// <summary>
/// The profile loss of a wave of stratified fits: the least loss over every stratum's extras, as a function of the
/// coefficients. Its gradient is the loss's own at those extras. They are written to the batch's parameters, so the
/// solver carries them from step to step and into its solutions, but never moves them.
/// </summary>
internal sealed class StrataProfile
{
    private readonly Batch batch;
    private readonly Design design;
    private readonly RowLayout layout;
    private readonly RowTerms terms;
    private readonly IRowKernels kernels;
    private readonly StrataSolver solver;
    private readonly StrataHessians hessians;
    private readonly HeldOutProfile? heldOut;

    // Predictors and then residuals, and the curvature of the last refresh, in the design's order of rows.
    private readonly DoubleRows passing;
    private readonly DoubleRows curvature;

    /// <param name="batch">The fits.</param>
    /// <param name="design">Their columns.</param>
    /// <param name="layout">The rows' chunks.</param>
    /// <param name="extras">Every stratum's, in turn.</param>
    /// <param name="terms">The arrays to work in, with the weights in the layout's order.</param>
    /// <param name="kernels">The likelihood.</param>
    public StrataProfile(
        Batch batch,
        Design design,
        RowLayout layout,
        IReadOnlyList<Extra> extras,
        in RowTerms terms,
        IRowKernels kernels
    )
    {
        if (batch.Solver == SolverKind.Em)
        {
            throw new InputException(
                "The EM algorithm does not work with strata. The default solver finds the same maximum."
            );
        }
        this.batch = batch;
        this.design = design;
        this.layout = layout;
        this.terms = terms;
        this.kernels = kernels;
        passing = batch.Workspace.NewRows(batch.Count, design.RowCount);
        curvature = batch.Workspace.NewRows(batch.Count, design.RowCount);

        // A working set that grows needs the factors of its last refresh, so the searches write theirs elsewhere.
        RowTerms searched = terms with
        {
            Factors = batch.Workspace.NewRows(batch.Count * (1L + terms.Extras), layout.Length),
        };
        solver = new StrataSolver(batch, layout, extras, searched, kernels);
        hessians = new StrataHessians(batch, solver);
        if (batch.Plans.Any(plan => plan.Fold >= 0))
            heldOut = new HeldOutProfile(batch, layout, extras, searched, kernels);
    }

    /// <summary>
    /// The back end's memory for a fit, beyond that of an unstratified one, while few coefficients are in play.
    /// </summary>
    public static long BytesPerFit(RowLayout layout, int extras)
    {
        if (layout.StratumCount == 0)
            return 0;

        // Two arrays in the design's order, three of weights, and the searches' factors.
        long byRow = (6L + extras) * layout.Length;
        long byStratum = (3L * StratumSearch.StateLength(extras)) * layout.StratumCount;
        return sizeof(double) * (byRow + byStratum + (long)extras * extras * layout.ChunkCount);
    }

    /// <summary>A new copy of an array of every fit, in the layout's order of rows.</summary>
    public static DoubleRows Arranged(Batch batch, in RowTerms terms, DoubleRows byDesignRow)
    {
        DoubleRows byChunk = batch.Workspace.NewRows(batch.Count, terms.RowCount);
        Arrange(batch, terms with { Fits = batch.AllFits() }, byDesignRow, byChunk, toDesign: false);
        return byChunk;
    }

    public void Evaluate(FitList fits)
    {
        // The strata's searches go to a finer tolerance than floats allow, so only the products may be in floats.
        FitList inDoubles = fits.In(Precision.Doubles);
        RowTerms listed = terms with { Fits = inDoubles };
        design.Multiply(batch, fits, passing);
        Arrange(batch, listed, passing, terms.Predictor, toDesign: false);
        solver.Solve(inDoubles);

        Arrange(batch, listed, passing, terms.Residuals, toDesign: true);
        design.Project(batch, fits, passing);
        solver.WriteTotals(fits, batch.Gradient, batch.Status);
    }

    /// <summary>Returns the product that made the new rows.</summary>
    public GramProduct Curvature(in CurvatureRequest request)
    {
        if (request.Refreshed.Count > 0)
            Refresh(request.Refreshed.In(Precision.Doubles));
        GramProduct product = design.Locate(batch, request, extras: 0, curvature);
        batch.Workspace.Gram(product);
        hessians.Eliminate(product, terms);
        return product;
    }

    /// <summary>As <see cref="Objective.Conclude"/>.</summary>
    public void Conclude(ReadOnlySpan<int> fits, Span<double> status) => heldOut?.Write(fits, status);

    /// <summary>As <see cref="Objective.DescribeStrata"/>.</summary>
    public StratumInformation[] Describe(int fit, int[] places) => hessians.Describe(fit, places);

    private static void Arrange(
        Batch batch,
        in RowTerms terms,
        DoubleRows byDesignRow,
        DoubleRows byChunk,
        bool toDesign
    )
    {
        var kernel = new ArrangeRowsKernel
        {
            Terms = terms,
            ByDesignRow = byDesignRow,
            ByChunk = byChunk,
            ToDesign = toDesign ? 1 : 0,
        };
        batch.Workspace.Run(kernel, terms.Items, terms.RowCount / terms.Chunks);
    }

    private void Refresh(FitList fits)
    {
        RowTerms listed = terms with { Fits = fits };

        // The held-out profile may have been the last to score these rows.
        if (heldOut is not null)
            kernels.Score(listed);
        kernels.WriteCurvature(listed);
        hessians.Refresh(fits, layout.Strata!.Length);
        var firstFactors = new DoubleRows(terms.Factors.Start, terms.Factors.Stride * (1 + terms.Extras));
        Arrange(batch, listed, curvature, firstFactors, toDesign: true);
    }
}
