using System.Runtime.CompilerServices;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Steps;

/// <summary>
/// Maximises the likelihood over the jumps, for each of a wave of fits with given linear predictors. Every stratum of
/// every fit takes its own steps and stops on its own, so the work is linear in the rows however many strata there are.
/// </summary>
internal sealed class StepSolver
{
    /// <summary>
    /// The gradient by each positive jump, and any that would raise a zero one, is at most this share of the jump's
    /// expected events over its size.
    /// </summary>
    public const double FineTolerance = 1e-10;

    // Small strata share their launches until a team has about this many segments, whose arrays still fit in its cache.
    private const int SegmentsPerTeam = 1024;

    private readonly Workspace workspace;
    private readonly StepProblem problem;
    private readonly StepBatch batch;
    private readonly ConjugateGradients iterations;

    // By baseline, as StepSupport has them.
    private readonly bool[][] infinite;
    private readonly int[][] latestFirst;

    // The baselines of a round that are scored, that want a direction, and that get it by iterating or by factorising.
    private readonly FitSubset scored;
    private readonly FitSubset directed;
    private readonly FitSubset iterative;
    private readonly List<int> factorised = [];

    // Many solvers never need these.
    private DirectWork? direct;
    private ProfileHessian? hessian;

    /// <param name="workspace">Holds the working arrays.</param>
    /// <param name="problem">The rows.</param>
    /// <param name="weights">For each fit, the rows' weights, which sum to about 1.</param>
    /// <param name="start">Gives a stratum of a fit its first jumps.</param>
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
        batch = new StepBatch(workspace, problem, weights.Count, predictor, cancellation);
        iterations = new ConjugateGradients(batch);
        All = new(workspace.Copy([.. Enumerable.Range(0, weights.Count)]), weights.Count);
        scored = batch.NewSubset();
        directed = batch.NewSubset();
        iterative = batch.NewSubset();
        infinite = new bool[batch.BaselineCount][];
        latestFirst = new int[batch.BaselineCount][];
        Prepare(weights, start);
    }

    public FitList All { get; }

    /// <summary>For each fit, by row of the design. The caller writes them before a solve.</summary>
    public DoubleRows Predictor => batch.Predictor;

    /// <summary>The loss's derivative by each linear predictor, at the last solution.</summary>
    public DoubleRows Residuals => batch.Residuals;

    /// <summary>Called at each scoring of the first baseline.</summary>
    public Action? OnTrial { get; set; }

    /// <summary>The second derivatives at the last solutions.</summary>
    public ProfileHessian Hessian => hessian ??= new(batch, iterations, () => Direct);

    private DirectWork Direct => direct ??= new(batch);

    /// <summary>
    /// Adds what <see cref="JumpHessian"/> needs of a baseline to a parcel, and returns the first entry.
    /// </summary>
    public int RequestHessian(int baseline, Parcel parcel) =>
        JumpHessian.Request(batch.RowsOf(baseline), batch.StateOf(baseline), parcel);

    public bool Converged(int fit)
    {
        foreach (StepControl control in batch.ControlsOf(fit))
        {
            if (!control.Converged)
                return false;
        }

        return true;
    }

    public double Loss(int fit)
    {
        double loss = 0;
        foreach (StepControl control in batch.ControlsOf(fit))
            loss += control.Loss;
        return loss;
    }

    /// <summary>By node; the first is zero, and some may be infinite.</summary>
    public double[] Jumps(int fit) => WithInfinities(fit, FiniteJumps(fit));

    /// <summary>As <see cref="Jumps"/>, for every fit in one go.</summary>
    public double[][] AllJumps()
    {
        var parcel = new Parcel(workspace);
        for (int fit = 0; fit < batch.FitCount; fit++)
            parcel.Add(batch.StateOfFit(fit).Jumps, problem.Tables.Rows.NodeCount);
        parcel.Fetch();
        double[] Of(int fit) => WithInfinities(fit, batch.ByNode([.. parcel.DoublesOf(fit)]));
        return [.. Enumerable.Range(0, batch.FitCount).Select(Of)];
    }

    /// <summary>As <see cref="Jumps"/>, with zero for an infinite jump.</summary>
    public double[] FiniteJumps(int fit) => batch.DownloadByNode(batch.StateOfFit(fit).Jumps);

    /// <summary>By node, as <see cref="StepState.Intensity"/>.</summary>
    public double[] Intensities(int fit) => batch.DownloadByNode(batch.StateOfFit(fit).Intensity);

    /// <summary>By segment, the loss's derivative by the linear predictor.</summary>
    public double[] ResidualsOf(int fit) => workspace.Download(Residuals[fit], problem.SegmentCount);

    /// <summary>By segment, exp of the linear predictor.</summary>
    public double[] Risks(int fit) => batch.DownloadBySegment(batch.StateOfFit(fit).Risk);

    /// <summary>By segment, the risk times the jumps in a stretch; zeros for a stretch that no row has.</summary>
    public double[] Spans(int fit, int stretch) => batch.DownloadBySegment(batch.StateOfFit(fit).Spans[stretch]);

    /// <summary>By row, its <see cref="Observation"/>: censored if its interval holds an infinite jump.</summary>
    public double[] Observations(int fit) => batch.DownloadByRow(batch.StateOfFit(fit).Events);

    /// <summary>Each row's log-likelihood, unweighted.</summary>
    public double[] LogLikelihoods(int fit) => batch.DownloadByRow(batch.StateOfFit(fit).LogLikelihoods);

    /// <summary>As <see cref="ProfileHessian.Derivatives"/>.</summary>
    public (double[] Residuals, double[] Gradient) Derivatives(double[] change, Doubles? column) =>
        Hessian.Derivatives(change, column);

    /// <summary>Writes the E-step's expected events at the last scoring, for each fit by row of the design.</summary>
    public void ExpectEvents(ReadOnlySpan<int> fits, DoubleRows events)
    {
        scored.Clear();
        foreach (int baseline in batch.BaselinesOf(fits))
            scored.Add(baseline);
        var kernel = new StepEventsKernel { Arrays = batch.For(scored), Events = events };
        workspace.Run(kernel, scored.Count, batch.ProductCost);
    }

    /// <summary>
    /// Solves some fits, each from where its last solution left it, to a tolerance as <see cref="StepControl.Begin"/>
    /// takes it.
    /// </summary>
    public void Solve(ReadOnlySpan<int> fits, Func<int, double> tolerance)
    {
        foreach (int fit in fits)
        {
            double goal = tolerance(fit);
            foreach (StepControl control in batch.ControlsOf(fit))
                control.Begin(goal);
        }

        SolveInTurns(batch.BaselinesOf(fits));
    }

    public void SolveAll(double tolerance) => Solve([.. Enumerable.Range(0, batch.FitCount)], _ => tolerance);

    /// <summary>Solves some fits' strata whose last solve failed, from the fewest jumps that their rows need.</summary>
    public void SolveAfresh(ReadOnlySpan<int> fits, Func<int, double> tolerance)
    {
        int[] failed = Array.FindAll(batch.BaselinesOf(fits), baseline => !batch.Controls[baseline].Converged);
        var weights = new Parcel(workspace);
        foreach (int baseline in failed)
            weights.Add(batch.StateOf(baseline).Weights, batch.RowsOf(baseline).Count);
        weights.Fetch();
        List<(Doubles, double[])> origins = [];
        foreach ((int entry, int baseline) in failed.Index())
        {
            var support = new StepSupport(batch.RowsOf(baseline), problem.Transform, [.. weights.DoublesOf(entry)]);
            origins.Add((batch.StateOf(baseline).Origin, support.Start(everywhere: false)));
            batch.Controls[baseline].Begin(tolerance(batch.FitOf(baseline)));
        }

        Parcel.Send(workspace, origins);
        SolveInTurns(failed);
    }

    /// <summary>
    /// Makes some fits' present jumps those that they return to after a failure or <see cref="Discard"/>.
    /// </summary>
    public void Keep(ReadOnlySpan<int> fits)
    {
        scored.Clear();
        foreach (int fit in fits)
            scored.Add(fit);
        StepState first = batch.StateOfFit(0);
        var kernel = new CopyRowsKernel
        {
            Fits = scored.Send(),
            Source = new(first.Jumps, first.ByNode.Stride),
            Target = new(first.Origin, first.ByNode.Stride),
            SourceRowsPerFit = StepState.NodeArrays,
            TargetRowsPerFit = StepState.NodeArrays,
            Rows = 1,
            Length = problem.Tables.Rows.NodeCount,
            Pack = 0,
        };
        workspace.Run(kernel, kernel.Items, kernel.Length);
    }

    public void Discard(int fit)
    {
        foreach (StepControl control in batch.ControlsOf(fit))
            control.Discard();
    }

    private double[] WithInfinities(int fit, double[] jumps)
    {
        foreach (int baseline in batch.BaselinesOf([fit]))
        {
            int earlier = batch.RowsOf(baseline).EarlierJumps;
            for (int k = 1; k < infinite[baseline].Length; k++)
            {
                if (infinite[baseline][k])
                    jumps[earlier + k] = double.PositiveInfinity;
            }
        }

        return jumps;
    }

    /// <summary>Sends every fit's support and first jumps. On the CPU they go a fit at a time.</summary>
    private void Prepare(IReadOnlyList<double[]> weights, Func<StepSupport, double[]> start)
    {
        long lengthPerFit = 3L * (problem.Tables.Rows.RowCount + problem.Tables.Rows.NodeCount);
        int together = workspace is DeviceWorkspace ? (int)Math.Max(1, Parcel.UsualCapacity / lengthPerFit) : 1;
        foreach (int[] fits in Enumerable.Range(0, weights.Count).Chunk(together))
        {
            var arrays = Threading.Map(fits.Length, workspace.SpareThreads, place =>
                FirstArrays(fits[place], problem.Supports(weights[fits[place]]), start)
            );
            Parcel.Send(workspace, [.. arrays.SelectMany(ofFit => ofFit)]);
        }
    }

    private (Doubles, double[])[] FirstArrays(int fit, StepSupport[] supports, Func<StepSupport, double[]> start)
    {
        foreach ((int baseline, StepSupport support) in batch.BaselinesOf([fit]).Zip(supports))
        {
            infinite[baseline] = support.Infinite;
            latestFirst[baseline] = support.LatestFirst;
        }

        StepTables tables = problem.Tables;
        StepState state = batch.StateOfFit(fit);
        return
        [
            (state.Weights, tables.JoinByRow(s => supports[s].Weights)),
            (state.Events, tables.JoinByRow(s => supports[s].Events)),
            (state.Windows, tables.JoinByRow(s => supports[s].Windows)),
            (state.Kept, tables.JoinByNode(s => supports[s].Kept)),
            (state.Free, tables.JoinByNode(s => supports[s].Free)),
            (state.Origin, tables.JoinByNode(s => start(supports[s]))),
        ];
    }

    /// <summary>
    /// Baselines share little, so no more take turns than can run at once: the rest would only push them out of the
    /// cache.
    /// </summary>
    private void SolveInTurns(ReadOnlySpan<int> baselines)
    {
        long strataPerTeam = (long)SegmentsPerTeam * problem.StratumCount / problem.Tables.Rows.SegmentCount;
        long together = workspace.Teams * Math.Clamp(strataPerTeam, 1, problem.StratumCount);
        while (baselines.Length > 0)
        {
            int count = (int)Math.Min(together, baselines.Length);
            SolveTogether(baselines[..count]);
            baselines = baselines[count..];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveTogether(ReadOnlySpan<int> baselines)
    {
        batch.Focus(baselines);
        while (WriteOrders(baselines))
        {
            batch.SendOrders();
            if (scored.Count > 0)
            {
                batch.Score(scored);
                if (scored.Fits[0] == 0)
                    OnTrial?.Invoke();
            }

            if (directed.Count > 0)
                FindDirections();
            else
                batch.ReadStatus();
            foreach (int baseline in baselines)
            {
                if (!batch.Controls[baseline].Finished)
                    batch.Controls[baseline].Judge(batch.StatusOf(baseline));
            }
        }
    }

    /// <summary>Sorts the unfinished baselines by what they want next. False if there are none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool WriteOrders(ReadOnlySpan<int> baselines)
    {
        directed.Clear();
        scored.Clear();
        foreach (int baseline in baselines)
        {
            StepControl control = batch.Controls[baseline];
            if (control.Finished)
                continue;
            control.WriteOrders(batch.OrdersOf(baseline));
            scored.AddIf(!control.WantsDirection, baseline);
            directed.AddIf(control.WantsDirection && control.HasStep, baseline);
        }

        foreach (int baseline in baselines)
            directed.AddIf(
                batch.Controls[baseline] is { Finished: false, WantsDirection: true, HasStep: false },
                baseline
            );

        return directed.Count + scored.Count > 0;
    }

    /// <summary>Gives each directed baseline its step, by factorising or by iterating, and reads the status.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FindDirections()
    {
        batch.ChooseSets(directed);
        iterative.Clear();
        factorised.Clear();
        bool knowsSetSizes = false;
        int begun = 0;
        foreach (int baseline in directed.Fits)
        {
            bool mayFactorise = batch.OrdersOf(baseline)[StepOrder.LargestDirect] > 0;
            if (mayFactorise && !knowsSetSizes)
            {
                batch.ReadStatus();
                knowsSetSizes = true;
            }

            if (mayFactorise && batch.IsDirect(baseline))
            {
                factorised.Add(baseline);
                continue;
            }

            iterative.Add(baseline);
            begun += batch.Controls[baseline].HasStep ? 1 : 0;
        }

        if (factorised.Count > 0)
            Direct.FindSteps(factorised, latestFirst);

        // A list that is on the back end already need not be sent. Those that have begun a step lead both.
        FitSubset iterating = factorised.Count == 0 ? directed : iterative;
        if (begun > 0)
            batch.Multiply(iterating, ofStep: true, begun);
        if (iterating.Count > 0)
            iterations.Solve(iterating);
    }
}
