using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Engine.Solvers;

/// <summary>Runs any number of fits of one model to one data set, in waves that suit the back end.</summary>
internal sealed class BatchRunner(Job job, IFitProblem problem, FitOptions options, int folds = 0)
{
    /// <summary>At one λ. A Newton fit that converges takes some tens at most.</summary>
    public const int MostNewtonSteps = 500;

    // The EM algorithm converges linearly, and slowly where intervals are wide.
    private const int MostEmSteps = 20_000;

    // Fits for each worker in a batch. Several workers wait for the last wave of each, so their batches are longer.
    private const int FitsOfLoneWorker = 96;
    private const int FitsOfEachWorker = 288;

    // For planning memory: a sparse fit's working set stays under twice its units, and few sets pass the second size.
    private const int SetSizePerUnit = 2;
    private const int LargestUsualSet = 1024;

    public Job Job => job;

    public Sampler Sampler { get; } = new(job.Workspace, problem.Population, options.Seed, folds);

    /// <summary>How many fits keep the back end busy, without their results taking much memory.</summary>
    public int BatchSize
    {
        get
        {
            int workers = job.Backend.Workers;
            int fitsPerWorker = workers == 1 ? FitsOfLoneWorker : FitsOfEachWorker;
            return workers * Math.Max(fitsPerWorker, job.Backend.WaveSize(problem.BytesPerFit));
        }
    }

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

        // The EM algorithm's Hessian is the complete-data information. A Newton fit from its end gives the observed
        // one.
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
        IReadOnlyList<Solution>[] paths = RunWaves(layout, penalty, plans, stage, kind, job.Backend.UsesFloats);
        int[] unfinished =
        [
            .. Enumerable.Range(0, plans.Count).Where(fit => paths[fit] is [.., { NeedsDoubles: true }]),
        ];
        if (unfinished.Length == 0)
            return paths;
        FitPlan[] again = Array.ConvertAll(unfinished, fit => plans[fit]);
        IReadOnlyList<Solution>[] inDoubles = RunWaves(layout, penalty, again, stage: null, kind, usesFloats: false);
        foreach ((int place, int fit) in unfinished.Index())
            paths[fit] = inDoubles[place];
        return paths;
    }

    private IReadOnlyList<Solution>[] RunWaves(
        ParameterLayout layout,
        Penalty penalty,
        IReadOnlyList<FitPlan> plans,
        string? stage,
        SolverKind kind,
        bool usesFloats
    )
    {
        int mostSteps = options.MaxIterations ?? (kind == SolverKind.Em ? MostEmSteps : MostNewtonSteps);
        int waves = CountWaves(layout, penalty, plans.Count);
        long total = plans.Sum(plan => (long)plan.Lambdas.Count);
        long done = 0;
        var results = new IReadOnlyList<Solution>[plans.Count];
        job.Backend.ForEach(waves, (index, workspace) =>
        {
            int first = (int)((long)plans.Count * index / waves);
            int end = (int)((long)plans.Count * (index + 1) / waves);
            var batch = new Batch(workspace, Sampler, [.. plans.Skip(first).Take(end - first)], layout.Count, kind);
            void OnSolved(int count) => job.Report(stage, Interlocked.Add(ref done, count), total);
            Objective objective = problem.CreateObjective(batch);
            var newton = new NewtonSolver(batch, objective, layout, penalty, mostSteps, usesFloats);
            newton.Solve(OnSolved, job.Cancellation).CopyTo(results, first);
        });
        return results;
    }

    /// <summary>As few as fit in memory, but one for each worker if there are fits enough.</summary>
    private int CountWaves(ParameterLayout layout, Penalty penalty, int fits)
    {
        bool isSparse = penalty.Lasso + penalty.Group != 0;
        int setSize = isSparse ? Math.Min(layout.Count, SetSizePerUnit * layout.Units) : layout.Blocks.Count;
        long solverBytes = NewtonSolver.BytesPerFit(layout.Count, Math.Min(setSize, LargestUsualSet));
        int waveSize = job.Backend.WaveSize(problem.BytesPerFit + solverBytes);
        return Math.Max((fits + waveSize - 1) / waveSize, Math.Min(fits, job.Backend.Workers));
    }
}
