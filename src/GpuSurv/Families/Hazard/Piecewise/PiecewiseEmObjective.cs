using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Hazard.Piecewise;

/// <summary>The Q function of the penalised EM algorithm of Wu and Cook (2015).</summary>
internal sealed class PiecewiseEmObjective : SingleIndexObjective
{
    // In rough multiply-adds: each row takes an exponential or a logarithm for each piece.
    private const int CostPerChunk = 1000 * RowTerms.ChunkRows;

    private readonly Expectations step;

    public PiecewiseEmObjective(
        Batch batch,
        Design design,
        IReadOnlyList<Extra> extras,
        HazardTables<PiecewiseHazard> tables,
        DoubleRows beforeEntry
    )
        : base(batch, design, tables.Layout, extras) =>
        step = new Expectations
        {
            Rows = tables.For(batch, Terms),
            Tables = batch.Workspace.NewRows(batch.Count * (2L * Terms.Extras + 1), Terms.RowCount),
            BeforeEntry = beforeEntry,
        };

    public override bool IsSurrogate => true;

    public override void Anchor(FitList fits)
    {
        RowTerms terms = Predict(fits);
        Batch.Workspace.Run(new ExpectationKernel { Step = For(terms) }, terms.Items, CostPerChunk);
    }

    protected override void Score(in RowTerms terms) =>
        Batch.Workspace.Run(new PseudoPoissonScoreKernel { Step = For(terms) }, terms.Items, CostPerChunk);

    protected override void WriteCurvature(in RowTerms terms) =>
        Batch.Workspace.Run(new PseudoPoissonCurvatureKernel { Step = For(terms) }, terms.Items, CostPerChunk);

    private Expectations For(in RowTerms terms) => step with { Rows = step.Rows with { Terms = terms } };
}
