using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Resampling;
using GpuSurv.Contracts;
using GpuSurv.Engine.Penalties;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Selecting;

/// <summary>Penalised selection for any model: the path, the choice of λ, the reported fit and its bootstrap.</summary>
internal sealed class Selector
{
    // A path that is fitted in stretches ends once it has this many points past the best.
    private const int Patience = 5;

    private readonly Likelihood likelihood;
    private readonly SelectOptions options;
    private readonly Job job;
    private readonly BatchRunner runner;
    private readonly PenaltyTargets targets;
    private readonly PathFitter fitter;
    private readonly ParameterCounter counter;
    private readonly bool tunes;

    private Selector(Likelihood likelihood, SelectOptions options, Job job)
    {
        this.likelihood = likelihood;
        this.options = options;
        this.job = job;
        tunes = options.Lambdas?.Distinct().Count() != 1;
        PenaltyRecipe recipe = PenaltyRecipe.For(options);
        bool grouped = options.Penalty is PenaltyKind.GroupLasso or PenaltyKind.SparseGroupLasso;
        targets = new PenaltyTargets(likelihood, options, grouped);
        int folds = tunes && Tuning.UsesFolds(options.Tune) ? options.Folds : 0;
        runner = new BatchRunner(job, likelihood, options, folds);
        fitter = new PathFitter(likelihood, runner, recipe, targets, options.OneStep);
        counter = new ParameterCounter(likelihood, runner, fitter.Null);
    }

    private int Folds => runner.Sampler.Folds;

    /// <param name="likelihood">The model.</param>
    /// <param name="options">The penalty and its tuning.</param>
    /// <param name="job">Where to compute.</param>
    /// <param name="firstEntrants">
    /// For far more columns than subjects, where the end of the default path costs more than all the rest. The path
    /// first goes down to where this many columns would enter if each were alone, and goes on only while its best point
    /// lies near its end.
    /// </param>
    public static FitResult Select(Likelihood likelihood, SelectOptions options, Job job, int? firstEntrants = null)
    {
        OptionChecks.Check(options);
        if (options.Tune == TuningRule.Sgcv && likelihood.Population.NeedsSandwich)
        {
            throw new InputException(
                "SGCV counts independent subjects, so it does not work with clusters, sampling weights or sandwich "
                    + "errors. Tune by cv, cv-1se, aic or bic."
            );
        }

        SampleChecks.Check(likelihood.Population, job);
        return new Selector(likelihood, options, job).Run(firstEntrants);
    }

    private FitResult Run(int? firstEntrants)
    {
        if (!fitter.Null.Converged)
            return FitDescription.Finish(Describe(fitter.Null), likelihood, fitter.Null, job);
        (double[] lambdas, IReadOnlyList<Solution>[] paths) = PathsOfWholeData(firstEntrants);
        PathPoint[] path = Tuning.Assess(likelihood, counter, lambdas, paths);
        int chosen = tunes && paths[0][0].Converged ? Choose(path, paths, lambdas.Length) : 0;
        Solution solution = paths[0][chosen];
        if (solution.Converged)
            solution = fitter.Polish(solution, lambdas[chosen]);
        FitResult result = Describe(solution) with { Selection = Summary(lambdas[chosen], path) };
        if (options.Bootstrap > 0 && solution.Converged)
            result = WithBootstrap(result, solution, lambdas, chosen);
        return FitDescription.Finish(result, likelihood, solution, job);
    }

    private Selection Summary(double lambda, PathPoint[] path) =>
        new(options.Penalty, lambda, path)
        {
            Tune = tunes ? options.Tune : null,
            Folds = Folds > 0 ? Folds : null,
            Alpha = fitter.Recipe.Alpha,
            Gamma = fitter.Recipe.Gamma,
            Steepness = fitter.Recipe.Steepness,
        };

    private FitResult WithBootstrap(FitResult result, Solution solution, double[] lambdas, int chosen)
    {
        IEnumerable<Solution> Refit(int[] replicates) =>
            options.Retune ? Retune(replicates, lambdas) : fitter.Refit(replicates, lambdas[..(chosen + 1)], solution);
        int fitsPerReplicate = options.Retune ? 1 + Folds : 1;
        int together = runner.BatchSize / fitsPerReplicate;
        return Bootstrap.Apply(result, likelihood, job, solution.Parameters, options, together, Refit);
    }

    private FitResult Describe(Solution solution)
    {
        FitResult result = FitDescription.Of(likelihood, solution, targets.LeftOut, options, job);
        RunawayHold.Warn(likelihood, solution, job);
        likelihood.ReviewPenalised(solution, job);
        return result with { Coefficients = [.. result.Coefficients.Select(WithNote)] };

        Coefficient WithNote(Coefficient coefficient, int j)
        {
            if (coefficient.Note is not null)
                return coefficient;
            if (targets.Free.Contains(j))
                return coefficient with { Note = "unpenalised" };
            return solution.Held.Contains(j) ? coefficient with { Note = RunawayHold.Note } : coefficient;
        }
    }

