using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Maximises the likelihood over the jumps of a step function, for each of a wave of fits with given linear predictors.
/// </summary>
internal sealed partial class StepSolver
{
    /// <summary>
    /// The gradient by each positive jump, and any that would raise a zero one, is at most this share of the jump's
    /// expected events over its size.
    /// </summary>
    public const double FineTolerance = 1e-10;

    private const int MostIterations = 200;

    private readonly Workspace workspace;
    private readonly StepProblem problem;
    private readonly StepControl[] controls;
    private readonly bool[][] infinite;
    private readonly int[][] latestFirst;
    private readonly FitSubset directed;
    private readonly FitSubset scored;
    private readonly FitSubset iterating;
    private readonly double[] orders;
    private readonly double[] status;
    private readonly double[] goals;
    private readonly CancellationToken cancellation;
    private DirectStep? direct;

    /// <param name="workspace">Holds the working arrays.</param>
    /// <param name="problem">The rows.</param>
    /// <param name="weights">For each fit, the rows' weights, which sum to about 1.</param>
    /// <param name="start">Gives a fit its first jumps.</param>
    /// <param name="cancellation">Checked at every step.</param>
    /// <param name="predictor">The segments' linear predictors, if they are shared with another solver.</param>
    public StepSolver(
        Workspace workspace,
        StepProblem problem,
        IReadOnlyList<double[]> weights,
        Func<StepSupport, double[]> start,
        CancellationToken cancellation,
        DoubleRows? predictor = null
    )
    {
        this.workspace = workspace;
        this.problem = problem;
        this.cancellation = cancellation;
        int count = weights.Count;
        StepRows data = problem.Device;
        MemoryBudget.Require(
            count * problem.BytesPerFit,
            $"A step function over {data.SegmentCount:N0} rows",
            "Use fewer rows."
        );
        State = new StepState
        {
            Data = data,
            Fits = default,
            Predictor = predictor ?? workspace.NewRows(count, data.SegmentCount),
            Residuals = workspace.NewRows(count, data.SegmentCount),
            Orders = new(workspace.NewDoubles(count * StepSignal.OrderCount), StepSignal.OrderCount),
            Status = new(workspace.NewDoubles(count * StepSignal.StatusCount), StepSignal.StatusCount),
            ByNode = workspace.NewRows((long)count * StepState.NodeArrays, data.NodeCount + 1),
            ByRow = workspace.NewRows((long)count * StepState.RowArrays, data.RowCount),
            BySegment = workspace.NewRows((long)count * StepState.SegmentArrays, data.SegmentCount),
            Ends = workspace.NewRows(count, problem.Nodes.Length * data.SegmentCount),
            RiskSums = workspace.NewRows(count, data.EndCount + 1),
            Sets = workspace.NewIntRows(count, data.NodeCount + 1),
        };
        All = new(workspace.Copy([.. Enumerable.Range(0, count)]), count);
        controls = new StepControl[count];
        infinite = new bool[count][];
        latestFirst = new int[count][];
        directed = new(workspace, count);
        scored = new(workspace, count);
        iterating = new(workspace, count);
        goals = new double[count];
        orders = new double[count * StepSignal.OrderCount];
        status = new double[count * StepSignal.StatusCount];
        for (int fit = 0; fit < count; fit++)
        {
            var support = new StepSupport(problem, weights[fit]);
            controls[fit] = new StepControl(
                data.SegmentCount,
                problem.MayBeSingular,
                mayFactorise: !problem.HasWindows
            );
            infinite[fit] = support.Infinite;
            latestFirst[fit] = support.LatestFirst;
            workspace.Upload(State.Kept(fit), support.Kept);
            workspace.Upload(State.Weights(fit), support.Weights);
            workspace.Upload(State.Observed(fit, StepRows.Event), support.Events);
            workspace.Upload(State.Observed(fit, StepRows.Condition), support.Windows);
            workspace.Upload(State.Free(fit), support.Free);
            workspace.Upload(State.Origin(fit), start(support));
        }
    }

    public StepState State { get; }

    public FitList All { get; }

