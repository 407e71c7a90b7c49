using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Penalties;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// Penalised paths of one model for any folds and replicates, with the pilot fits that some penalties start from.
/// </summary>
internal sealed class PathFitter
{
    // No real effects on standardised columns have a norm this large.
    private const double SaturatedNorm = 6;

    // Where stepping stones only save time, one point in this many of the default path is enough.
    private const int StoneSpacing = 10;

    // A stepping stone within this factor of the first λ would only repeat its fit.
    private const double LeastStoneRatio = 1.001;

    private readonly BatchRunner runner;
    private readonly PenaltyTargets targets;
    private readonly ParameterLayout layout;
    private readonly bool oneStep;
    private readonly Lazy<ParameterLayout> unpenalised;
    private readonly PenaltyPilots pilots;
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
        Null = runner.Fit(ParameterLayout.Free(workspace, likelihood, targets.Free), likelihood.Start());
        pilots = new PenaltyPilots(likelihood, runner, targets, unpenalised, Null.Parameters);
        largestLambda = new(FindLargestLambda);
    }

    public PenaltyRecipe Recipe { get; }

    /// <summary>The fit with every penalised coefficient at zero.</summary>
    public Solution Null { get; }

    /// <summary>
    /// Whether some coefficient is not held by the penalty, so that a fit may have no finite optimum.
    /// </summary>
    private bool CanBeFlat => layout.HasFreeCoefficients || !Recipe.IsConvex;

    /// <summary>Equal steps in log λ, down from the least λ that selects nothing.</summary>
    public double[] DefaultLambdas()
    {
        double[] lambdas = new double[Workload.PointsOfPath];
        for (int k = 0; k < lambdas.Length; k++)
            lambdas[k] = largestLambda.Value * Math.Pow(Recipe.PathRatio, k / (lambdas.Length - 1.0));
        return lambdas;
    }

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
        FitPlan Onward(IReadOnlyList<Solution> path) => From(path[^1]) with { Lambdas = lambdas, IsLast = IsSaturated };
        FitPlan[] plans = [.. samples.Zip(paths, (sample, path) => For(sample, Onward(path)))];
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
        Solution[] points = [.. chosen.Select(each => each.Point)];
        int[] doubtful = [.. Enumerable.Range(0, points.Length).Where(place => CanBeFlat && points[place].Converged)];
        if (doubtful.Length == 0)
            return points;
        FitPlan Check(int place) =>
            From(points[place]) with
            {
                Replicate = chosen[place].Replicate,
                Lambdas = [chosen[place].Lambda],
                WantsInformation = true,
            };
        foreach (
            (int place, IReadOnlyList<Solution> path) in doubtful.Zip(Run(Array.ConvertAll(doubtful, Check), null))
        )
        {
            Solution check = path[^1];
            points[place] = check.Held.Count > 0 ? check : points[place] with { Ending = check.Ending };
        }

        return points;
    }

    /// <summary>A solution for the whole data, to the fine tolerance.</summary>
    public Solution Polish(Solution solution, double lambda)
    {
        FitPlan plan = From(solution) with
        {
            Lambdas = [lambda],
            Pilot = oneStep ? pilots.Whole : null,
            OneStep = oneStep,
        };
        ParameterLayout moving = lambda == 0 ? unpenalised.Value : layout;
        IReadOnlyList<Solution>[] Solve(FitPlan[] only, bool resumed)
        {
            Solution[] path = [runner.Polish(moving, Recipe.Penalty, only[0])];
            return [path];
        }

        return RunawayHold.Run(moving, Recipe, [plan], Solve)[0][^1];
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
            plans = [.. plans.Zip(pilots.Of(plans), (plan, pilot) => plan with { Pilot = pilot, OneStep = oneStep })];
        return RunawayHold.Run(layout, Recipe, plans, (some, resumed) =>
            runner.Run(layout, Recipe.Penalty, some, resumed ? null : stage)
        );
    }

    /// <summary>
    /// Stepping stones from the null fit down to a first λ: few where they only save time, many where they choose the
    /// local optimum.
    /// </summary>
    private double[] Approach(double first)
    {
        if (Recipe.NeedsPilot || Recipe.Penalty.Lasso + Recipe.Penalty.Group == 0)
            return [];
        bool IsStone(double lambda, int k) =>
            lambda > first * LeastStoneRatio && (Recipe.FollowsPath || (k + 1) % StoneSpacing == 0);
        return [.. DefaultLambdas().Where(IsStone)];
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

    private IEnumerable<double> EntryLambdas() => targets.Groups.Select(EntryLambdaOf);

    private double EntryLambdaOf(int[] group)
    {
        double[] gradient = Array.ConvertAll(group, j => Null.Information!.Gradient[j] / targets.Factors[j]);
        double pilot = Recipe.NeedsPilot ? pilots.Whole[group[0]] : 0;
        return Recipe.EntryLambda(gradient, pilot * targets.Factors[group[0]]);
    }

    private double FindLargestLambda()
    {
        // With no gradient at all, any λ selects nothing.
        double largest = EntryLambdas().Max();
        return largest > 0 ? largest : 1;
    }
}
