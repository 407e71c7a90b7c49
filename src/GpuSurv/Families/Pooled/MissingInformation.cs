using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Families.Pooled;

/// <summary>Takes the missing information among the design's columns off one batch's Hessians.</summary>
/// <param name="batch">The fits, with their weights by subject.</param>
/// <param name="design">Their columns.</param>
/// <param name="tables">The rows.</param>
/// <param name="refreshed">Where the objective keeps the posterior of each fit's last refresh.</param>
internal sealed class MissingInformation(
    Batch batch,
    Design design,
    PersonIntervalTables tables,
    GapPosterior refreshed
)
{
    // Rough multiply-adds for one column's contrast in one row.
    private const int CostPerRow = 50;

    private readonly ContrastStore store = new(batch, design.Columns.Count, tables.GapRows);

    public GapPosterior Refreshed => refreshed;

    /// <summary>As <see cref="GapContrastKernel"/> last wrote them.</summary>
    public DoubleRows Contrasts => store.Values;

    public static GapPosterior NewPosterior(Batch batch, int rows) =>
        new() { Rows = batch.Workspace.NewRows((long)GapPosterior.Arrays * batch.Count, rows) };

    public void Subtract(in GramProduct gram)
    {
        if (tables.Gaps == 0 || gram.LargestSet == 0)
            return;
        var kernel = new GapContrastKernel
        {
            Tables = tables,
            Posterior = refreshed,
            Weights = batch.Weights,
            Contrasts = store.For(gram),
        };
        batch.Workspace.Run(kernel, kernel.Contrasts.Items, (long)CostPerRow * tables.GapRows);
        store.Add(kernel.Contrasts, sign: -1);
    }
}
