namespace GpuSurv;

/// <summary>
/// Penalised paths of one model for any folds and replicates, with the pilot fits that some penalties start from.
/// </summary>
internal sealed class PathFitter
{
    private const int DefaultPathLength = 100;

    // On standardised columns this adds the information of one event in a hundred subjects.
    private const double PilotRidge = 0.01;

    private const double SaturatedNorm = 6;

    private readonly BatchRunner runner;
    private readonly PenaltyTargets targets;
    private readonly ParameterLayout layout;
    private readonly bool oneStep;
    private readonly Lazy<ParameterLayout> unpenalised;
    private readonly Lazy<ParameterLayout> ridge;
    private readonly Lazy<double[]?> wholePilot;
    private readonly Lazy<double> largestLambda;

    public PathFitter(
        Likelihood likelihood,
        BatchRunner runner,
        PenaltyRecipe recipe,
        PenaltyTargets targets,
        bool oneStep
    )
    {
        this.runner = runner;
        Recipe = recipe;
        this.targets = targets;
        this.oneStep = oneStep;
        Workspace workspace = runner.Job.Workspace;
        int[] moving = [.. targets.Free, .. targets.Penalised];
        layout = targets.Layout(workspace);
        unpenalised = new(() => ParameterLayout.Free(workspace, likelihood, moving));
        ridge = new(() =>
            new(
                workspace,
                likelihood,
                moving.Select(int[] (j) => [j]),
                Array.ConvertAll(targets.Factors, factor => factor == 0 ? 0.0 : 1)
            )
        );
        Null = runner.Fit(ParameterLayout.Free(workspace, likelihood, targets.Free), likelihood.Start());
        wholePilot = new(() => Recipe.NeedsPilot ? Pilots([new(Null.Parameters)], FitPlan.FineTolerance)[0] : null);
        largestLambda = new(FindLargestLambda);
    }

    public PenaltyRecipe Recipe { get; }

    /// <summary>The fit with every penalised coefficient at zero.</summary>
    public Solution Null { get; }

    /// <summary>
    /// Whether some coefficient is not held by the penalty, so that a fit may have no finite optimum.
    /// </summary>
    private bool CanBeFlat => layout.HasFreeCoefficients || !Recipe.IsConvex;

    public double[] DefaultLambdas() =>
        [
            .. Enumerable
                .Range(0, DefaultPathLength)
                .Select(k => largestLambda.Value * Math.Pow(Recipe.PathRatio, k / (DefaultPathLength - 1.0))),
        ];

    /// <summary>The solutions of each sample, a replicate less a fold, at falling values of λ.</summary>
    public IReadOnlyList<Solution>[] Paths(
        IReadOnlyList<(int Replicate, int Fold)> samples,
        double[] lambdas,
        string? stage = null,
        bool untilSaturated = false
    )
    {
        double[] approach = Approach(lambdas[0]);
        double[] all = [.. approach, .. lambdas];
        var plan = new FitPlan(Null.Parameters)
        {
            Lambdas = all,
            Approach = approach.Length,
            IsLast = untilSaturated ? IsSaturated : null,
        };
        return Run([.. samples.Select(sample => For(sample, plan))], stage);
    }

    /// <summary>Carries some samples' converged paths on to smaller values of λ, until they are saturated.</summary>
    public IReadOnlyList<Solution>[] Continue(
        IReadOnlyList<(int Replicate, int Fold)> samples,
        IReadOnlyList<Solution>[] paths,
        double[] lambdas,
        string? stage
    )
    {
        FitPlan[] plans =
        [
            .. samples.Select(
                (sample, k) => For(sample, From(paths[k][^1]) with { Lambdas = lambdas, IsLast = IsSaturated })
            ),
        ];
        return [.. paths.Zip(Run(plans, stage), (before, after) => before.Concat(after).ToArray())];
    }

    /// <summary>
    /// The λ at which so many groups would have entered, if each were alone; zero if there are no more.
    /// </summary>
    public double EntryLambda(int entrants) => EntryLambdas().OrderDescending().ElementAtOrDefault(entrants);

    /// <summary>The estimator that gave a solution at the last of some λ, applied to bootstrap replicates.</summary>
    public IEnumerable<Solution> Refit(int[] replicates, double[] lambdas, Solution estimate)
    {
        double[] visited = Recipe.FollowsPath ? [.. Approach(lambdas[0]), .. lambdas] : [lambdas[^1]];
        var plan = new FitPlan(Recipe.FollowsPath ? Null.Parameters : estimate.Parameters)
        {
            Lambdas = visited,
            Approach = visited.Length - 1,
            WantsInformation = CanBeFlat,
        };
        return Run([.. replicates.Select(replicate => plan with { Replicate = replicate })], null)
            .Select(path => path[^1]);
    }

    /// <summary>Checks points of replicates' paths for flat directions, which a path does only at its end.</summary>
    public IEnumerable<Solution> Confirm(IReadOnlyList<(int Replicate, double Lambda, Solution Point)> chosen)
    {
        bool Doubtful(Solution point) => CanBeFlat && point.Converged;
        static Solution Checked(Solution point, Solution check) =>
            check.Held.Count > 0 ? check : point with { Ending = check.Ending };
        FitPlan[] plans =
        [
            .. chosen
                .Where(each => Doubtful(each.Point))
                .Select(each =>
                    From(each.Point) with
                    {
                        Replicate = each.Replicate,
                        Lambdas = [each.Lambda],
                        WantsInformation = true,
                    }
                ),
        ];
        var checks = new Queue<IReadOnlyList<Solution>>(plans.Length == 0 ? [] : Run(plans, null));
        return
        [
            .. chosen.Select(each => Doubtful(each.Point) ? Checked(each.Point, checks.Dequeue()[^1]) : each.Point),
        ];
    }