    /// <summary>Called at each scoring.</summary>
    public Action? OnTrial { get; set; }

    /// <summary>The rough multiply-adds of one pass over a fit's rows.</summary>
    public long PassCost => 60L * problem.Device.SegmentCount;

    private DirectStep Direct => direct ??= new(workspace, problem, State);

    public bool Converged(int fit) => controls[fit].Converged;

    public double Loss(int fit) => controls[fit].Loss;

    /// <summary>By node; the first is zero, and some may be infinite.</summary>
    public double[] Jumps(int fit)
    {
        double[] jumps = workspace.Download(State.Jumps(fit), problem.NodeCount);
        for (int k = 0; k < jumps.Length; k++)
            jumps[k] = infinite[fit][k] ? double.PositiveInfinity : jumps[k];
        return jumps;
    }

    /// <summary>As <see cref="Jumps"/>, with zero for an infinite jump.</summary>
    public double[] FiniteJumps(int fit) => workspace.Download(State.Jumps(fit), problem.NodeCount);

    /// <summary>By node, as <see cref="StepState.Intensity"/>.</summary>
    public double[] Intensities(int fit) => workspace.Download(State.Intensity(fit), problem.NodeCount);

    /// <summary>By segment, the loss's derivative by the linear predictor.</summary>
    public double[] ResidualsOf(int fit) => workspace.Download(State.Residuals[fit], problem.SegmentNodes[0].Length);

    /// <summary>By segment, exp of the linear predictor.</summary>
    public double[] Risks(int fit) => workspace.Download(State.Risk(fit), problem.SegmentNodes[0].Length);

    /// <summary>By segment, the risk times the jumps in a stretch; zeros for a stretch that no row has.</summary>
    public double[] Spans(int fit, int stretch) =>
        stretch < State.Data.Stretches
            ? workspace.Download(State.Spans(fit)[stretch], problem.SegmentNodes[0].Length)
            : new double[problem.SegmentNodes[0].Length];

    /// <summary>By row, its <see cref="Observation"/>: censored if its interval holds an infinite jump.</summary>
    public double[] Observations(int fit) => workspace.Download(State.Observed(fit, StepRows.Event), problem.Count);

    /// <summary>Each row's log-likelihood, unweighted.</summary>
    public double[] LogLikelihoods(int fit) => workspace.Download(State.LogLikelihoods(fit), problem.Count);

    /// <summary>
    /// Solves some fits, each from where its last solution left it, to a tolerance as <see cref="StepControl.Begin"/>
    /// takes it.
    /// </summary>
    public void Solve(ReadOnlySpan<int> fits, Func<int, double> tolerance)
    {
        foreach (int fit in fits)
            controls[fit].Begin(tolerance(fit));

        // Fits share little here, so no more take turns than can run at once: the rest would only push them out of the
        // cache.
        for (int first = 0, count; first < fits.Length; first += count)
            SolveTogether(fits.Slice(first, count = Math.Min(workspace.Teams, fits.Length - first)));
    }

    /// <summary>Solves fits whose last solve failed, from the fewest jumps that their rows need.</summary>
    public void SolveAfresh(ReadOnlySpan<int> fits, Func<int, double> tolerance)
    {
        foreach (int fit in fits)
        {
            workspace.Upload(
                State.Origin(fit),
                new StepSupport(problem, workspace.Download(State.Weights(fit), problem.Count)).Start(everywhere: false)
            );
        }
        Solve(fits, tolerance);
    }

    /// <summary>
    /// Makes a fit's present jumps those that it returns to after a failure or <see cref="Discard"/>.
    /// </summary>
    public void Keep(int fit) =>
        workspace.Upload(State.Origin(fit), workspace.Download(State.Jumps(fit), problem.NodeCount));

    public void Discard(int fit) => controls[fit].Discard();

