using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// Proximal Newton steps in a trust region for a wave of fits, each along its own path of λ. A step is a fixed number
/// of launches and transfers for the whole wave. Given an EM algorithm's Q function, the same steps make up its M-step.
/// </summary>
internal sealed class NewtonSolver
{
    private const int SpareRows = 112;

    private readonly Batch batch;
    private readonly Workspace workspace;
    private readonly Objective objective;
    private readonly ParameterLayout layout;
    private readonly FitControl[] controls;
    private readonly List<Solution>[] solutions;
    private readonly FitSubset active;
    private readonly FitSubset anchored;
    private readonly FitSubset ended;
    private readonly FitSubset refreshed;
    private readonly FitSubset changed;
    private readonly double[] status;
    private readonly double[] orders;
    private readonly DoubleRows packed;
    private SolverState state;
    private WorkingSets sets;

    public NewtonSolver(Batch batch, Objective objective, ParameterLayout layout, Penalty penalty, int mostSteps)
    {
        this.batch = batch;
        workspace = batch.Workspace;
        this.objective = objective;
        this.layout = layout;
        int count = batch.Count;
        int size = layout.Count;
        controls =
        [
            .. batch.Plans.Select(plan => new FitControl(plan, objective.IsSurrogate, mostSteps, layout.CountInSolver)),
        ];
        solutions = [.. batch.Plans.Select(_ => new List<Solution>())];
        active = new(workspace, count);
        anchored = new(workspace, count);
        ended = new(workspace, count);
        refreshed = new(workspace, count);
        changed = new(workspace, count);
        status = new double[count * Status.Count];
        orders = new double[count * Order.Count];
        packed = workspace.NewRows(count, size);
        bool holds = batch.Plans.Any(plan => plan.LeastSlopes is not null);
        state = new SolverState
        {
            Blocks = layout.Blocks,
            Penalty = penalty,
            ParameterCount = size,
            Point = workspace.NewRows(count, size),
            Gradient = workspace.NewRows(count, size),
            Trial = batch.Parameters,
            TrialGradient = batch.Gradient,
            Pilot = workspace.NewRows(count, size),
            LeastSlopes = holds ? workspace.NewRows(count, size) : new(workspace.NewDoubles(size), 0),
            Included = workspace.NewIntRows(count, layout.Blocks.Count),
            Orders = workspace.NewRows(count, Order.Count),
            Status = batch.Status,
            Fits = default,
        };
        sets = new WorkingSets
        {
            Parameters = workspace.NewIntRows(count, size),
            Sizes = workspace.NewInts(count),
            Known = workspace.NewInts(count),
            Rough = workspace.NewInts(count),
            Rows = default,
            RowsPerFit = SolverState.Vectors,
        };
        workspace.Upload(state.Trial, [.. batch.Plans.Select(plan => plan.Start)]);
        workspace.Upload(state.Pilot, [.. batch.Plans.Select(plan => plan.Pilot ?? [])]);
        if (holds)
            workspace.Upload(state.LeastSlopes, [.. batch.Plans.Select(plan => plan.LeastSlopes ?? [])]);
    }

    private int Capacity => sets.RowsPerFit - SolverState.Vectors;

    /// <summary>The memory that the solver needs for a fit whose working set reaches a given size.</summary>
    public static long BytesPerFit(int parameterCount, long setSize) =>
        sizeof(double) * (8L * parameterCount + 2 * (setSize + SolverState.Vectors) * (setSize + 16));

    /// <summary>Each fit's solutions, by λ. A path ends with the first one that did not converge.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public IReadOnlyList<Solution>[] Solve(Action<int> onSolved, CancellationToken cancellation)
    {
        for (int fit = 0; fit < batch.Count; fit++)
            active.Add(fit);
        SendOrders();
        var endings = new Ending[batch.Count];
        while (true)
        {
            cancellation.ThrowIfCancellationRequested();
            Evaluate();
            ended.Clear();
            foreach (int fit in active.Fits)
            {
                if (
                    controls[fit].Judge(StatusOf(fit)) is { } ending
                    && (ending != Ending.Converged || objective.IsSettled(fit))
                )
                {
                    endings[fit] = ending;
                    ended.Add(fit);
                }
            }

            if (ended.Count > 0)
                onSolved(Record(endings));
            if (active.Count == 0)
                break;
            Prepare(active);
            workspace.Run(new DescendKernel { State = state, Sets = sets }, active.Count, 10L * Capacity * Capacity);
        }

        AddInformation();
        return solutions;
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
        state.Fits = active.Send();
        objective.Evaluate(state.Fits);
        workspace.Run(new ReviewKernel { State = state }, active.Count, 20L * layout.Count);
        workspace.Download(state.Status.Start, status);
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
            workspace.Run(new SecantKernel { State = state, Sets = sets }, fits.Count, 2L * Capacity * Capacity);
        workspace.Run(new PlanKernel { State = state, Sets = sets }, fits.Count, 60L * layout.Count);
        workspace.Download(state.Status.Start, status);
        refreshed.Clear();
        changed.Clear();
        int largest = 0;
        foreach (int fit in fits.Fits)
        {
            int size = (int)StatusOf(fit)[Status.SetSize];
            refreshed.AddIf(controls[fit].WantsRefresh, fit);
            changed.AddIf(controls[fit].Plan(size), fit);
            largest = Math.Max(largest, size);
        }

        if (largest > Capacity || Capacity == 0)
            Grow(largest);
        if (changed.Count > 0)
            objective.Curvature(new(refreshed.Send(), changed.Send(), sets, largest));
    }

