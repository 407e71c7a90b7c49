namespace GpuSurv;

/// <summary>
/// The two-phase model's observed likelihood, which takes an E-step at every point; or its EM algorithm's Q function,
/// which keeps one.
/// </summary>
internal sealed class TwoPhaseObjective : SingleIndexObjective
{
    private readonly OnsetPosteriorKernel posterior;
    private readonly PhaseRows rows;
    private readonly long costPerGroup;
    private readonly long costPerChunk;

    /// <param name="batch">The fits.</param>
    /// <param name="sample">The data.</param>
    /// <param name="quadrature">Their nodes.</param>
    /// <param name="given">As <see cref="PhasePieces.Given"/>.</param>
    /// <param name="held">As <see cref="PhaseRows.Held"/>.</param>
    public TwoPhaseObjective(Batch batch, TwoPhaseSample sample, OnsetQuadrature quadrature, int given, int held)
        : base(batch, sample.Design, sample.Pieces.Count)
    {
        Workspace workspace = batch.Workspace;
        int pieces = sample.Pieces.Count;
        int block = sample.Design.Block;
        int groups = quadrature.Integrals.Groups;
        var moments = new PhaseMoments
        {
            Rows = default,
            Pieces = pieces,
            Pairs = IsSurrogate ? 0 : PhasePieces.Triangle(pieces),
        };
        moments.Rows = workspace.NewRows((long)batch.Count * moments.RowsPerFit, block);
        PhasePieces own = sample.Pieces with { Given = given, InFold = FoldFloors.Marks(batch) };
        posterior = new OnsetPosteriorKernel
        {
            Terms = Terms,
            Pieces = own,
            Integrals = quadrature.Integrals,
            Moments = moments,
            SecondPhase = block,
            Rates = workspace.NewRows((long)batch.Count * groups, 3 * pieces),
            Work = workspace.NewRows((long)batch.Count * OnsetPosteriorKernel.WorkRows(pieces), quadrature.WorkLength),
        };
        rows = new PhaseRows
        {
            Terms = Terms,
            Pieces = own,
            Moments = moments,
            Block = block,
            KnownEvents = quadrature.KnownEvents,
            KnownTimes = sample.KnownTimes,
            Rates = workspace.NewRows((long)batch.Count * Terms.Chunks, 3 * pieces),
            Held = held,
        };
        costPerGroup = (200L + pieces * pieces) * (quadrature.NodeCount / groups + 1);
        costPerChunk = (30L + pieces * pieces) * RowTerms.ChunkRows;
    }

    public override bool IsSurrogate => Batch.Solver == SolverKind.Em;

    public static long BytesPerFit(TwoPhaseSample sample, OnsetQuadrature quadrature)
    {
        int pieces = sample.Pieces.Count;
        return sizeof(double)
            * (
                (long)sample.Design.RowCount * RowArrays(pieces)
                + (OnsetPosteriorKernel.WorkRows(pieces) + 2L) * (sample.Design.Block + quadrature.WorkLength)
            );
    }

    public override void Anchor(FitList fits) => Expect(Predict(fits));

    protected override void Score(in RowTerms terms)
    {
        if (!IsSurrogate)
            Expect(terms);
        Batch.Workspace.Run(new PhaseScoreKernel { Rows = rows with { Terms = terms } }, terms.Items, costPerChunk);
    }

    protected override void WriteCurvature(in RowTerms terms) =>
        Batch.Workspace.Run(new PhaseCurvatureKernel { Rows = rows with { Terms = terms } }, terms.Items, costPerChunk);

    private void Expect(in RowTerms terms)
    {
        OnsetPosteriorKernel kernel = posterior with { Terms = terms };
        Batch.Workspace.Run(kernel, kernel.Items, costPerGroup);
    }
}
