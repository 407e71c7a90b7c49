namespace GpuSurv;

/// <summary>
/// Wald's tests, and the conditional expected score tests of Finkelstein et al. (2010) and Finkelstein and Schoenfeld
/// (2014). The expected complete score given the visits is the observed score, and its variance is Louis's information
/// less what the intercepts explain. Both are taken at the fit with intercepts alone, so they exist even where the full
/// fit does not.
/// </summary>
internal static class PooledTests
{
    // A direction with less than this share of its information left, once the intercepts have theirs, cannot be tested.
    private const double LeastShare = 1e-9;

    /// <summary>The unpenalised fit, with its tests.</summary>
    public static FitResult Fit(PooledLikelihood likelihood, FitOptions options, Job job)
    {
        FitResult fit = Estimator.Fit(likelihood, options, job, out _, out Solution empty);
        IReadOnlyList<PooledTerm> terms = likelihood.Design.Terms;
        int[] free = [.. Enumerable.Range(0, terms.Count).Where(j => !double.IsNaN(fit.Coefficients[j].Estimate))];
        if (free.Length == 0)
            return fit;
        List<(string Suffix, int[] Members)> sets = [("", free)];
        if (free.GroupBy(j => terms[j].Progression).ToArray() is [_, _] both)
            sets.AddRange(both.Select(group => ($", progression {group.Key}", group.ToArray())));
        IEnumerable<ChiSquareTest?> wald =
            fit.Covariance is null || !fit.Converged
                ? []
                : sets.Select(set => Wald("Wald" + set.Suffix, fit, set.Members, _ => 0));
        if (AtNull(likelihood, empty, free, options, job) is not { } information)
        {
            job.Warn("There are no score tests, because the model with intercepts alone has no fit.");
            return fit with { Tests = [.. fit.Tests, .. wald.OfType<ChiSquareTest>()] };
        }

        var scores = new Scores(information, terms.Count, likelihood.Population.Subjects);
        ChiSquareTest?[] joint =
        [
            .. sets.Select(set =>
                scores.Test("score" + set.Suffix, [.. set.Members.Select((int, double)[] (j) => [(j, 1.0)])])
            ),
        ];
        ChiSquareTest?[] single =
        [
            .. free.Select(j =>
                scores.Test(
                    likelihood.Columns[j].Name,
                    [
                        [(j, 1.0)],
                    ]
                )
            ),
            // One effect on both progressions moves each standardised coefficient in proportion to its column's scale.
            .. free.GroupBy(j => terms[j].Covariate)
                .Where(pair => pair.Count() == 2)
                .Select(pair =>
                    scores.Test(
                        $"{pair.Key}[common]",
                        [
                            [
                                .. pair.Select(j =>
                                    (j, likelihood.Columns[j].Scale / likelihood.Columns[pair.First()].Scale)
                                ),
                            ],
                        ]
                    )
                ),
        ];
        if (joint.Concat(single).Contains(null))
        {
            job.Warn(
                "Some score tests are left out, "
                    + "because the observed information with intercepts alone is not positive for them."
            );
        }
        return fit with
        {
            Tests = [.. fit.Tests, .. wald.Concat(joint).OfType<ChiSquareTest>()],
            Pooled = fit.Pooled! with { ScoreTests = [.. single.OfType<ChiSquareTest>()] },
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
        if (places.Contains(-1))
            return null;
        double[][] block = Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance.Matrix[a][b]));
        return Quadratic(name, Array.ConvertAll(members, j => fit.Coefficients[j].Estimate - hypothesis(j)), block, a =>
            1e-12 * block[a][a]
        );
    }

    private static ChiSquareTest? Quadratic(
        string name,
        double[] vector,
        double[][] variance,
        Func<int, double> leastPivot
    )
    {
        var factor = new Cholesky(variance, leastPivot);
        return Enumerable.Range(0, vector.Length).All(factor.IsKept)
            ? Inference.ChiSquare(name, factor.Solve(vector).Zip(vector, (a, b) => a * b).Sum(), vector.Length)
            : null;
    }

    private static Information? AtNull(
        PooledLikelihood likelihood,
        Solution empty,
        int[] free,
        FitOptions options,
        Job job
    )
    {
        if (!empty.Converged)
            return null;

        // A plan that any gradient satisfies ends where it starts. Coefficients that count as penalised and are not
        // quite zero get their information, but escape the check for a maximum, which need not hold this far from the
        // estimate.
        double[] start = [.. empty.Parameters];
        foreach (int j in free)
            start[j] = 1e-100;
        var layout = new ParameterLayout(
            job.Workspace,
            likelihood,
            free.Select(int[] (j) => [j]),
            [.. likelihood.Columns.Select(_ => 1.0)]
        );
        var plan = new FitPlan(start) { Tolerance = 1e30, WantsInformation = true };
        return new BatchRunner(job, likelihood, options)
            .Run(layout, default, [plan], solver: SolverKind.Newton)[0][^1]
            .Information;
    }

    private sealed class Scores
    {
        private readonly Information information;
        private readonly double subjects;
        private readonly Dictionary<int, int> places;
        private readonly int intercepts;
        private readonly Cholesky amongIntercepts;

        public Scores(Information information, int coefficients, double subjects)
        {
            this.information = information;
            this.subjects = subjects;
            places = information.Parameters.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
            intercepts = information.Parameters.Count(j => j >= coefficients);
            amongIntercepts = new Cholesky(information.Matrix[..intercepts], a =>
                LeastShare * Math.Abs(information.Matrix[a][a])
            );
        }

        /// <summary>Tests some directions at once, each a weighted sum of coefficients.</summary>
        public ChiSquareTest? Test(string name, (int Parameter, double Weight)[][] directions)
        {
            double[][] rows = Array.ConvertAll(directions, direction =>
                Enumerable
                    .Range(0, places.Count)
                    .Select(b => direction.Sum(term => term.Weight * information.Matrix[places[term.Parameter]][b]))
                    .ToArray()
            );
            double[][] explained = Array.ConvertAll(rows, row => amongIntercepts.Solve(row.AsSpan(0, intercepts)));
            double Whole(int a, int b) => directions[b].Sum(term => term.Weight * rows[a][places[term.Parameter]]);
            double[][] variance =
            [
                .. rows.Select(
                    (row, a) =>
                        explained.Select((part, b) => Whole(a, b) - part.Zip(row, (x, y) => x * y).Sum()).ToArray()
                ),
            ];
            double[] score = Array.ConvertAll(directions, direction =>
                -subjects * direction.Sum(term => term.Weight * information.Gradient[term.Parameter])
            );
            return Quadratic(name, score, variance, a => LeastShare * Math.Abs(Whole(a, a)));
        }
    }
}