    /// <summary>A solution for the whole data, to the fine tolerance.</summary>
    public Solution Polish(Solution solution, double lambda)
    {
        FitPlan plan = From(solution) with
        {
            Lambdas = [lambda],
            Pilot = oneStep ? wholePilot.Value : null,
            OneStep = oneStep,
        };
        ParameterLayout moving = lambda == 0 ? unpenalised.Value : layout;
        return RunawayHold.Run(moving, Recipe, [plan], (plans, _) => [
                [runner.Polish(moving, Recipe.Penalty, plans[0])],
            ])[0][^1];
    }

    private static FitPlan For((int Replicate, int Fold) sample, FitPlan plan) =>
        plan with
        {
            Replicate = sample.Replicate,
            Fold = sample.Fold,
            DropsZeros = sample.Fold >= 0,
        };

    private FitPlan From(Solution solution) => RunawayHold.From(layout, solution);

    private IReadOnlyList<Solution>[] Run(FitPlan[] plans, string? stage)
    {
        if (Recipe.NeedsPilot)
        {
            // Each sample has a pilot of its own: one shared with the whole data would leak the held-out rows.
            bool Whole(FitPlan plan) => plan is { Replicate: 0, Fold: < 0 };
            var pilots = new Queue<double[]>(Pilots([.. plans.Where(plan => !Whole(plan))], FitPlan.UsualTolerance));
            plans =
            [
                .. plans.Select(plan =>
                    plan with
                    {
                        Pilot = Whole(plan) ? wholePilot.Value : pilots.Dequeue(),
                        OneStep = oneStep,
                    }
                ),
            ];
        }

        return RunawayHold.Run(layout, Recipe, plans, (some, resumed) =>
            runner.Run(layout, Recipe.Penalty, some, resumed ? null : stage)
        );
    }

    /// <summary>The unpenalised fit of each plan's sample, or a ridge fit where that does not exist.</summary>
    private double[][] Pilots(FitPlan[] samples, double tolerance)
    {
        FitPlan[] plans =
        [
            .. samples.Select(sample => new FitPlan(Null.Parameters)
            {
                Replicate = sample.Replicate,
                Fold = sample.Fold,
                Tolerance = tolerance,
            }),
        ];
        var pilots = new Solution?[plans.Length];
        if (layout.Count < layout.Units)
        {
            pilots =
            [
                .. runner
                    .Run(
                        unpenalised.Value,
                        default,
                        [.. plans.Select(plan => plan with { WantsInformation = true })],
                        solver: SolverKind.Newton
                    )
                    .Select(path => path[^1]),
            ];
        }
        int[] missing = [.. Enumerable.Range(0, plans.Length).Where(place => pilots[place]?.Converged != true)];
        var ridged = runner.Run(
            ridge.Value,
            new Penalty { Ridge = 1 },
            [.. missing.Select(place => plans[place] with { Lambdas = [PilotRidge] })],
            solver: SolverKind.Newton
        );
        for (int k = 0; k < missing.Length; k++)
            pilots[missing[k]] = ridged[k][^1];
        if (missing.Any(place => plans[place] is { Replicate: 0, Fold: < 0 }))
            runner.Job.Warn("There is no unpenalised fit, so the penalty's first weights come from a ridge fit.");
        return [.. pilots.Select(pilot => pilot!.Parameters)];
    }

    /// <summary>
    /// Stepping stones from the null fit down to a first λ: few where they only save time, many where they choose the
    /// local optimum.
    /// </summary>
    private double[] Approach(double first)
    {
        if (Recipe.NeedsPilot || Recipe.Penalty.Lasso + Recipe.Penalty.Group == 0)
            return [];
        return
        [
            .. DefaultLambdas().Where((lambda, k) => lambda > first * 1.001 && (Recipe.FollowsPath || k % 10 == 9)),
        ];
    }

    /// <summary>
    /// Whether a fit has begun to reproduce its sample: a coefficient for every five units, with a norm that no real
    /// effects have. Fits beyond it predict ever worse, and are so ill-conditioned that they would take most of the
    /// time.
    /// </summary>
    private bool IsSaturated(double[] parameters)
    {
        double squares = 0;
        foreach (int j in targets.Penalised)
            squares += parameters[j] * parameters[j];
        return squares > SaturatedNorm * SaturatedNorm && layout.IsCrowded(parameters);
    }

    private IEnumerable<double> EntryLambdas() =>
        targets.Groups.Select(group =>
            Recipe.EntryLambda(
                Array.ConvertAll(group, j => Null.Information!.Gradient[j] / targets.Factors[j]),
                (wholePilot.Value?[group[0]] ?? 0) * targets.Factors[group[0]]
            )
        );

    // With no gradient at all, any λ selects nothing.
    private double FindLargestLambda() => EntryLambdas().Max() is > 0 and var largest ? largest : 1;
}
