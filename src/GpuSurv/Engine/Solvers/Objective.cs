using GpuSurv.Engine.Stratification;

namespace GpuSurv.Engine.Solvers;

/// <summary>The fits whose Hessians need work. Each was last evaluated at its present point.</summary>
/// <param name="Refreshed">Those that want the curvature at that point.</param>
/// <param name="Changed">
/// Those, and the ones whose working sets grew: their new rows use the curvature of their last refresh.
/// </param>
/// <param name="Sets">Where the Hessians go. The extras lead each set.</param>
/// <param name="LargestSet">No changed fit has a larger set.</param>
internal readonly record struct CurvatureRequest(FitList Refreshed, FitList Changed, WorkingSets Sets, int LargestSet)
{
    /// <summary>The product that answers this request for the columns of a matrix.</summary>
    public GramProduct Over(Matrix matrix, int extras, DoubleRows factors) =>
        new()
        {
            Matrix = matrix,
            Sets = Sets,
            Fits = Changed,
            Extras = extras,
            Factors = factors,
            LargestSet = LargestSet,
        };
}

/// <summary>
/// A likelihood bound to one batch: all that the solver knows of a model. The loss is minus the weighted mean
/// log-likelihood.
/// </summary>
internal abstract class Objective
{
    /// <summary>
    /// Whether this is an EM algorithm's Q function, which equals the loss in value and gradient only where it was
    /// anchored.
    /// </summary>
    public virtual bool IsSurrogate => false;

    /// <summary>
    /// Whether it may be given lists of fits in floats. It can then pass their precision to any launch, but its answer
    /// for a list in doubles must owe nothing to earlier ones in floats.
    /// </summary>
    public virtual bool TakesFloats => false;

    /// <summary>
    /// Writes the loss and the held-out log-likelihood to the batch's status, and the loss's gradient.
    /// </summary>
    public abstract void Evaluate(FitList fits);

    public abstract void Curvature(in CurvatureRequest request);

    /// <summary>The E-step of a surrogate, at the batch's parameters.</summary>
    public virtual void Anchor(FitList fits) { }

    /// <summary>
    /// Asked when a fit's parameters meet their optimality conditions: whether the objective's inner state meets its
    /// own.
    /// </summary>
    public virtual bool IsSettled(int fit) => true;

    /// <summary>
    /// Called when fits end a λ, before their solutions are kept. It may write their held-out log-likelihoods to the
    /// batch's status as read.
    /// </summary>
    public virtual void Conclude(ReadOnlySpan<int> fits, Span<double> status) { }

    /// <summary>
    /// Each stratum's part of a fit's last Hessian, beside the coefficients at some places of its working set. Empty if
    /// no extra belongs to a stratum.
    /// </summary>
    public virtual StratumInformation[] DescribeStrata(int fit, int[] places) => [];
}
