namespace GpuSurv;

/// <summary>
/// One wave of fits on a back end: their weights, and the arrays through which an objective answers the solver.
/// </summary>
internal sealed class Batch
{
    public Batch(
        Workspace workspace,
        Sampler sampler,
        IReadOnlyList<FitPlan> plans,
        int parameterCount,
        SolverKind solver
    )
    {
        Workspace = workspace;
        Plans = plans;
        Solver = solver;
        Parameters = workspace.NewRows(Count, parameterCount);
        Gradient = workspace.NewRows(Count, parameterCount);
        Status = workspace.NewRows(Count, Kernels.Status.Count);
        (Weights, HeldOutWeights, Totals) = sampler.Draw(workspace, plans);
    }

    public Workspace Workspace { get; }

    public IReadOnlyList<FitPlan> Plans { get; }

    public SolverKind Solver { get; }

    public int Count => Plans.Count;

    /// <summary>Where each fit is to be evaluated: the coefficients, then the extras.</summary>
    public DoubleRows Parameters { get; }

    public DoubleRows Gradient { get; }

    public DoubleRows Status { get; }

    /// <summary>By sampling unit, summing to 1.</summary>
    public DoubleRows Weights { get; private set; }

    /// <summary>By sampling unit, as frequencies.</summary>
    public DoubleRows HeldOutWeights { get; private set; }

    /// <summary>What each fit's weights summed to before they were scaled.</summary>
    public double[] Totals { get; }

    public FitList AllFits() => new(Workspace.Copy([.. Enumerable.Range(0, Count)]), Count);

    /// <summary>
    /// The same fits and arrays, with weights for other rows: each has that of the row which it is part of.
    /// </summary>
    public Batch OverRows(Ints owners, int rows)
    {
        DoubleRows Spread(DoubleRows weights)
        {
            var kernel = new GatherRowsKernel
            {
                Source = weights,
                Indices = owners,
                Target = Workspace.NewRows(Count, rows),
                Length = rows,
            };
            Workspace.Run(kernel, Count, rows);
            return kernel.Target;
        }

        var batch = (Batch)MemberwiseClone();
        batch.Weights = Spread(Weights);
        batch.HeldOutWeights = Spread(HeldOutWeights);
        return batch;
    }
}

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

/// <summary>An objective with few enough parameters that it computes its whole Hessian.</summary>
internal abstract class DenseObjective(Batch batch, int parameterCount) : Objective
{
    /// <summary>A square block of rows for each fit, of which the lower triangle is read.</summary>
    protected DoubleRows Hessians { get; } =
        batch.Workspace.NewRows((long)batch.Count * parameterCount, parameterCount);

    public sealed override void Curvature(in CurvatureRequest request)
    {
        if (request.Refreshed.Count > 0)
            ComputeHessians(request.Refreshed);
        var gather = new GatherHessianKernel
        {
            Fits = request.Changed,
            Sets = request.Sets,
            Full = Hessians,
            ParameterCount = parameterCount,
        };
        batch.Workspace.Run(gather, request.Changed.Count);
    }

    /// <summary>Fills <see cref="Hessians"/> at the point of the last evaluation.</summary>
    protected abstract void ComputeHessians(FitList fits);
}
