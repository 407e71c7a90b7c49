using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics;

namespace GpuSurv.Families.Effects;

/// <summary>Fits a mixed or panel model, checks its quadrature, and bootstraps its clusters.</summary>
internal sealed class EffectEstimator : IDisposable
{
    // Fewer nodes cannot find both the mean and the spread of a posterior.
    private const int LeastNodes = 3;

    // Three refinements more than treble the nodes in each dimension. An integrand that needs more earns a warning.
    private const int MostRefinements = 3;

    // Some thirty times what a fit usually takes.
    private const int DefaultMostSteps = 500;

    // By the number of dimensions. The usual nodes pass the check on most data; the most keep the time of a fit, and of
    // its check, within reason.
    private static readonly int[] UsualNodes = [16, 8, 6, 5];
    private static readonly int[] MostNodes = [200, 60, 20, 12];

    private readonly EffectData data;
    private readonly EffectStructure structure;
    private readonly FitOptions options;
    private readonly Job job;
    private readonly EffectProblem problem;
    private readonly EffectBasis basis;
    private readonly int[] aliased;
    private readonly List<Integrator> integrators = [];

    private EffectEstimator(EffectData data, EffectStructure structure, FitOptions options, Job job)
    {
        this.data = data;
        this.structure = structure;
        this.options = options;
        this.job = job;
        problem = new EffectProblem(structure, data.Sample, data.Paths);
        for (int type = 0; type < data.Types.Length; type++)
            RequireEvents(type);
        aliased = AliasedCoefficients.Of(problem.Layout);
        basis = new EffectBasis(structure, data.Paths, aliased);
        if (!basis.IsIdentity)
            problem = new EffectProblem(structure, data.Sample, data.Paths, basis);
    }

    /// <param name="data">The clusters.</param>
    /// <param name="structure">The parameters.</param>
    /// <param name="nodes">In each dimension; null to raise them until more make no difference.</param>
    /// <param name="options">The bootstrap, the level and the most steps.</param>
    /// <param name="job">Has the back end, and takes the warnings.</param>
    public static FitResult Fit(EffectData data, EffectStructure structure, int? nodes, FitOptions options, Job job)
    {
        OptionChecks.Check(options);
        int usual = UsualNodes[structure.Dimensions - 1];
        int most = MostNodes[structure.Dimensions - 1];
        if (nodes < LeastNodes || nodes > most)
        {
            throw new InputException(
                $"The number of nodes must be from {LeastNodes} to {most} for these random effects, not {nodes}."
            );
        }

        using var estimator = new EffectEstimator(data, structure, options, job);
        SampleChecks.Check(data.Population, job);
        EffectStrata.CheckClusters(data, job);
        QuadratureFit fit = estimator.FitAndCheck(nodes ?? usual, nodes ?? most);
        return estimator.Describe(fit) with { Warnings = job.Warnings };
    }

    public void Dispose() => integrators.ForEach(integrator => integrator.Dispose());

    /// <summary>The log n! of a Poisson count, which the integrator leaves out.</summary>
    private static double LogFactorial(Episode episode) =>
        episode.Kind == EpisodeKind.Count ? SpecialFunctions.FactorialLn((int)episode.Count) : 0;

    private void RequireEvents(int type)
    {
        bool HasEvent(Episode episode) => episode.Type == type && episode.Kind != EpisodeKind.NoEvent;
        if (Array.Exists(problem.Layout.Episodes, HasEvent))
            return;
        string which = data.Types.Length > 1 ? $" of type '{data.Types[type]}'" : "";
        if (data.Total(episode => HasEvent(episode) ? 1 : 0) == 0)
            throw new InputException($"There are no events{which}, so no baseline can be estimated.");
        throw new InputException(
            $"Every event{which} was first seen after the last time that anybody was seen free of it, "
                + "so the baseline has no finite estimate."
        );
    }

    /// <summary>
    /// Fits, and refits on more nodes. Where that matters, the refit takes over and is checked in turn.
    /// </summary>
    private QuadratureFit FitAndCheck(int nodes, int mostNodes)
    {
        QuadratureFit fit = Conclude(Solve(nodes, new(structure.Start(), problem.StartJumps), "Fit"));
        for (int refinements = 0; fit.Solution.Summary.Converged; refinements++)
        {
            var start = new EffectPoint(structure.StartFrom(fit.Solution.Summary.Parameters), fit.Solution.Jumps);
            QuadratureFit finer = Solve(QuadratureCheck.Finer(fit.Nodes), start, "Quadrature check");
            QuadratureCheck check = Compare(fit, finer.Solution.Summary);
            if (!check.Matters || finer.Nodes > mostNodes || refinements == MostRefinements)
                return fit with { Check = check };
            fit = Conclude(finer);
        }

        return fit;
    }

