using System.Runtime.CompilerServices;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// Proximal Newton steps in a trust region for a wave of fits, each along its own path of λ. A step is a fixed number
/// of launches and transfers for the whole wave. Given an EM algorithm's Q function, the same steps make up its M-step.
/// </summary>
internal sealed class NewtonSolver
{
    // A Hessian that outgrows its room gets this many spare rows, or a quarter more, so that it is seldom copied.
    private const int SpareRows = 112;
    private const int RowsPerSpareRow = 4;

    // The arrays by parameter that a fit has, and the most that padding adds to a row.
    private const int ArraysByParameter = 8;
    private const int LargestPadding = 2 * Doubles.Padding;

    // The rough multiply-adds of the solver's kernels, which only decide on threads and on splitting a launch.
    private const long ReviewCostPerParameter = 20;
    private const long PlanCostPerParameter = 60;
    private const long SecantCostPerCell = 2;

    private readonly Batch batch;
    private readonly Workspace workspace;
    private readonly Objective objective;
    private readonly ParameterLayout layout;
    private readonly FitControl[] controls;
    private readonly PathRecorder recorder;
    private readonly Ending[] endings;

    // The unfinished fits; and those of them that, in this step, take an E-step, end a λ, are evaluated, descend, get a
    // new Hessian, or get a new or larger one.
    private readonly FitSubset active;
    private readonly FitSubset anchored;
    private readonly FitSubset ended;
    private readonly FitsByPrecision evaluated;
    private readonly FitsByPrecision descending;
    private readonly FitsByPrecision refreshed;
    private readonly FitsByPrecision changed;

    // The host's copies, for the whole wave.
    private readonly double[] status;
    private readonly double[] orders;
    private SolverState state;
    private WorkingSets sets;
    private int largestSet;

    public NewtonSolver(
        Batch batch,
        Objective objective,
        ParameterLayout layout,
        Penalty penalty,
        int mostSteps,
        bool usesFloats
    )
    {
        this.batch = batch;
        workspace = batch.Workspace;
        this.objective = objective;
        this.layout = layout;
        int count = batch.Count;
        bool allowsFloats = usesFloats && objective.TakesFloats;
        FitControl ControlOf(FitPlan plan) =>
            new(plan, objective.IsSurrogate, mostSteps, layout.CountInSolver, allowsFloats);
        controls = [.. batch.Plans.Select(ControlOf)];
        recorder = new PathRecorder(batch, objective, layout);
        endings = new Ending[count];
        active = new(workspace, count);
        anchored = new(workspace, count);
        ended = new(workspace, count);
        evaluated = new(workspace, count);
        descending = new(workspace, count);
        refreshed = new(workspace, count);
        changed = new(workspace, count);
        status = new double[count * Status.Count];
        orders = new double[count * Order.Count];
        state = StartingState(penalty);
        sets = new WorkingSets
        {
            Parameters = workspace.NewIntRows(count, layout.Count),
            Sizes = workspace.NewInts(count),
            Known = workspace.NewInts(count),
            Rough = workspace.NewInts(count),
            Rows = default,
            RowsPerFit = SolverState.Vectors,
        };
    }

    /// <summary>The largest working set that the Hessians have room for.</summary>
    private int Capacity => sets.RowsPerFit - SolverState.Vectors;

    /// <summary>
    /// The memory that the solver needs for a fit whose working set reaches a given size. While a Hessian grows, the
    /// old one is held too.
    /// </summary>
    public static long BytesPerFit(int parameterCount, long setSize)
    {
        long hessian = (setSize + SolverState.Vectors) * (setSize + LargestPadding);
        return sizeof(double) * ((long)ArraysByParameter * parameterCount + 2 * hessian);
    }

