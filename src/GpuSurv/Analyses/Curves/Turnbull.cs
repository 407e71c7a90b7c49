namespace GpuSurv;

/// <summary>
/// Turnbull's estimate for some rows: the step function of the transformation model with no covariates.
/// </summary>
internal sealed class Turnbull
{
    private readonly StepProblem problem;
    private readonly double[] weights;
    private readonly double[] jumps;
    private readonly CancellationToken cancellation;

    // The jumps that carry mass. The last is infinite, or else stands for all that lies beyond the last visit.
    private readonly List<int> falls = [];

    public Turnbull(
        Workspace workspace,
        IntervalData data,
        int[] rows,
        CancellationToken cancellation,
        Action? onTrial = null
    )
    {
        problem = new StepProblem(workspace, data, rows, Transform.ProportionalHazards);
        this.cancellation = cancellation;
        weights = Array.ConvertAll(rows, row => data.Weights[row]);
        double subjects = Subjects = weights.Sum();
        using Workspace scope = workspace.Scope();
        var solver = new StepSolver(
            scope,
            problem,
            [Array.ConvertAll(weights, weight => weight / subjects)],
            support => support.Start(everywhere: false),
            cancellation
        );
        solver.OnTrial = onTrial;
        solver.SolveAll(StepSolver.FineTolerance);
        jumps = solver.Jumps(0);
        Converged = solver.Converged(0);
        LogLikelihood = -solver.Loss(0) * subjects + 0.0;
        for (int k = 1; k < jumps.Length && double.IsFinite(jumps[k - 1]); k++)
        {
            if (jumps[k] > 0 || k == jumps.Length - 1)
                falls.Add(k);
        }

        JumpGrid grid = problem.ByStratum[0].Grid;
        double[] survival = SurvivalAtFalls(jumps);
        Steps = [.. falls.Select((k, step) => new CurveStep(grid.Lefts[k - 1], grid.Rights[k - 1], survival[step]))];
    }

    public double Subjects { get; }

    public double LogLikelihood { get; }

    public bool Converged { get; }

    public CurveStep[] Steps { get; }

    /// <summary>
    /// The steps with a pointwise percentile band, and the number of replicates that did not converge.
    /// </summary>
    public (CurveStep[] Steps, int Failed) Band(Job job, string stage, int replicates, double level, long seed)
    {
        var population = new Population(weights, new bool[weights.Length]);
        population.WarnOfSamplingWeights(job);
        var sampler = new Sampler(job.Workspace, population, seed);
        Percentiles[] limits = Array.ConvertAll(Steps, _ => new Percentiles(replicates, level));
        int wave = job.Backend.WaveSize(problem.BytesPerFit);
        int count = 0;
        IReadOnlyList<double[]> Compute(int[] items)
        {
            double[][] curves = new double[items.Length][];
            int size = Math.Min(wave, (items.Length + job.Backend.Workers - 1) / job.Backend.Workers);
            int[][] waves = [.. items.Chunk(size)];
            job.Backend.ForEach(waves.Length, (index, workspace) =>
                Refit(workspace, sampler, waves[index]).CopyTo(curves, index * size)
            );
            return curves;
        }

        foreach (double[] curve in job.Map(stage, replicates, wave * job.Backend.Workers, Compute))
        {
            count += curve.Length > 0 ? 1 : 0;
            for (int step = 0; step < curve.Length; step++)
                limits[step].Add(curve[step]);
        }

        CurveStep WithBand(CurveStep step, int place)
        {
            (double lower, double upper) = limits[place].Interval(count);
            return step with { Lower = lower, Upper = upper };
        }

        return (count < 2 ? Steps : [.. Steps.Select(WithBand)], replicates - count);
    }

    private double[][] Refit(Workspace workspace, Sampler sampler, int[] items)
    {
        DoubleRows drawn = sampler
            .Draw(workspace, Array.ConvertAll(items, item => new FitPlan([]) { Replicate = item + 1 }))
            .Weights;
        var solver = new StepSolver(
            workspace,
            problem,
            workspace.Download(drawn, items.Length, weights.Length),
            support => support.Start(jumps),
            cancellation
        );
        solver.SolveAll(1e-8);
        return [.. items.Select((_, fit) => solver.Converged(fit) ? SurvivalAtFalls(solver.Jumps(fit)) : [])];
    }

    private double[] SurvivalAtFalls(double[] sizes)
    {
        double[] survival = new double[falls.Count];
        double hazard = 0;
        for (int k = 1, step = 0; step < survival.Length; k++)
        {
            hazard += sizes[k];
            if (k == falls[step])
                survival[step++] = double.IsFinite(problem.ByStratum[0].Grid.Rights[k - 1]) ? Math.Exp(-hazard) : 0;
        }

        return survival;
    }
}