    private QuadratureCheck Compare(QuadratureFit fit, Solution finer)
    {
        (double[], double) Numbers(Solution solution) => (Reported(solution), solution.LogLikelihood);
        double[] errors = EffectInference.Errors(structure, basis.Restore(fit.Solution));
        (double[], double)? refit = finer.Converged ? Numbers(finer) : null;
        return QuadratureCheck.Run(fit.Nodes, Numbers(fit.Solution.Summary), errors, _ => refit);
    }

    private FitResult Describe(QuadratureFit fit)
    {
        if (fit.Check?.Warning() is { } warning)
            job.Warn(warning);
        EffectSolution restored = basis.Restore(fit.Solution);
        FitResult result = EffectInference.Describe(data, structure, restored, aliased, options, job) with
        {
            LogLikelihood = fit.Solution.Summary.LogLikelihood - data.Total(LogFactorial),
            Quadrature = fit.Check,
        };
        if (!result.Converged)
            return result;
        EffectStrata.CheckEvents(data, problem, fit.Solution.Jumps, job);
        PredictedEffect[] effects = PosteriorEffects.At(fit.Integrator, fit.Solution.Point);
        result = new FittedEffects(data, problem, restored.Point, effects).AddTo(result);
        return options.Bootstrap > 0 ? ReplicateInference.Apply(result, Replicates(fit), options, job) : result;
    }

    private double[] Reported(Solution solution) => structure.Reported(basis.Restore(solution.Parameters));

    private QuadratureFit Solve(int nodes, EffectPoint start, string stage)
    {
        var integrator = new Integrator(problem.Layout, nodes, job.Workspace, job);
        integrators.Add(integrator);
        return new(nodes, integrator, Solver(problem, integrator, stage).Solve(start, aliased));
    }

    private QuadratureFit Conclude(QuadratureFit fit)
    {
        Sandwich OverUnits(double[][] directions, double[][] inverse)
        {
            double[][] scores = ClusterScores.Along(fit.Integrator, fit.Solution, directions);
            return new(data.Population.Units, scores, inverse, job.Backend.HostThreads);
        }

        Func<double[][], double[][], Sandwich>? sandwich = data.Population.NeedsSandwich ? OverUnits : null;
        return fit with
        {
            Solution = ProfileCovariance.Conclude(problem, fit.Solution, job, "Standard errors", sandwich),
        };
    }

    private EffectSolver Solver(EffectProblem sample, Integrator integrator, string? stage) =>
        new(sample, integrator, options.MaxIterations ?? DefaultMostSteps, job, stage);

    /// <summary>Each replicate's reported parameters, or none if it failed.</summary>
    private IEnumerable<double[]> Replicates(QuadratureFit fit)
    {
        double[] start = structure.StartFrom(fit.Solution.Summary.Parameters);
        double[] Refit(double[] weights, Workspace workspace)
        {
            // A replicate has a grid of its own, since its baseline can end sooner.
            var replicate = new EffectProblem(structure, data.Sample.Reweigh(weights), data.Paths, basis);
            using var integrator = new Integrator(replicate.Layout, fit.Nodes, workspace, job);
            EffectSolver solver = Solver(replicate, integrator, stage: null);
            EffectSolution solution = solver.Solve(new(start, replicate.StartJumps), aliased);
            Solution found = ProfileCovariance.Conclude(replicate, solution, job, stage: null).Summary;
            return found.Converged ? Reported(found) : [];
        }

        var sampler = new Sampler(job.Workspace, data.Population, options.Seed);
        return sampler.Replicates(job, "Bootstrap", options.Bootstrap, Refit);
    }

    /// <summary>A fit on some nodes, with the integrator that has them in place.</summary>
    private sealed record QuadratureFit(int Nodes, Integrator Integrator, EffectSolution Solution)
    {
        public QuadratureCheck? Check { get; init; }
    }
}
