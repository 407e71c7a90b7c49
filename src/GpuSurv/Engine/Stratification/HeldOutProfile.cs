using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Stratification;

/// <summary>
/// The held-out log-likelihood of stratified fits, as Verweij and van Houwelingen (1993) define it: at the training
/// coefficients, the profile log-likelihood of all rows less that of the training rows. The training baselines would
/// not do. In a small stratum they are often zero or infinite just where a held-out row says otherwise, and a stratum
/// that is held out whole has none.
/// </summary>
internal sealed class HeldOutProfile
{
    // Only the loss is wanted, and its error is about the square of this.
    private const double Tolerance = 1e-6;

    private readonly Batch batch;
    private readonly StrataSolver solver;
    private readonly FitSubset folds;
    private readonly DoubleRows gradient;
    private readonly DoubleRows statusOfAllRows;

    /// <param name="batch">The fits.</param>
    /// <param name="layout">The rows' chunks.</param>
    /// <param name="extras">Every stratum's, in turn.</param>
    /// <param name="training">The arrays of the training fits, whose predictors are read.</param>
    /// <param name="kernels">The likelihood.</param>
    public HeldOutProfile(
        Batch batch,
        RowLayout layout,
        IReadOnlyList<Extra> extras,
        in RowTerms training,
        IRowKernels kernels
    )
    {
        this.batch = batch;
        Workspace workspace = batch.Workspace;
        folds = new FitSubset(workspace, batch.Count);
        gradient = workspace.NewRows(batch.Count, extras.Count);
        statusOfAllRows = workspace.NewRows(batch.Count, Status.Count);

        var join = new JoinWeightsKernel
        {
            Terms = training with { Fits = batch.AllFits() },
            Totals = workspace.Copy(batch.Totals),
            Joined = workspace.NewRows(batch.Count, layout.Length),
        };
        workspace.Run(join, join.Terms.Items, layout.ChunkRows);

        DoubleRows ownExtras = workspace.NewRows(batch.Count, extras.Count);
        double[] starts = [.. extras.Select(extra => extra.Start)];
        workspace.Upload(ownExtras, [.. Enumerable.Repeat(starts, batch.Count)]);
        RowTerms allRows = training with { Coefficients = 0, Parameters = ownExtras, Weights = join.Joined };
        solver = new StrataSolver(batch, layout, extras, allRows, kernels, Tolerance);
    }

    /// <summary>Writes to the status of those of some fits that hold out a fold, as they were last evaluated.</summary>
    public void Write(ReadOnlySpan<int> fits, Span<double> status)
    {
        folds.Clear();
        foreach (int fit in fits)
            folds.AddIf(batch.Plans[fit].Fold >= 0, fit);
        if (folds.Count == 0)
            return;

        solver.Solve(folds.Send());
        solver.WriteTotals(folds.Send(), gradient, statusOfAllRows);
        double[][] ofAllRows = batch.Workspace.Download(statusOfAllRows, batch.Count, Status.Count);
        foreach (int fit in folds.Fits)
        {
            Span<double> own = status.Slice(fit * Status.Count, Status.Count);
            own[Status.HeldOut] = (own[Status.Loss] - ofAllRows[fit][Status.Loss]) * batch.Totals[fit];
        }
    }
}
