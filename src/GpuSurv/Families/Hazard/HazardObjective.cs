using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Hazard;

/// <summary>The observed likelihood of a <see cref="HazardLikelihood"/>.</summary>
internal sealed class HazardObjective<THazard> : SingleIndexObjective
    where THazard : struct, IHazard
{
    // In rough multiply-adds, most of them in the exponentials and logarithms.
    private const int CostPerRow = 300;

    private readonly HazardRows<THazard> rows;
    private readonly int costPerChunk;

    public HazardObjective(Batch batch, Design design, IReadOnlyList<Extra> extras, HazardTables<THazard> tables)
        : base(batch, design, tables.Layout, extras)
    {
        rows = tables.For(batch, Terms);
        costPerChunk = CostPerRow * tables.Layout.ChunkRows;
    }

    public override double[][] SlopesByRow(FitList only) =>
        HazardScores.Slopes(Batch.Workspace, rows with { Terms = Terms with { Fits = only } });

    protected override void Score(in RowTerms terms)
    {
        var kernel = new HazardScoreKernel<THazard> { Rows = rows with { Terms = terms } };
        Batch.Workspace.Run(kernel, terms.Items, costPerChunk, terms.Fits.Precision);
    }

    protected override void WriteCurvature(in RowTerms terms)
    {
        var kernel = new HazardCurvatureKernel<THazard> { Rows = rows with { Terms = terms } };
        Batch.Workspace.Run(kernel, terms.Items, costPerChunk);
    }
}
