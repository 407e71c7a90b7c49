using GpuSurv.Engine.Quadrature;
using GpuSurv.Engine.Samples;
using MathNet.Numerics;

namespace GpuSurv.Tests;

public class RealisticRandomEffectsTests
{
    // The product accepts a quadrature whose log-likelihood is within 0.1 of a finer one's, which has some error of its
    // own.
    private const double Tolerance = 0.2;

    private static readonly QuadratureRule Rule = QuadratureRule.GaussHermite(20);

    [Fact]
    public void Mixed_fits_reach_the_maximum()
    {
        var tally = new RealisticTally();
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(8), 243))
        {
            RealisticScenario scenario = Scenario(seed) with
            {
                ClusterSize = 2 + seed % 5,
                Types = seed % 4 == 3 ? 2 : 1,
            };
            Cohort cohort = scenario.Draw().Cohort;
            int[] rows = [.. Enumerable.Range(0, cohort.Count)];
            bool Estimable(IEnumerable<int> some) =>
                some.Any(row => cohort.Left[row] > 0) && some.Any(row => double.IsFinite(cohort.Right[row]));
            double LogLikelihood(FitResult fit, double[] point) =>
                rows.GroupBy(row => cohort.Clusters![row])
                    .Sum(cluster =>
                    {
                        (double Before, double Within)[] masses =
                        [
                            .. cluster.Select(row =>
                                Masses(
                                    fit,
                                    point,
                                    cohort,
                                    row,
                                    row % scenario.Types,
                                    cohort.Left[row],
                                    cohort.Right[row]
                                )
                            ),
                        ];
                        double Conditional(double effect) =>
                            masses.Sum(mass =>
                                -Math.Exp(effect) * mass.Before + LogOneLessExp(Math.Exp(effect) * mass.Within)
                            );
                        return (cohort.Weights?[cluster.First()] ?? 1)
                            * LogIntegral(Conditional, point[fit.Coefficients.Count]);
                    });
            tally.Add(
                seed,
                EveryLevel(cohort, scenario.Types, Estimable),
                () => Survival.Fit(cohort, new() { Model = new MixedModel(), Threads = 1 }),
                fit => Fault(tally, scenario, fit, point => LogLikelihood(fit, point))
            );
        }

        tally.Check();
    }

    [Fact]
    public void Panel_fits_reach_the_maximum()
    {
        var tally = new RealisticTally();
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(6)))
        {
            // Two types of the largest cohorts would take the nested oracle too long.
            RealisticScenario scenario = Scenario(seed) with { ExactShare = 0 };
            scenario = scenario with { Types = seed % 4 == 3 && scenario.Subjects < 1000 ? 2 : 1 };
            RealisticCohort truth = scenario.Draw();
            Cohort cohort = truth.Cohort;
            (double From, double To, int Count)[][] counts = Counts(truth, eventsPerFirstEvent: seed % 2 == 0 ? 1 : 8);
            double LogLikelihood(FitResult fit, double[] point) =>
                Enumerable
                    .Range(0, cohort.Count)
                    .Chunk(scenario.Types)
                    .Sum(subject =>
                    {
                        double constant = 0;
                        Func<double, double>[] types = Array.ConvertAll(subject, row =>
                        {
                            double[] means = Array.ConvertAll(counts[row], gap =>
                                Masses(fit, point, cohort, row, row % scenario.Types, gap.From, gap.To).Within
                            );
                            constant += counts[row]
                                .Zip(means, (gap, mean) =>
                                    gap.Count == 0
                                        ? 0
                                        : gap.Count * Math.Log(mean) - SpecialFunctions.FactorialLn(gap.Count)
                                )
                                .Sum();
                            (double events, double expected) = (counts[row].Sum(gap => gap.Count), means.Sum());
                            return new Func<double, double>(effect => events * effect - expected * Math.Exp(effect));
                        });
                        double[] variances = point[fit.Coefficients.Count..^1];
                        double Nested(double shared) =>
                            types.Select((type, k) => LogIntegral(own => type(shared + own), variances[1 + k])).Sum();
                        return (cohort.Weights?[subject[0]] ?? 1)
                            * (constant + LogIntegral(types.Length == 1 ? types[0] : Nested, variances[0]));
                    });

            // Events that reach past everybody else's last visit can be put down to a jump there, however small the
            // level's rate.
            double end = counts.Max(gaps => gaps[^1].To);
            tally.Add(
                seed,
                EveryLevel(cohort, scenario.Types, rows =>
                    rows.Any(row => counts[row].Any(gap => gap.Count > 0 && gap.To < end))
                ),
                () => Survival.FitPanel(ByVisit(cohort, counts), new() { Threads = 1 }),
                fit => Fault(tally, scenario, fit, point => LogLikelihood(fit, point))
            );
        }

        tally.Check();
    }

    /// <summary>Neither model takes late entry.</summary>
    private static RealisticScenario Scenario(int seed) =>
        RealisticScenario.Any(seed) with
        {
            LateEntry = false,
            ClusterVariance = 0.6 * (seed % 3),
            Weights = seed % 7 == 6 ? RealisticWeights.Frequencies : RealisticWeights.None,
        };

    /// <summary>Whether something holds of the rows of each type at each site and of each sex.</summary>
    private static bool EveryLevel(Cohort cohort, int types, Func<IEnumerable<int>, bool> holds)
    {
        IReadOnlyList<double> Column(string name) =>
            cohort.Covariates.Single(covariate => covariate.Name == name).Values;
        (IReadOnlyList<double> male, IReadOnlyList<double> second, IReadOnlyList<double> rare) = (
            Column("male"),
            Column("site=B"),
            Column("site=C")
        );
        IEnumerable<int> rows = Enumerable.Range(0, cohort.Count);
        return rows.GroupBy(row => (row % types, second[row], rare[row])).All(level => holds(level))
            && rows.GroupBy(row => (row % types, male[row])).All(level => holds(level));
    }

    /// <summary>
    /// The oracle's parameters are the coefficients, the variances, and the logarithm of a factor on the baselines.
    /// </summary>
    private static string? Fault(
        RealisticTally tally,
        RealisticScenario scenario,
        FitResult fit,
        Func<double[], double> logLikelihood
    )
    {
        if (scenario.Weights == RealisticWeights.None)
            tally.AddIntervals(fit);
        if (fit.Quadrature!.Matters)
            return fit.Warnings.Any(warning => warning.Contains("too coarse"))
                ? null
                : "the quadrature is too coarse, with no warning";
        double[] estimates =
        [
            .. fit.Coefficients.Select(c => c.Note is null ? c.Estimate : 0),
            .. fit.Variances.Select(v => v.Estimate),
            0,
        ];
        double[] errors =
        [
            .. fit.Coefficients.Select(c => c.Note is null ? c.StandardError!.Value : 0),
            .. fit.Variances.Select(v => Math.Min(v.Estimate, v.StandardError ?? 0)),
            1 / Math.Sqrt(fit.Events),
        ];
        return RealisticTally.NotAMaximum(scenario.Seed, fit, estimates, errors, logLikelihood, Tolerance);
    }

    /// <summary>
    /// A row's expected events up to one time and from there to another, with no random effect. Equal times mean the
    /// jump there.
    /// </summary>
    private static (double Before, double Within) Masses(
        FitResult fit,
        double[] point,
        Cohort cohort,
        int row,
        int type,
        double from,
        double to
    )
    {
        int types = fit.RandomEffects!.Types.Count;
        double predictor = point[^1];
        foreach ((int j, Covariate covariate) in cohort.Covariates.Index())
            predictor += point[j * types + type] * (covariate.Values[row] - fit.Coefficients[j * types + type].Mean);
        StepBaseline baseline = fit.RandomEffects.BaselinesAtMeans[type];
        double before = baseline.At(from == to ? Math.BitDecrement(from) : from);
        return (
            Math.Exp(predictor) * before,
            double.IsFinite(to) ? Math.Exp(predictor) * (baseline.At(to) - before) : to
        );
    }

    private static double LogOneLessExp(double x) => Math.Log(x < 1e-5 ? x - x * x / 2 : 1 - Math.Exp(-x));

    /// <summary>
    /// The logarithm of the mean of exp(f) over a normal variable, for a concave f, by a rule that is centred on the
    /// mode.
    /// </summary>
    private static double LogIntegral(Func<double, double> f, double variance)
    {
        const double Step = 1e-3;
        double Log(double z) => f(Math.Sqrt(variance) * z) - z * z / 2;
        double mode = 0,
            peak = 0,
            curvature = 1,
            move = 1;
        for (int step = 0; step < 100 && Math.Abs(move) * Math.Sqrt(curvature) > 1e-3; step++)
        {
            (double down, peak, double up) = (Log(mode - Step), Log(mode), Log(mode + Step));
            curvature = Math.Max(1, (2 * peak - up - down) / (Step * Step));
            move = Math.Clamp((up - down) / (2 * Step * curvature), -0.5, 0.5);
            mode += move;
        }

        double spread = 1 / Math.Sqrt(curvature),
            sum = 0;
        for (int node = 0; node < Rule.Count; node++)
            sum +=
                Rule.Weights[node]
                * Math.Exp(Log(mode + spread * Rule.Nodes[node]) - peak + Rule.Nodes[node] * Rule.Nodes[node] / 2);
        return peak + Math.Log(spread * sum);
    }

    /// <summary>
    /// Poisson counts between each row's visits, from time 0. With several types, each adds a random intercept of its
    /// own.
    /// </summary>
    private static (double From, double To, int Count)[][] Counts(RealisticCohort truth, double eventsPerFirstEvent)
    {
        var random = new RandomSource(truth.Scenario.Seed, 3);
        return [.. truth.Visits.Zip(truth.Predictors, (visits, predictor) =>
            {
                predictor += truth.Scenario.Types > 1 ? random.Normal(0, 0.6) : 0;
                double Mean(double time) =>
                    eventsPerFirstEvent
                    * RealisticCohorts.CumulativeHazard(truth.Scenario, truth.Rate, time, predictor);
                double[] times = [.. visits.Prepend(0).Distinct()];
                return times
                    .Zip(times.Skip(1), (from, to) => (from, to, random.Poisson(Mean(to) - Mean(from))))
                    .ToArray();
            })];
    }

    private static CountData ByVisit(Cohort cohort, (double From, double To, int Count)[][] counts)
    {
        var visits = counts.SelectMany((gaps, row) => gaps.Select(gap => (Row: row, gap.To, gap.Count))).ToList();
        List<T> Spread<T>(IReadOnlyList<T> values) => visits.ConvertAll(visit => values[visit.Row]);
        Covariate[] covariates =
        [
            .. cohort.Covariates.Select(covariate => covariate with { Values = Spread(covariate.Values) }),
        ];
        return new(
            Spread(cohort.Ids!),
            visits.ConvertAll(visit => visit.To),
            [new("count", visits.ConvertAll(visit => visit.Count))],
            covariates
        )
        {
            EventTypes = cohort.EventTypes is null ? null : Spread(cohort.EventTypes),
            Weights = cohort.Weights is null ? null : Spread(cohort.Weights),
        };
    }
}