    private void Grow(int needed)
    {
        int capacity = Doubles.Pad(
            Math.Max(1, Math.Min(layout.CountInSolver, needed + Math.Max(SpareRows, needed / 4)))
        );
        MemoryBudget.Require(
            batch.Count * BytesPerFit(layout.Count, capacity) / 2,
            $"Fitting {needed:N0} coefficients at once",
            "Use a larger lambda or fewer covariates."
        );
        WorkingSets old = sets;
        sets.RowsPerFit = capacity + SolverState.Vectors;
        sets.Rows = workspace.NewRows((long)batch.Count * sets.RowsPerFit, capacity);
        int rows = old.RowsPerFit - SolverState.Vectors;
        if (rows == 0)
            return;
        Copy(state.Fits, old.Rows, old.RowsPerFit, sets.Rows, sets.RowsPerFit, rows, rows, pack: false);
        workspace.Free(old.Rows.Start);
    }

    /// <summary>
    /// Keeps the solutions of the fits that ended a λ, and sends them on. Returns the number of λ settled.
    /// </summary>
    private int Record(Ending[] endings)
    {
        objective.Conclude(ended.Fits, status);
        int settled = 0;
        bool Kept(int fit) => endings[fit] != Ending.Converged || controls[fit].Position >= batch.Plans[fit].Approach;
        int[] fits = ended.Fits.ToArray();
        double[][] trials = fits.Any(Kept) ? Read(ended, state.Trial) : [];
        double[][] points = fits.Any(fit => endings[fit] != Ending.Converged) ? Read(ended, state.Point) : [];
        for (int place = 0; place < fits.Length; place++)
        {
            int fit = fits[place];
            FitControl control = controls[fit];
            if (Kept(fit))
            {
                double total = batch.Totals[fit];
                bool goesOn = endings[fit] == Ending.Converged && control.Position + 1 < batch.Plans[fit].Lambdas.Count;
                double[] kept =
                    batch.Plans[fit].DropsZeros && goesOn
                        ? layout.WithoutZeroCoefficients(trials[place])
                        : trials[place];
                double logLikelihood = -StatusOf(fit)[Status.Loss] * total;
                double heldOut = StatusOf(fit)[Status.HeldOut];
                solutions[fit]
                    .Add(
                        new(endings[fit], kept, logLikelihood, heldOut, total, control.Steps)
                        {
                            Position = control.Position,
                        }
                    );
                if (endings[fit] == Ending.Unbounded)
                {
                    solutions[fit][^1] = solutions[fit][^1] with
                    {
                        Runaways = layout.Runaways(points[place], trials[place]),
                    };
                }
            }

            bool last =
                endings[fit] != Ending.Converged
                || (Kept(fit) && batch.Plans[fit].IsLast?.Invoke(trials[place]) == true);
            settled += last ? batch.Plans[fit].Lambdas.Count - control.Position : 1;
            control.Advance(last);
            if (control.Finished)
                active.Remove(fit);
        }

        return settled;
    }

    private double[][] Read(FitSubset fits, DoubleRows rows)
    {
        Copy(fits.Send(), rows, 1, packed, 1, 1, layout.Count, pack: true);
        return workspace.Download(packed, fits.Count, layout.Count);
    }

    private void Copy(
        FitList fits,
        DoubleRows source,
        int sourceRows,
        DoubleRows target,
        int targetRows,
        int rows,
        int length,
        bool pack
    )
    {
        var copy = new CopyRowsKernel
        {
            Fits = fits,
            Source = source,
            SourceRowsPerFit = sourceRows,
            Target = target,
            TargetRowsPerFit = targetRows,
            Rows = rows,
            Length = length,
            Pack = pack ? 1 : 0,
        };
        workspace.Run(copy, copy.Items);
    }

    /// <summary>
    /// A finished fit's arrays still hold its last evaluation, so one more pass gives the Hessians of all.
    /// </summary>
    private void AddInformation()
    {
        for (int fit = 0; fit < batch.Count; fit++)
        {
            active.AddIf(
                batch.Plans[fit].WantsInformation && solutions[fit][^1].Ending is Ending.Converged or Ending.Unbounded,
                fit
            );
        }
        if (active.Count == 0)
            return;
        Prepare(active);
        int largest = active.Fits.ToArray().Max(fit => (int)StatusOf(fit)[Status.SetSize]);
        DoubleRows hessians = workspace.NewRows((long)active.Count * largest, largest);
        Copy(active.Send(), sets.Rows, sets.RowsPerFit, hessians, largest, largest, largest, pack: true);
        double[][] rows = workspace.Download(hessians, active.Count * largest, largest);
        double[][] gradients = Read(active, state.Gradient);
        int[] members = new int[batch.Count * sets.Parameters.Stride];
        workspace.Download(sets.Parameters.Start, members);
        for (int place = 0; place < active.Count; place++)
        {
            int fit = active.Fits[place];
            int size = (int)StatusOf(fit)[Status.SetSize];
            Solution last = solutions[fit][^1];
            var information = new Information(
                layout,
                last,
                members.AsSpan(fit * (int)sets.Parameters.Stride, size),
                rows.AsSpan(place * largest, size),
                gradients[place],
                places => batch.Plans[fit].WantsStrata ? objective.DescribeStrata(fit, places) : []
            );
            solutions[fit][^1] = information.Check(last, state.Penalty.Shape != PenaltyShape.Linear);
        }
    }
}
