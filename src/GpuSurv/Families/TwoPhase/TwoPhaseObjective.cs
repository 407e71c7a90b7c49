using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Families.TwoPhase;

/// <summary>
/// The two-phase model's observed likelihood, which takes an E-step at every point; or its EM algorithm's Q function,
/// which keeps one.
/// </summary>
internal sealed class TwoPhaseObjective : SingleIndexObjective
{
    // The rough multiply-adds of a node of the E-step and of a subject of the regressions, beside those of each pair of
    // pieces.
    private const long CostPerNode = 200;
    private const long CostPerSubject = 30;

    private readonly PhaseLayout layout;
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
        : base(sample.Layout.Spread(batch), sample.Design, sample.Layout.Rows, sample.Extras)
    {
        layout = sample.Layout;
        Workspace workspace = batch.Workspace;
        int pieces = sample.Pieces.Count;
        int groups = Terms.Chunks * layout.GroupsPerChunk;
        var moments = new PhaseMoments
        {
            Rows = default,
            Pieces = pieces,
            Pairs = IsSurrogate ? 0 : PhasePieces.Triangle(pieces),
        };
        moments.Rows = workspace.NewRows((long)batch.Count * moments.RowsPerFit, layout.SlotCount);
        PhasePieces own = sample.Pieces with { Given = given, InFold = FoldFloors.Marks(batch) };
        posterior = new OnsetPosteriorKernel
        {
            Terms = Terms,
            Pieces = own,
            Blocks = layout.Blocks,
            Integrals = quadrature.Integrals,
            Moments = moments,
            Rates = workspace.NewRows((long)batch.Count * groups, own.PreparedLength),
            Work = workspace.NewRows((long)batch.Count * OnsetPosteriorKernel.WorkRows(pieces), quadrature.WorkLength),
        };
        rows = new PhaseRows
        {
            Terms = Terms,
            Pieces = own,
            Blocks = layout.Blocks,
            Moments = moments,
            KnownEvents = quadrature.KnownEvents,
            KnownTimes = sample.KnownTimes,
            Rates = workspace.NewRows((long)batch.Count * Terms.Chunks, own.PreparedLength),
            Held = held,
        };
        costPerGroup = (CostPerNode + pieces * pieces) * (quadrature.NodeCount / groups + 1);
        costPerChunk = (CostPerSubject + pieces * pieces) * layout.Rows.ChunkRows;
    }

    public override bool IsSurrogate => Batch.Solver == SolverKind.Em;

    public static long BytesPerFit(TwoPhaseSample sample, OnsetQuadrature quadrature)
    {
        int pieces = sample.Pieces.Count;
        PhaseLayout layout = sample.Layout;
        long terms = (long)layout.Rows.Length * RowArrays(pieces);

        // The moments take about as many rows as the E-step's work.
        long expectations = (OnsetPosteriorKernel.WorkRows(pieces) + 2L) * (layout.SlotCount + quadrature.WorkLength);
        return sizeof(double) * (terms + expectations) + StrataProfile.BytesPerFit(layout.Rows, pieces);
    }

    public override void Anchor(FitList fits) => Expect(Predict(fits));

    /// <summary>
    /// For the first fit, as last evaluated: each subject's score for the log rate on a piece. By Fisher's identity
    /// that is its expected events there, less its rate times its expected time there.
    /// </summary>
    public double[] LogRateScores(int piece)
    {
        double[] Read(Doubles table) => Batch.Workspace.Download(table, layout.SlotCount);
        double[] scores = Read(rows.KnownEvents[piece]);
        double[] expected = Read(rows.Moments.Events(0, piece));
        double[] means = Read(rows.Moments.Mean(0, piece));
        for (int slot = 0; slot < scores.Length; slot++)
            scores[slot] += expected[slot] - means[slot];
        return layout.BySubject(scores);
    }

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
        Batch.Workspace.Run(kernel, kernel.Items, costPerGroup, terms.Fits.Precision);
    }
}
