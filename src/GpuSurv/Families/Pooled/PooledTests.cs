using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// Wald's tests, and the conditional expected score tests of Finkelstein et al. (2010) and Finkelstein and Schoenfeld
/// (2014). The expected complete score given the visits is the observed score, and its variance is Louis's information
/// less what the intercepts explain; under a sandwich, it is that of the independent units' efficient scores. Both are
/// taken at the fit with intercepts alone, so they exist even where the full fit does not.
/// </summary>
internal sealed class PooledTests
{
    // A direction with less than this share of its information left, once the intercepts have theirs, cannot be tested.
    private const double LeastShare = 1e-9;

    // A covariance is singular if the other estimates explain all but this share of one's variance.
    private const double Unexplained = 1e-12;

    private readonly PooledLikelihood likelihood;
    private readonly int[] free;
    private readonly CandidateScores scores;

    // By place in the free coefficients.
    private readonly double[] gradient;
    private readonly double[][] variance;

    private PooledTests(PooledLikelihood likelihood, Solution empty, int[] free, BatchRunner runner)
    {
        this.likelihood = likelihood;
        this.free = free;
        scores = new CandidateScores(likelihood, runner, empty, free);
        gradient = scores.Gradient(free);
        variance = likelihood.Population.NeedsSandwich
            ? scores.EmpiricalVariance(free)!
            : scores.EfficientInformation(free);
    }

    /// <summary>The unpenalised fit, with its tests.</summary>
    public static FitResult Fit(PooledLikelihood likelihood, FitOptions options, Job job)
    {
        FitResult fit = Estimator.Fit(likelihood, options, job, out _, out Solution empty);
        int[] free =
        [
            .. Enumerable.Range(0, fit.Coefficients.Count).Where(j => !double.IsNaN(fit.Coefficients[j].Estimate)),
        ];
        if (free.Length == 0)
            return fit;
        (string Suffix, int[] Members)[] sets = TestedSets(likelihood.Design.Terms, free);
        if (fit.Covariance is not null && fit.Converged)
        {
            // Under a sandwich the fit has a Wald test already, which the one by the reported covariance replaces.
            ChiSquareTest[] wald = Found(sets.Select(set => Wald("Wald" + set.Suffix, fit, set.Members, _ => 0)));
            fit = fit with
            {
                Tests = [.. fit.Tests.ExceptBy(wald.Select(test => test.Name), test => test.Name), .. wald],
            };
        }

        if (empty is not { Converged: true, Information: not null })
        {
            job.Warn("There are no score tests, because the model with intercepts alone has no fit.");
            return fit;
        }

        var tests = new PooledTests(likelihood, empty, free, new BatchRunner(job, likelihood, options));
        ChiSquareTest?[] joint =
        [
            .. sets.Select(set => tests.Test("score" + set.Suffix, Array.ConvertAll(set.Members, tests.Alone))),
        ];
        ChiSquareTest?[] single = [.. tests.OfEachCovariate()];
        if (joint.Concat(single).Contains(null))
        {
            string what = likelihood.Population.NeedsSandwich
                ? "variance of the units' scores"
                : "observed information";
            job.Warn(
                $"Some score tests are left out, because the {what} with intercepts alone is not positive for them."
            );
        }

        return fit with
        {
            Tests = [.. fit.Tests, .. Found(joint)],
            Pooled = fit.Pooled! with { ScoreTests = Found(single) },
        };
    }

    /// <summary>
    /// Tests that some coefficients have given values. Null if their covariance is singular, as a short bootstrap's can
    /// be.
    /// </summary>
    public static ChiSquareTest? Wald(string name, FitResult fit, int[] members, Func<int, double> hypothesis)
    {
        Covariance covariance = fit.Covariance!;
        int[] varying = [.. covariance.Coefficients];
        int[] places = Array.ConvertAll(members, j => Array.IndexOf(varying, j));
        if (places.Contains(-1) || !SandwichErrors.CanTestJointly(fit, members.Length))
            return null;
        double[][] block = Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance.Matrix[a][b]));
        double[] departures = Array.ConvertAll(members, j => fit.Coefficients[j].Estimate - hypothesis(j));
        return Quadratic(name, departures, block, a => Unexplained * block[a][a]);
    }

    /// <summary>All the coefficients, and each progression's if both have some.</summary>
    private static (string Suffix, int[] Members)[] TestedSets(IReadOnlyList<PooledTerm> terms, int[] free)
    {
        IGrouping<int, int>[] byProgression = [.. free.GroupBy(j => terms[j].Progression)];
        if (byProgression.Length == 1)
            return [("", free)];
        return [("", free), .. byProgression.Select(group => ($", progression {group.Key}", group.ToArray()))];
    }

    private static ChiSquareTest[] Found(IEnumerable<ChiSquareTest?> tests) => [.. tests.OfType<ChiSquareTest>()];

    private static ChiSquareTest? Quadratic(
        string name,
        double[] vector,
        double[][] variance,
        Func<int, double> leastPivot
    )
    {
        var factor = new Cholesky(variance, leastPivot);
        if (!Enumerable.Range(0, vector.Length).All(factor.IsKept))
            return null;
        return Inference.ChiSquare(name, factor.Solve(vector).Zip(vector, (a, b) => a * b).Sum(), vector.Length);
    }

    private Component[] Alone(int coefficient) => [new(Array.BinarySearch(free, coefficient), 1)];

    private IEnumerable<ChiSquareTest?> OfEachCovariate()
    {
        IReadOnlyList<DesignColumn> columns = likelihood.Columns;
        foreach (int j in free)
            yield return Test(columns[j].Name, [Alone(j)]);
        foreach (
            IGrouping<string, int> pair in free.GroupBy(j => likelihood.Design.Terms[j].Covariate)
                .Where(group => group.Count() == 2)
        )
        {
            // One effect on both progressions moves each standardised coefficient in proportion to its column's scale.
            double unit = columns[pair.First()].Scale;
            Component[] common =
            [
                .. pair.Select(j => new Component(Array.BinarySearch(free, j), columns[j].Scale / unit)),
            ];
            yield return Test($"{pair.Key}[common]", [common]);
        }
    }

    /// <summary>Tests some directions at once, each a weighted sum of coefficients.</summary>
    private ChiSquareTest? Test(string name, Component[][] directions)
    {
        double Between(Component[] first, Component[] second) =>
            first.Sum(a => second.Sum(b => a.Weight * b.Weight * variance[a.Place][b.Place]));
        double OwnInformation(Component[] direction) =>
            direction.Sum(a => a.Weight * a.Weight * Math.Abs(scores.OwnInformation(free[a.Place])));
        double[] score = Array.ConvertAll(directions, direction => direction.Sum(a => a.Weight * gradient[a.Place]));
        double[][] among = Array.ConvertAll(directions, first =>
            Array.ConvertAll(directions, second => Between(first, second))
        );
        return Quadratic(name, score, among, a => LeastShare * OwnInformation(directions[a]));
    }

    /// <summary>One coefficient's part in a direction, by its place among the free ones.</summary>
    private readonly record struct Component(int Place, double Weight);
}
