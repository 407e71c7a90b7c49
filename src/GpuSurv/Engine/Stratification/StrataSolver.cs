using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Stratification;

/// <summary>The two passes that a likelihood makes over its rows.</summary>
internal interface IRowKernels
{
    /// <summary>
    /// Writes the residuals, and each chunk's loss, held-out log-likelihood and gradient by the extras.
    /// </summary>
    void Score(in RowTerms terms);

    /// <summary>Writes the factors, and each chunk's Hessian among the extras, at the point last scored.</summary>
    void WriteCurvature(in RowTerms terms);
}

/// <summary>
/// Minimises a wave's losses over every stratum's extras, with the linear predictors held. Each stratum takes its own
/// steps from where its extras stand, and a round visits only the chunks of those that have not settled. So a few
/// awkward strata cost little, and cannot hold up the coefficients.
/// </summary>
internal sealed class StrataSolver
{
    // The strata settle this much more closely than the fit, so that the solver sees a smooth function of the
    // coefficients. The floor is a little above the rounding of a gradient.
    private const double ShareOfTolerance = 0.01;
    private const double LeastTolerance = 1e-13;

    // A rate falls to zero or climbs to infinity in some 30 rounds. A stratum that takes far longer is creeping along a
    // ridge, as a right-truncated one does towards a hazard of zero. There the coefficients no longer matter to it, and
    // it may stop early.
    private const int PatientRounds = 80;
    private const double ToleranceOnRidge = 1e-6;
    private const int MostRounds = 500;

    // In rough multiply-adds: a small factorisation, in scalar code.
    private const int CostPerStratum = 2000;

    private readonly Workspace workspace;
    private readonly RowLayout layout;
    private readonly IRowKernels kernels;
    private readonly FitSubset unsettled;
    private readonly int[] progress;
    private readonly int[] slots;
    private readonly Ints slotsOnBackend;

    /// <param name="batch">The fits.</param>
    /// <param name="layout">The rows' chunks.</param>
    /// <param name="extras">Every stratum's, in turn.</param>
    /// <param name="terms">The arrays to work in, with the weights and the extras that this solver is for.</param>
    /// <param name="kernels">The likelihood.</param>
    /// <param name="tolerance">
    /// As <see cref="StratumSearch.Tolerances"/>. By default, what each fit's own needs.
    /// </param>
    public StrataSolver(
        Batch batch,
        RowLayout layout,
        IReadOnlyList<Extra> extras,
        in RowTerms terms,
        IRowKernels kernels,
        double? tolerance = null
    )
    {
        workspace = batch.Workspace;
        this.layout = layout;
        this.kernels = kernels;
        unsettled = new FitSubset(workspace, batch.Count);
        slots = new int[batch.Count * layout.ChunkCount];
        slotsOnBackend = workspace.NewInts(slots.Length);
        int searches = batch.Count * layout.StratumCount;
        Search = new StratumSearch
        {
            Terms = terms,
            States = workspace.NewRows(searches, StratumSearch.StateLength(terms.Extras)),
            Progress = workspace.NewIntRows(batch.Count, layout.StratumCount),
            Lower = workspace.Copy([.. extras.Select(extra => Math.Max(extra.Lower, -Penalty.Wall))]),
            Upper = workspace.Copy([.. extras.Select(extra => Math.Min(extra.Upper, Penalty.Wall))]),
            Sensitivity = workspace.Copy([.. extras.Select(extra => extra.Sensitivity)]),
            ExponentialAbove = workspace.Copy([
                .. extras.Select(extra => Math.Min(extra.ExponentialAbove, Penalty.Wall)),
            ]),
            Tolerances = workspace.Copy([.. batch.Plans.Select(plan => tolerance ?? ToleranceFor(plan))]),
        };
        progress = new int[batch.Count * Search.Progress.Stride];
        workspace.Run(new StratumWeightKernel { Search = Search }, searches, layout.Length / layout.StratumCount);
    }

    public StratumSearch Search { get; }

    /// <summary>The cost of an item of a kernel that visits each stratum of a fit.</summary>
    public long CostPerFit => (long)CostPerStratum * layout.StratumCount;

    /// <summary>Leaves every chunk of some fits scored at its stratum's best extras.</summary>
    public void Solve(FitList fits)
    {
        int[] listed = new int[fits.Count];
        workspace.Download(fits.Fits, listed);
        StratumSearch search = For(fits);
        for (int round = 0; round < MostRounds; round++)
        {
            kernels.Score(search.Terms);
            var judge = new JudgeStrataKernel
            {
                Search = search,
                Round = round,
                LeastTolerance = round < PatientRounds ? LeastTolerance : ToleranceOnRidge,
            };
            workspace.Run(judge, search.Terms.Fits.Count, CostPerFit);
            search.Terms = Unsettled(listed);
            if (unsettled.Count == 0)
                return;

            // The predictors seldom move far from one search to the next, so a first step spares this pass. A stratum
            // with no Hessian yet stays where it is for a round.
            bool wantsHessians = round > 0;
            if (wantsHessians)
                kernels.WriteCurvature(search.Terms);
            var step = new StepStrataKernel { Search = search, HasNewHessians = wantsHessians ? 1 : 0 };
            workspace.Run(step, unsettled.Count, CostPerFit);
        }
    }

    /// <summary>
    /// After <see cref="Solve"/>, writes each fit's loss and its gradient by the extras. A fit with a stratum that
    /// never settled gets no loss, so that it cannot pass for a maximum.
    /// </summary>
    public void WriteTotals(FitList fits, DoubleRows gradient, DoubleRows status)
    {
        var totals = new StrataTotalsKernel
        {
            Search = For(fits),
            Gradient = gradient,
            Status = status,
        };
        workspace.Run(totals, fits.Count, layout.ChunkCount);
        foreach (int fit in unsettled.Fits)
            workspace.Upload(status[fit] + Status.Loss, [double.NaN]);
    }

    /// <summary>The state, with all the chunks of some fits as its items.</summary>
    public StratumSearch For(FitList fits) => Search with { Terms = Search.Terms with { Fits = fits } };

    // A plan that takes no step has a vast tolerance, but its strata must still be at their best.
    private static double ToleranceFor(FitPlan plan) =>
        ShareOfTolerance * Math.Min(plan.Tolerance, FitPlan.UsualTolerance);

    /// <summary>The terms whose items are the chunks of some fits' unsettled strata.</summary>
    private RowTerms Unsettled(int[] fits)
    {
        workspace.Download(Search.Progress.Start, progress);
        unsettled.Clear();
        int count = 0;
        foreach (int fit in fits)
        {
            int before = count;
            for (int stratum = 0; stratum < layout.StratumCount; stratum++)
            {
                if (progress[fit * Search.Progress.Stride + stratum] == StratumSearch.Settled)
                    continue;
                for (int chunk = layout.FirstChunks[stratum]; chunk < layout.FirstChunks[stratum + 1]; chunk++)
                    slots[count++] = fit * layout.ChunkCount + chunk;
            }

            unsettled.AddIf(count > before, fit);
        }

        if (count > 0)
            workspace.Upload(slotsOnBackend, slots.AsSpan(0, count));
        return Search.Terms with { Fits = unsettled.Send(), Slots = slotsOnBackend, SlotCount = count };
    }
}
