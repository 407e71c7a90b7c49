using MathNet.Numerics;

namespace GpuSurv;

/// <summary>Fits a mixed or panel model, checks its quadrature, and bootstraps its clusters.</summary>
internal sealed class EffectEstimator
{
    private const int LeastNodes = 3,
        MostRefinements = 3;

    // By the number of dimensions.
    private static readonly int[] UsualNodes = [16, 8, 6, 5],
        MostNodes = [200, 60, 20, 12];

    private readonly EffectData data;
    private readonly EffectStructure structure;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly EffectProblem problem;
    private readonly EffectBasis basis;
    private readonly int[] aliased;

    private EffectEstimator(EffectData data, EffectStructure structure, FitOptions options, Job job)
    {
        (this.data, this.structure, this.options, this.job) = (data, structure, options, job);
        problem = new EffectProblem(structure, data.Sample, data.Paths);
        for (int type = 0; type < data.Types.Length; type++)
        {
            if (
                Array.Exists(problem.Layout.Episodes, episode =>
                    episode.Type == type && episode.Kind != EpisodeKind.Quiet
                )
            )
                continue;
            string which = data.Types.Length > 1 ? $" of type '{data.Types[type]}'" : "";
            throw new InputException(
                double.IsFinite(problem.Ends[type])
                    ? $"Every event{which} was first seen after the last time that anybody was seen free of it, so the baseline has no finite estimate."
                    : $"There are no events{which}, so no baseline can be estimated."
            );
        }

        aliased = EffectData.Aliased(problem.Layout);
        basis = new EffectBasis(structure, data.Paths, aliased);
        if (!basis.IsIdentity)
            problem = new EffectProblem(structure, data.Sample, data.Paths, basis);
    }

    private Population Units => new(data.Sample.Weights, new bool[data.Sample.Weights.Length]);

    public static FitResult Fit(EffectData data, EffectStructure structure, int? nodes, FitOptions options, Job job)
    {
        OptionChecks.Check(options);
        if (options.Solver != SolverKind.Newton)
            throw new InputException($"The {data.Kind.Name} model has only the Newton solver.");
        int dimensions = structure.Dimensions,
            most = MostNodes[dimensions - 1];
        if (nodes < LeastNodes || nodes > most)
            throw new InputException(
                $"The number of nodes must be from {LeastNodes} to {most} for these random effects, not {nodes}."
            );
        return new EffectEstimator(data, structure, options, job).Run(
            nodes ?? UsualNodes[dimensions - 1],
            nodes ?? most
        );
    }

    private FitResult Run(int nodes, int mostNodes)
    {
        Attempt fit = Solve(nodes, new(structure.Start(), problem.StartJumps), "Fit").Concluded();
        QuadratureCheck? check = null;
        double factorials = data.Total(episode =>
            episode.Kind == EpisodeKind.Count ? SpecialFunctions.FactorialLn((int)episode.Count) : 0
        );
        for (int round = 0; fit.Solution.Summary.Converged; round++)
        {
            Attempt finer = Solve(
                QuadratureCheck.Finer(nodes),
                fit.Solution.Point with
                {
                    Parameters = OffZero(fit.Solution.Summary.Parameters),
                },
                "Quadrature check"
            );
            double[] errors = EffectInference.Errors(structure, basis.Restore(fit.Solution));
            check = QuadratureCheck.Run(nodes, Numbers(fit), errors, _ =>
                finer.Solution.Summary.Converged ? Numbers(finer) : null
            );
            if (!check.Matters || check.MoreNodes > mostNodes || round == MostRefinements)
                break;
            (fit, nodes, check) = (finer.Concluded(), check.MoreNodes, null);
        }

        if (check?.Warning() is { } warning)
            job.Warn(warning);
        Units.WarnOfSamplingWeights(job);
        EffectSolution restored = basis.Restore(fit.Solution);
        FitResult result = EffectInference.Describe(data, structure, restored, aliased, options, job) with
        {
            LogLikelihood = fit.Solution.Summary.LogLikelihood - factorials,
            Quadrature = check,
        };
        if (result.Converged)
        {
            var posterior = PosteriorEffects.At(fit.Integrator, fit.Solution.Point);
            result = result with { RandomEffects = EffectBaselines.Describe(problem, restored.Point, data, posterior) };
            if (options.Bootstrap > 0)
                result = EffectInference.WithReplicates(
                    result,
                    Replicates(nodes, OffZero(fit.Solution.Summary.Parameters)),
                    options,
                    job
                );
        }

        return result with
        {
            Warnings = job.Warnings,
        };
    }

    private (double[] Estimates, double LogLikelihood) Numbers(Attempt fit) =>
        (Reported(fit.Solution.Summary), fit.Solution.Summary.LogLikelihood);

    private double[] Reported(Solution solution) => structure.Reported(basis.Restore(solution.Parameters));

    /// <summary>A refit must be able to leave a variance of zero, where the gradient always vanishes.</summary>
    private double[] OffZero(double[] parameters) =>
        [
            .. parameters.Select(
                (value, j) =>
                    j >= structure.Columns.Length
                    && structure.Loadings[j - structure.Columns.Length].IsDiagonal
                    && value == 0
                        ? 0.1
                        : value
            ),
        ];

    private Attempt Solve(int nodes, EffectPoint start, string stage)
    {
        var integrator = new Integrator(problem.Layout, nodes, job.Workspace, job);
        EffectSolver solver = Solver(problem, integrator, stage);
        return new(solver.Solve(start, aliased), integrator, solver);
    }

    private EffectSolver Solver(EffectProblem sample, Integrator integrator, string? stage = null) =>
        new(sample, integrator, options.MaxIterations ?? 500, job, stage);

    /// <summary>
    /// Each replicate's reported parameters, or none if it failed. Its grid is its own, since its baseline can end
    /// sooner.
    /// </summary>
    private IEnumerable<double[]> Replicates(int nodes, double[] start)
    {
        var sampler = new Sampler(job.Workspace, Units, options.Seed);
        return sampler.Replicates(job, "Bootstrap", options.Bootstrap, (counts, workspace) =>
        {
            var replicate = new EffectProblem(structure, data.Sample.Reweigh(counts), data.Paths, basis);
            EffectSolver solver = Solver(replicate, new Integrator(replicate.Layout, nodes, workspace, job));
            solver.Solve(new(start, replicate.StartJumps), aliased);
            Solution found = solver.Conclude().Summary;
            return found.Converged ? Reported(found) : [];
        });
    }

    private sealed record Attempt(EffectSolution Solution, Integrator Integrator, EffectSolver Solver)
    {
        public Attempt Concluded() => this with { Solution = Solver.Conclude() };
    }
}