    /// <summary>The values of λ, and the paths along them of the whole data and then of each fold.</summary>
    private (double[] Lambdas, IReadOnlyList<Solution>[] Paths) PathsOfWholeData(int? firstEntrants)
    {
        string stage = Folds > 0 ? "Cross-validation" : "Path";
        if (options.Lambdas is null && firstEntrants is { } entrants)
            return PathsInStretches(entrants, stage);
        double[] lambdas = options.Lambdas is { } given
            ? [.. given.Distinct().OrderDescending()]
            : fitter.DefaultLambdas();
        return (lambdas, Paths([0], lambdas, stage));
    }

    /// <summary>
    /// For each replicate in turn, the path of the whole sample and then of each fold, all in one batch.
    /// </summary>
    private IReadOnlyList<Solution>[] Paths(int[] replicates, double[] lambdas, string? stage) =>
        fitter.Paths(Samples(replicates), lambdas, stage, untilSaturated: options.Lambdas is null);

    /// <summary>The fold −1 stands for the whole sample.</summary>
    private (int Replicate, int Fold)[] Samples(int[] replicates) =>
        [.. replicates.SelectMany(replicate => Enumerable.Range(-1, 1 + Folds).Select(fold => (replicate, fold)))];

    /// <summary>Goes down the default path only as far as the best point is near its end.</summary>
    private (double[] Lambdas, IReadOnlyList<Solution>[] Paths) PathsInStretches(int firstEntrants, string stage)
    {
        double[] all = fitter.DefaultLambdas();
        double entry = fitter.EntryLambda(firstEntrants);
        double[] lambdas = all[..Math.Max(2 * Patience, all.Count(lambda => lambda >= entry))];
        IReadOnlyList<Solution>[] paths = Paths([0], lambdas, stage);

        // The rule of one standard error steps back from the best point, so that is the one to find.
        TuningRule rule = options.Tune == TuningRule.OneStandardError ? TuningRule.CrossValidation : options.Tune;
        while (true)
        {
            PathPoint[] path = Tuning.Assess(likelihood, counter, lambdas, paths);
            int wanted = Math.Min(all.Length, Tuning.Choose(path, rule) + 1 + Patience);
            if (path.Length != lambdas.Length || wanted <= lambdas.Length)
                return (lambdas, paths);
            paths = fitter.Continue(Samples([0]), paths, all[lambdas.Length..wanted], stage);
            lambdas = all[..wanted];
        }
    }

    /// <summary>The position of the chosen λ, with warnings about the choice.</summary>
    private int Choose(PathPoint[] path, IReadOnlyList<Solution>[] paths, int wanted)
    {
        int chosen = Tuning.Choose(path, options.Tune);
        string? failure = FailureAfter(path.Length, paths);
        if (chosen < 0)
        {
            string? cause = path.Length == 0 ? failure : "the criterion is never finite";
            throw new InputException(
                $"No lambda can be tuned on these data: {cause}. Try more folds, or tune by aic or bic."
            );
        }

        if (path.Length < wanted)
        {
            string cause = failure is null
                ? "Beyond that, fits merely reproduce their data"
                : $"At the next, {failure}";
            job.Warn($"The path ends after {path.Length} of {wanted} values of lambda. {cause}.");
        }

        if (chosen == path.Length - 1 && path[chosen].Lambda > 0 && path[chosen].Selected > 0)
            job.Warn("The chosen lambda is the smallest on the path, so a smaller one may be better still.");
        if (options.Tune == TuningRule.Sgcv)
        {
            job.Warn(
                "SGCV is computed as Wu and Cook (2015) print it, and is erratic in their own simulations. "
                    + "Prefer cross-validation."
            );
        }

        return chosen;
    }

    /// <summary>Which sample failed straight after some points of the path, and why. Null if none did.</summary>
    private string? FailureAfter(int points, IReadOnlyList<Solution>[] paths)
    {
        int failed = Array.FindIndex(paths, fits => !fits[^1].Converged && fits.Count == points + 1);
        if (failed < 0)
            return null;
        string sample = failed == 0 ? "for the whole data" : $"without fold {failed}";
        return $"{sample}, {FitDescription.Reason(likelihood, paths[failed][^1])}";
    }

    /// <summary>Each replicate's solution at the λ that its own folds choose.</summary>
    private IEnumerable<Solution> Retune(int[] replicates, double[] lambdas)
    {
        IEnumerable<IReadOnlyList<Solution>[]> byReplicate = Paths(replicates, lambdas, null).Chunk(1 + Folds);
        return fitter.Confirm([.. replicates.Zip(byReplicate, Tune)]);

        (int Replicate, double Lambda, Solution Point) Tune(int replicate, IReadOnlyList<Solution>[] paths)
        {
            int chosen = Tuning.Choose(Tuning.Assess(likelihood, counter, lambdas, paths), options.Tune);
            if (chosen < 0)
                return (replicate, 0, paths[0][0] with { Ending = Ending.Stalled });
            return (replicate, lambdas[chosen], paths[0][chosen]);
        }
    }
}
