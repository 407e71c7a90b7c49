namespace GpuSurv;

/// <summary>Runs any number of fits of one model to one data set, in waves that suit the back end.</summary>
internal sealed class BatchRunner(Job job, IFitProblem problem, FitOptions options, int folds = 0)
{
    public Job Job => job;

    public Sampler Sampler { get; } = new(job.Workspace, problem.Population, options.Seed, folds);

    /// <summary>
    /// How many fits keep the back end busy, without their results taking much memory. Several workers wait for the
    /// last of them, and so want more.
    /// </summary>
    public int BatchSize =>
        job.Backend.Workers * Math.Max(job.Backend.Workers == 1 ? 96 : 288, job.Backend.WaveSize(problem.BytesPerFit));

    /// <summary>One fit with no penalty, to the fine tolerance and with its observed information.</summary>
    public Solution Fit(ParameterLayout layout, double[] start) => Polish(layout, default, new FitPlan(start));

    /// <summary>
    /// One fit at one λ, to the fine tolerance and with its observed information, whatever the solver.
    /// </summary>
    public Solution Polish(ParameterLayout layout, Penalty penalty, FitPlan plan)
    {
        plan = plan with { Tolerance = FitPlan.FineTolerance, WantsInformation = true, WantsStrata = true };
        Solution solution = Run(layout, penalty, [plan])[0][^1];
        if (options.Solver == SolverKind.Newton || !solution.Converged)
            return solution;
        plan = plan with
        {
            Start = solution.Parameters,
            Pilot = plan.OneStep ? plan.Pilot : null,
            Lambdas = [plan.Lambdas[^1]],
            Approach = 0,
        };
        return Run(layout, penalty, [plan], solver: SolverKind.Newton)[0][^1] with { Steps = solution.Steps };
    }

    /// <summary>Each plan's solutions, by λ. With a stage named, progress is reported under it.</summary>
    public IReadOnlyList<Solution>[] Run(
        ParameterLayout layout,
        Penalty penalty,
        IReadOnlyList<FitPlan> plans,
        string? stage = null,
        SolverKind? solver = null
    )
    {
        SolverKind kind = solver ?? options.Solver;
        int mostSteps = options.MaxIterations ?? (kind == SolverKind.Em ? 20_000 : 500);
        int setSize =
            penalty.Lasso + penalty.Group == 0 ? layout.Blocks.Count : Math.Min(layout.Count, 2 * layout.Units);
        int wave = job.Backend.WaveSize(
            problem.BytesPerFit + NewtonSolver.BytesPerFit(layout.Count, Math.Min(setSize, 1024))
        );
        int waves = Math.Max((plans.Count + wave - 1) / wave, Math.Min(plans.Count, job.Backend.Workers));
        long total = plans.Sum(plan => (long)plan.Lambdas.Count);
        long done = 0;
        var results = new IReadOnlyList<Solution>[plans.Count];
        job.Backend.ForEach(waves, (index, workspace) =>
        {
            int first = (int)((long)plans.Count * index / waves);
            int end = (int)((long)plans.Count * (index + 1) / waves);
            var batch = new Batch(workspace, Sampler, [.. plans.Skip(first).Take(end - first)], layout.Count, kind);
            void OnSolved(int count) => job.Report(stage, Interlocked.Add(ref done, count), total);
            new NewtonSolver(batch, problem.CreateObjective(batch), layout, penalty, mostSteps)
                .Solve(OnSolved, job.Cancellation)
                .CopyTo(results, first);
        });
        return results;
    }
}