    /// <summary>Each fit's solutions, by λ. A path ends with the first one that did not converge.</summary>
    /// <param name="onSolved">Is told how many more values of λ are solved or given up.</param>
    /// <param name="cancellation">Is looked at before each step.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public IReadOnlyList<Solution>[] Solve(Action<int> onSolved, CancellationToken cancellation)
    {
        for (int fit = 0; fit < batch.Count; fit++)
            active.Add(fit);
        SendOrders();
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            Evaluate();
            Judge();
            if (ended.Count > 0)
                onSolved(AdvanceEnded());
            if (active.Count == 0)
                break;
            Prepare(active);
            Descend();
        }

        AddInformation();
        return recorder.Paths;
    }

    private SolverState StartingState(Penalty penalty)
    {
        DoubleRows ByParameter() => workspace.NewRows(batch.Count, layout.Count);
        bool hasLeastSlopes = batch.Plans.Any(plan => plan.LeastSlopes is not null);
        var start = new SolverState
        {
            Blocks = layout.Blocks,
            Penalty = penalty,
            ParameterCount = layout.Count,
            Point = ByParameter(),
            Gradient = ByParameter(),
            Trial = batch.Parameters,
            TrialGradient = batch.Gradient,
            Pilot = ByParameter(),

            // With a stride of zero, all fits share one row of zeros.
            LeastSlopes = hasLeastSlopes ? ByParameter() : new(workspace.NewDoubles(layout.Count), stride: 0),
            Included = workspace.NewIntRows(batch.Count, layout.Blocks.Count),
            Orders = workspace.NewRows(batch.Count, Order.Count),
            Status = batch.Status,
            Fits = default,
        };
        workspace.Upload(start.Trial, [.. batch.Plans.Select(plan => plan.Start)]);
        workspace.Upload(start.Pilot, [.. batch.Plans.Select(plan => plan.Pilot ?? [])]);
        if (hasLeastSlopes)
            workspace.Upload(start.LeastSlopes, [.. batch.Plans.Select(plan => plan.LeastSlopes ?? [])]);
        return start;
    }

    private ReadOnlySpan<double> StatusOf(int fit) => status.AsSpan(fit * Status.Count, Status.Count);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Evaluate()
    {
        anchored.Clear();
        foreach (int fit in active.Fits)
            anchored.AddIf(controls[fit].WantsAnchor, fit);
        if (anchored.Count > 0)
            objective.Anchor(anchored.Send());

        // Floats come first, so that the fits which they hand over join the others in doubles.
        evaluated.Clear();
        if (Select(evaluated, Precision.Floats) is { } inFloats)
        {
            Evaluate(inFloats);
            foreach (int fit in evaluated[Precision.Floats].Fits)
                controls[fit].ReviewFloats(StatusOf(fit));
        }

        if (Select(evaluated, Precision.Doubles) is { } inDoubles)
            Evaluate(inDoubles);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Evaluate(FitList fits)
    {
        objective.Evaluate(fits);
        var review = new ReviewKernel { State = state with { Fits = fits } };
        workspace.Run(review, fits.Count, ReviewCostPerParameter * layout.Count);
        workspace.Download(state.Status.Start, status);
    }

    /// <summary>Lists the active fits of one precision; null if there are none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private FitList? Select(FitsByPrecision lists, Precision precision)
    {
        foreach (int fit in active.Fits)
        {
            if (controls[fit].Precision == precision)
                lists[precision].Add(fit);
        }

        return lists.CountIn(precision) > 0 ? lists[precision].Send() : null;
    }

    private void Descend()
    {
        descending.Clear();
        foreach (Precision precision in FitsByPrecision.Precisions)
        {
            if (Select(descending, precision) is { } fits)
                DescentLauncher.Run(workspace, state with { Fits = fits }, sets, largestSet, status);
        }
    }

    /// <summary>Lists the fits that end their λ with this evaluation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Judge()
    {
        ended.Clear();
        foreach (int fit in active.Fits)
        {
            if (controls[fit].Judge(StatusOf(fit)) is not { } ending)
                continue;
            if (ending == Ending.Converged && !objective.IsSettled(fit))
                continue;
            endings[fit] = ending;
            ended.Add(fit);
        }
    }

    /// <summary>
    /// Records the fits that ended a λ, and sends them on. Returns the number of λ solved or given up.
    /// </summary>
    private int AdvanceEnded()
    {
        bool[] endsPath = recorder.Record(ended, endings, controls, state, status);
        int done = 0;
        for (int place = 0; place < ended.Count; place++)
        {
            int fit = ended.Fits[place];
            done += endsPath[place] ? batch.Plans[fit].Lambdas.Count - controls[fit].Position : 1;
            controls[fit].Advance(endsPath[place]);
            if (controls[fit].Finished)
                active.Remove(fit);
        }

        return done;
    }

    private void SendOrders()
    {
        for (int fit = 0; fit < controls.Length; fit++)
            controls[fit].WriteOrders(orders.AsSpan(fit * Order.Count, Order.Count));
        workspace.Upload(state.Orders.Start, orders);
    }

    /// <summary>
    /// Carries out the orders: moves the fits, grows their working sets and brings their Hessians up to date.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Prepare(FitSubset fits)
    {
        SendOrders();
        state.Fits = fits.Send();
        if (Array.Exists(controls, control => control.WantsSecant))
        {
            var secant = new SecantKernel { State = state, Sets = sets };
            workspace.Run(secant, fits.Count, SecantCostPerCell * Capacity * Capacity);
        }

        workspace.Run(new PlanKernel { State = state, Sets = sets }, fits.Count, PlanCostPerParameter * layout.Count);
        workspace.Download(state.Status.Start, status);
        refreshed.Clear();
        changed.Clear();
        largestSet = 0;
        foreach (int fit in fits.Fits)
        {
            int size = (int)StatusOf(fit)[Status.SetSize];
            FitControl control = controls[fit];
            refreshed[control.Precision].AddIf(control.WantsRefresh, fit);
            changed[control.Precision].AddIf(control.Resize(size), fit);
            largestSet = Math.Max(largestSet, size);
        }

        if (largestSet > Capacity || Capacity == 0)
            Grow(largestSet);
        foreach (Precision precision in FitsByPrecision.Precisions)
        {
            if (changed.CountIn(precision) > 0)
                objective.Curvature(new(refreshed[precision].Send(), changed[precision].Send(), sets, largestSet));
        }
    }

    /// <summary>
    /// Makes room in every Hessian for a working set of a given size, and keeps the active fits' rows.
    /// </summary>
    private void Grow(int needed)
    {
        int wanted = needed + Math.Max(SpareRows, needed / RowsPerSpareRow);
        int capacity = Doubles.Pad(Math.Max(1, Math.Min(layout.CountInSolver, wanted)));
        MemoryBudget.Require(
            batch.Count * BytesPerFit(layout.Count, capacity) / 2,
            $"Fitting {needed:N0} coefficients at once",
            "Use a larger lambda or fewer covariates."
        );
        WorkingSets old = sets;
        int oldCapacity = Capacity;
        sets.RowsPerFit = capacity + SolverState.Vectors;
        sets.Rows = workspace.NewRows((long)batch.Count * sets.RowsPerFit, capacity);
        if (oldCapacity == 0)
            return;

        var copy = new CopyRowsKernel
        {
            Fits = state.Fits,
            Source = old.Rows,
            SourceRowsPerFit = old.RowsPerFit,
            Target = sets.Rows,
            TargetRowsPerFit = sets.RowsPerFit,
            Rows = oldCapacity,
            Length = oldCapacity,
            Pack = 0,
        };
        workspace.Run(copy, copy.Items);
        workspace.Free(old.Rows.Start);
    }

    /// <summary>
    /// A finished fit's arrays still hold its last evaluation, so one more pass gives the Hessians of all.
    /// </summary>
    private void AddInformation()
    {
        for (int fit = 0; fit < batch.Count; fit++)
            active.AddIf(recorder.WantsInformation(fit), fit);
        if (active.Count == 0)
            return;
        Prepare(active);
        recorder.AddInformation(active, state, sets);
    }
}