    public void SolveAll(double tolerance) => Solve([.. Enumerable.Range(0, controls.Length)], _ => tolerance);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveTogether(ReadOnlySpan<int> fits)
    {
        while (true)
        {
            directed.Clear();
            scored.Clear();
            foreach (int fit in fits)
            {
                (controls[fit].WantsDirection ? directed : scored).AddIf(!controls[fit].Finished, fit);
                controls[fit].WriteOrders(OrdersOf(fit));
            }

            if (directed.Count + scored.Count == 0)
                return;
            workspace.Upload(State.Orders.Start, orders);
            if (scored.Count > 0)
            {
                workspace.Run(new StepScoreKernel { State = For(scored) }, scored.Count, 5 * PassCost);
                OnTrial?.Invoke();
            }

            if (directed.Count > 0)
                FindDirections();
            else
                Read();
            foreach (int fit in fits)
            {
                if (!controls[fit].Finished)
                    controls[fit].Judge(StatusOf(fit));
            }
        }
    }

    private Span<double> OrdersOf(int fit) => orders.AsSpan(fit * StepSignal.OrderCount, StepSignal.OrderCount);

    private ReadOnlySpan<double> StatusOf(int fit) =>
        status.AsSpan(fit * StepSignal.StatusCount, StepSignal.StatusCount);

    private StepState For(FitSubset fits) => State with { Fits = fits.Send() };

    private void Read()
    {
        cancellation.ThrowIfCancellationRequested();
        workspace.Download(State.Status.Start, status);
    }

    private void FindDirections()
    {
        workspace.Run(new StepSetKernel { State = For(directed) }, directed.Count, PassCost);
        FindDirectSteps();
        if (directed.Count == 0)
            return;
        iterating.Clear();
        foreach (int fit in directed.Fits)
            iterating.AddIf(controls[fit].HasStep, fit);
        if (iterating.Count > 0)
            Multiply(iterating, ofStep: true);
        ConjugateGradients((fit, norm) => controls[fit].Goal(norm));
    }

    /// <summary>
    /// Finds the steps of the directed fits that factorise their equations, and takes those off the list.
    /// </summary>
    private void FindDirectSteps()
    {
        int[] fits = Array.FindAll(directed.Fits.ToArray(), fit => OrdersOf(fit)[StepSignal.LargestDirect] > 0);
        if (fits.Length > 0)
            Read();
        foreach (int fit in fits.Where(IsDirect))
        {
            controls[fit].FoundDirectly(Direct.Find(fit, SetSize(fit), latestFirst[fit]));
            directed.Remove(fit);
        }
    }

    private int SetSize(int fit) => (int)StatusOf(fit)[StepSignal.SetSize];

    private bool IsDirect(int fit) => controls[fit].LargestDirect > 0 && SetSize(fit) <= controls[fit].LargestDirect;

    private void Multiply(FitSubset fits, bool ofStep, DoubleRows? columns = null, bool clears = false) =>
        workspace.Run(
            new StepProductKernel
            {
                State = For(fits),
                OfStep = ofStep ? 1 : 0,
                Clears = clears ? 1 : 0,
                HasColumn = columns is null ? 0 : 1,
                Columns = columns ?? default,
            },
            fits.Count,
            PassCost
        );

    /// <summary>
    /// Solves the directed fits' equations, each until its remainder's squared norm reaches a goal that may depend on
    /// its first value.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ConjugateGradients(Func<int, double, double> goal)
    {
        workspace.Run(new StepIterateKernel { State = For(directed), Begins = 1 }, directed.Count, problem.NodeCount);
        Read();
        foreach (int fit in directed.Fits)
            goals[fit] = goal(fit, StatusOf(fit)[StepSignal.Norm]);
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            iterating.Clear();
            foreach (int fit in directed.Fits)
            {
                goals[fit] =
                    iteration == 0 || StatusOf(fit)[StepSignal.Curvature] > 0 ? goals[fit] : double.PositiveInfinity;
                iterating.AddIf(StatusOf(fit)[StepSignal.Norm] > goals[fit], fit);
            }

            if (iterating.Count == 0)
                return;
            foreach (int fit in iterating.Fits)
                controls[fit].CountProduct();
            Multiply(iterating, ofStep: false);
            workspace.Run(
                new StepIterateKernel { State = For(iterating), Begins = 0 },
                iterating.Count,
                problem.NodeCount
            );
            Read();
        }
    }
}
