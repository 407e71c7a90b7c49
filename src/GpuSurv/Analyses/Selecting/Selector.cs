namespace GpuSurv;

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
        targets = new PenaltyTargets(
            likelihood,
            options,
            options.Penalty is PenaltyKind.GroupLasso or PenaltyKind.SparseGroupLasso
        );
        runner = new BatchRunner(job, likelihood, options, tunes && Tuning.UsesFolds(options.Tune) ? options.Folds : 0);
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
        double[] lambdas = options.Lambdas is { } given
            ? [.. given.Distinct().OrderDescending()]
            : fitter.DefaultLambdas();
        string stage = Folds > 0 ? "Cross-validation" : "Path";
        IReadOnlyList<Solution>[] paths =
            options.Lambdas is null && firstEntrants is { } entrants
                ? PathsInStretches(ref lambdas, entrants, stage)
                : Paths([0], lambdas, stage);
        PathPoint[] path = Tuning.Assess(likelihood, counter, lambdas, paths);
        int chosen = tunes && paths[0][0].Converged ? Choose(path, paths, lambdas.Length) : 0;
        Solution solution = paths[0][chosen].Converged
            ? fitter.Polish(paths[0][chosen], lambdas[chosen])
            : paths[0][chosen];
        FitResult result = Describe(solution) with
        {
            Selection = new Selection(options.Penalty, lambdas[chosen], path)
            {
                Tune = tunes ? options.Tune : null,
                Folds = Folds > 0 ? Folds : null,
                Alpha = fitter.Recipe.Alpha,
                Gamma = fitter.Recipe.Gamma,
                Steepness = fitter.Recipe.Steepness,
            },
        };
        if (options.Bootstrap > 0 && solution.Converged)
        {
            result = options.Retune
                ? Bootstrap.Apply(
                    result,
                    likelihood,
                    job,
                    solution.Parameters,
                    options,
                    runner.BatchSize / (1 + Folds),
                    replicates => Retune(replicates, lambdas)
                )
                : Bootstrap.Apply(result, likelihood, job, solution.Parameters, options, runner.BatchSize, replicates =>
                    fitter.Refit(replicates, lambdas[..(chosen + 1)], solution)
                );
        }

        return FitDescription.Finish(result, likelihood, solution, job);
    }

    private FitResult Describe(Solution solution)
    {
        FitResult result = FitDescription.Of(likelihood, solution, targets.LeftOut, options, job);
        RunawayHold.Warn(likelihood, solution, job);
        likelihood.ReviewPenalised(solution, job);
        string? Note(int j) =>
            targets.Free.Contains(j) ? "unpenalised"
            : solution.Held.Contains(j) ? RunawayHold.Note
            : null;
        return result with
        {
            Coefficients = [.. result.Coefficients.Select((c, j) => c with { Note = c.Note ?? Note(j) })],
        };
    }

    /// <summary>
    /// For each replicate in turn, the path of the whole sample and then of each fold, all in one batch.
    /// </summary>
    private IReadOnlyList<Solution>[] Paths(int[] replicates, double[] lambdas, string? stage) =>
        fitter.Paths(Samples(replicates), lambdas, stage, options.Lambdas is null);

    private (int Replicate, int Fold)[] Samples(int[] replicates) =>
        [.. replicates.SelectMany(replicate => Enumerable.Range(-1, 1 + Folds).Select(fold => (replicate, fold)))];

    /// <summary>The paths of the whole data, with the values of λ cut down to those that were wanted.</summary>
    private IReadOnlyList<Solution>[] PathsInStretches(ref double[] lambdas, int firstEntrants, string stage)
    {
        double[] all = lambdas;
        double first = fitter.EntryLambda(firstEntrants);
        lambdas = all[..Math.Max(2 * Patience, all.Count(lambda => lambda >= first))];
        IReadOnlyList<Solution>[] paths = Paths([0], lambdas, stage);
        while (Tuning.Assess(likelihood, counter, lambdas, paths) is var path && path.Length == lambdas.Length)
        {
            int best = Tuning.Choose(
                path,
                options.Tune == TuningRule.OneStandardError ? TuningRule.CrossValidation : options.Tune
            );
            int length = Math.Min(all.Length, best + 1 + Patience);
            if (length <= lambdas.Length)
                break;
            paths = fitter.Continue(Samples([0]), paths, all[lambdas.Length..length], stage);
            lambdas = all[..length];
        }

        return paths;
    }

    private int Choose(PathPoint[] path, IReadOnlyList<Solution>[] paths, int wanted)
    {
        int chosen = Tuning.Choose(path, options.Tune);
        int first = Array.FindIndex(paths, fits => !fits[^1].Converged && fits.Count == path.Length + 1);
        string failure =
            first < 0
                ? ""
                : $"{(first == 0 ? "for the whole data" : $"without fold {first}")}, "
                    + $"{FitDescription.Reason(likelihood, paths[first][^1])}";
        if (chosen < 0)
        {
            throw new InputException(
                "No lambda can be tuned on these data: "
                    + $"{(path.Length == 0 ? failure : "the criterion is never finite")}. "
                    + "Try more folds, or tune by aic or bic."
            );
        }
        if (path.Length < wanted)
        {
            job.Warn(
                $"The path ends after {path.Length} of {wanted} values of lambda. "
                    + $"{(first < 0 ? "Beyond that, fits merely reproduce their data" : $"At the next, {failure}")}."
            );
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

    private IEnumerable<Solution> Retune(int[] replicates, double[] lambdas) =>
        fitter.Confirm([
            .. Paths(replicates, lambdas, null)
                .Chunk(1 + Folds)
                .Zip(replicates, (paths, replicate) =>
                    Tuning.Choose(Tuning.Assess(likelihood, counter, lambdas, paths), options.Tune)
                        is >= 0
                            and var chosen
                        ? (replicate, lambdas[chosen], paths[0][chosen])
                        : (replicate, 0, paths[0][0] with { Ending = Ending.Stalled })
                ),
        ]);
}
