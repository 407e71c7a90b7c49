using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class TransformationTests
{
    private const double Inf = double.PositiveInfinity;

    private static readonly Cohort Sample = StepCohorts.Draw(5, 150, [0.6, -0.7], exact: 0.2, grid: 0.25);

    /// <summary>
    /// At one common visit the model is a 2 × 2 table, whose log odds ratio and its standard error are Woolf's.
    /// </summary>
    [Theory]
    [InlineData(BackendKind.Cpu, ProfileVariance.FirstDifferences)]
    [InlineData(BackendKind.Cpu, ProfileVariance.SecondDifferences)]
    [InlineData(BackendKind.OpenCL, ProfileVariance.FirstDifferences)]
    public void OneVisitGivesTheOddsRatioOfATable(BackendKind backend, ProfileVariance variance)
    {
        var cohort = new Cohort([0, 1, 0, 1], [1, Inf, 1, Inf], [new("x", [0, 0, 1, 1])])
        {
            Weights = [100, 300, 200, 150],
        };
        FitResult fit = Survival.Fit(
            cohort,
            new() { Backend = TestBackends.Require(backend), Model = Model("po") with { Variance = variance } }
        );
        Assert.Equal(Math.Log(4), fit.Coefficients[0].Estimate, 1e-7);
        Assert.Equal(
            Math.Sqrt(1 / 100.0 + 1 / 300.0 + 1 / 200.0 + 1 / 150.0),
            fit.Coefficients[0].StandardError!.Value,
            5e-4
        );
        Assert.Contains(
            "in a model with a free baseline",
            Assert.Single(fit.Predict([new("x", [0])], new() { Times = [1] }).Warnings)
        );
        Assert.Equal(0.75, fit.Predict([new("x", [0])], new() { Times = [1] }).Subjects[0].Survival[0].Estimate, 1e-7);
    }

    [Theory]
    [InlineData("ph")]
    [InlineData("log:2")]
    public void EmReachesNewtonsOptimum(string transform)
    {
        FitResult newton = Fit(Sample, transform),
            em = Survival.Fit(Sample, new() { Model = Model(transform), Solver = SolverKind.Em });
        Assert.True(em.Converged);
        Cohorts.AssertClose(newton.Estimates(), em.Estimates(), 1e-6);
        Assert.Throws<InputException>(() =>
            Survival.Fit(Sample, new() { Model = Model("boxcox:2"), Solver = SolverKind.Em })
        );
    }

    /// <summary>With continuous visit times, EM's thousands of steps leave most jumps tiny.</summary>
    [Fact]
    public void EmFinishesFromVanishingJumps()
    {
        for (int seed = 0; seed < 6; seed++)
        {
            Cohort cohort = StepCohorts.Draw(seed, 200, [0.7, -0.5], 6, entry: seed % 2 == 0);
            FitResult em = Survival.Fit(cohort, new() { Model = Model("ph"), Solver = SolverKind.Em });
            Assert.True(em.Converged, $"seed {seed}");
            Assert.Equal(Fit(cohort, "ph").LogLikelihood, em.LogLikelihood, 1e-6);
        }
    }

    [Fact]
    public void ProportionalOddsWithLateEntryForAllIsFittedWithAWarningAndNeitherSelectedNorScreened()
    {
        for (int seed = 0; seed < 12; seed++)
        {
            Cohort drawn = StepCohorts.Draw(seed, 900, [1, -0.7], 5, entry: true, transform: "po");
            int[] late = [.. Enumerable.Range(0, 900).Where(i => drawn.TruncateLeft![i] > 0)];
            Cohort cohort = drawn.Take(late) with { Ids = [.. late.Select(i => $"{i}")] };
            FitResult fit = Fit(cohort, "po");
            Assert.True(fit.Converged, $"seed {seed}");
            Assert.InRange(fit.Coefficients[0].Estimate, 0.5, 4);
            Assert.Contains(fit.Warnings, warning =>
                warning.StartsWith("Few subjects are followed from time 0", StringComparison.Ordinal)
            );
            Assert.Contains(
                "followed from time 0",
                Assert.Throws<InputException>(() => Survival.Select(cohort, new() { Model = Model("po") })).Message
            );
            MarkerSet markers = MarkerSet.FromColumns(cohort.Ids!, [new("g", [.. late.Select(i => i % 3 + 0.0)])]);
            Assert.Contains(
                "followed from time 0",
                Assert
                    .Throws<InputException>(() => Survival.Screen(cohort, markers, new() { Model = Model("po") }))
                    .Message
            );
            Assert.DoesNotContain(Fit(drawn, "po").Warnings, warning => warning.Contains("time 0"));
        }
    }

    [Fact]
    public void WeightsAreRepeatedRows()
    {
        FitResult weighted = Fit(Sample with { Weights = [.. Sample.Left.Select((_, i) => i % 3 + 0.0)] }, "po");
        FitResult repeated = Fit(
            Sample.Take(Enumerable.Range(0, Sample.Count).SelectMany(i => Enumerable.Repeat(i, i % 3))),
            "po"
        );
        Cohorts.AssertClose(repeated.Estimates(), weighted.Estimates(), 1e-7);
        Cohorts.AssertClose(Errors(repeated), Errors(weighted), 1e-4);
    }

    [Fact]
    public void AHistoryThatNeverChangesIsAFixedCovariate()
    {
        string[] ids = [.. Sample.Left.Select((_, i) => $"s{i}")];
        var history = new CovariateHistory(
            [.. ids, .. ids],
            [.. ids.Select(_ => 0.0), .. ids.Select((_, i) => 0.01 * (i + 1))],
            [new("x2", [.. Sample.Covariates[1].Values, .. Sample.Covariates[1].Values])]
        );
        Cohort cohort = Sample with { Ids = ids, Covariates = [Sample.Covariates[0]], History = history };
        FitResult expected = Fit(Sample, "boxcox:0.5"),
            fit = Fit(cohort, "boxcox:0.5");
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-7);
        Cohorts.AssertClose(expected.Estimates(), fit.Estimates(), 1e-6);
        Assert.Contains(
            "overlap",
            Refusal(
                cohort with
                {
                    History = history with { Starts = [.. history.Starts.Select(_ => 0.0)] },
                },
                Model("ph"),
                "'s"
            ),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "no history at time 0",
            Refusal(
                cohort with
                {
                    History = history with { Starts = [.. history.Starts.Select(t => t + 1)] },
                },
                Model("ph"),
                "'s"
            ),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void PredictionFollowsThePathOfACovariate()
    {
        FitResult fit = Fit(Sample, "po") with
        {
            Coefficients = [new("z", Math.Log(3))],
            Covariance = null,
            BaselineAtMeans = new StepBaseline([1, 2, 3], [0.1, 0.3, 0.6], Transform.ProportionalOdds),
        };
        var path = new CovariateHistory(["a", "a"], [0, 2], [new("z", [1, 0])]);
        Assert.Equal(
            1 / (1 + 3 * 0.3 + 0.3),
            fit.PredictWithHistory(["a"], [], path, new() { Times = [3] }).Subjects[0].Survival[0].Estimate,
            1e-12
        );
    }

    [Fact]
    public void AGridTakesTheLargestLikelihood()
    {
        FitResult fit = Survival.Fit(
            Sample,
            new()
            {
                Model = new TransformationModel
                {
                    Transforms = [Transform.Logarithmic(5), Transform.ProportionalHazards],
                },
            }
        );
        Cohorts.AssertClose(
            [Fit(Sample, "log:5").LogLikelihood, Fit(Sample, "ph").LogLikelihood],
            fit.TransformCandidates.Select(each => each.LogLikelihood!.Value),
            1e-7
        );
        Assert.Equal(fit.TransformCandidates.Max(each => each.LogLikelihood)!.Value, fit.LogLikelihood, 1e-7);
    }

    [Fact]
    public void TheBootstrapAgreesWithTheProfileOnAnyThreads()
    {
        FitResult Run(int threads) =>
            Survival.Fit(
                Sample,
                new()
                {
                    Model = Model("ph"),
                    Bootstrap = 150,
                    Threads = threads,
                }
            );
        FitResult fit = Run(1);
        Assert.Equal(0, fit.Bootstrap!.Failed);
        Assert.All(Errors(fit).Zip(Errors(Fit(Sample, "ph"))), pair =>
            Assert.InRange(pair.First / pair.Second, 0.75, 1.35)
        );
        Assert.Equal(Errors(fit), Errors(Run(3)));
    }

    [Fact]
    public void SelectionFindsTheEffectsWithAFiniteCriterion()
    {
        FitResult fit = Survival.Select(
            StepCohorts.Draw(3, 300, [0.8, -1.2, 0, 0, 0, 0]),
            new() { Model = Model("ph"), Tune = TuningRule.OneStandardError }
        );
        Assert.Equal(100, fit.Selection!.Path.Count(point => double.IsFinite(point.CrossValidation!.Value)));
        Assert.Equal([1, -1, 0, 0, 0, 0], fit.Estimates().Select(Math.Sign));
    }

    [Fact]
    public void AScreensNullModelPredictsTheFitWithTheMarker()
    {
        Cohort cohort = StepCohorts.Draw(4, 600, [0.6, 0], grid: 0.25);
        using var job = new Job(new CpuBackend(1));
        NullModel model = Model("po").Family.FitNull(cohort with { Covariates = [cohort.Covariates[0]] }, new(), job)!;
        double[] marker = Array.ConvertAll(model.Rows, row => cohort.Covariates[1].Values[row] - 0.5);
        double Dot(double[] values) => marker.Zip(values, (g, value) => g * value).Sum();
        double[] cross = Array.ConvertAll(model.Cross(0), Dot);
        double variance =
            Dot([.. marker.Zip(model.Curvature(0, 0), (g, c) => g * c)])
            - cross.Select((a, j) => a * cross.Select((b, k) => b * model.NuisanceCovariance[j][k]).Sum()).Sum();
        Coefficient full = Fit(cohort, "po").Coefficients[1];
        Assert.Equal(full.Estimate, Dot(model.Residuals(0)) / variance, 0.005);
        Assert.Equal(full.StandardError!.Value, 1 / Math.Sqrt(variance), 0.005);
        Assert.Equal(
            full.Estimate,
            model
                .Refit([
                    new(
                        marker,
                        new(
                            Ending.Converged,
                            [0],
                            [
                                [1 / variance],
                            ]
                        ),
                        []
                    ),
                ])[0]
                .Effects[0],
            1e-4
        );
    }

    [Fact]
    public void CopiesWithinAClusterAddNoInformation()
    {
        Cohort twice = Sample.Take(Enumerable.Range(0, 2 * Sample.Count).Select(i => i / 2));
        FitResult once = Survival.Fit(Sample, new() { Model = new MarginalModel() });
        FitResult copied = Survival.Fit(
            twice with
            {
                Clusters = [.. twice.Left.Select((_, i) => $"{i / 2}")],
            },
            new() { Model = new MarginalModel() }
        );
        Cohorts.AssertClose(Fit(Sample, "ph").Estimates(), copied.Estimates(), 1e-7);
        Assert.All(Errors(copied).Zip(Errors(once)), pair => Assert.Equal(1, pair.First / pair.Second, 0.01));
    }

    [Fact]
    public void EventTypesAreFittedApartAndTestedTogether()
    {
        Cohort both = StepCohorts.Draw(6, 400, [0.5], grid: 0.25);
        both = both with
        {
            EventTypes = [.. both.Left.Select((_, i) => i % 2 == 0 ? "a" : "b")],
            Clusters = [.. both.Left.Select((_, i) => $"{i / 2}")],
        };
        FitResult fit = Survival.Fit(both, new() { Model = new MarginalModel() }),
            apart = Fit(
                (both with { EventTypes = null, Clusters = null }).Take(
                    Enumerable.Range(0, 200).Select(i => 2 * i + 1)
                ),
                "ph"
            );
        double At(FitResult model) =>
            model.Predict([new("x1", [2])], new() { Times = [1] }).Subjects[0].Survival[0].Estimate;
        Assert.Equal(At(apart), At(fit.ForEventType("b")), 1e-6);
        (double a, double b, var v) = (
            fit.Coefficients[0].Estimate,
            fit.Coefficients[1].Estimate,
            fit.Covariance!.Matrix
        );
        double share = (v[1][1] - v[0][1]) / (v[0][0] + v[1][1] - 2 * v[0][1]);
        Assert.Equal(share * a + (1 - share) * b, fit.Marginal!.CommonEffects[0].Effect.Estimate, 1e-10);
        Assert.Equal(
            (a * a * v[1][1] - 2 * a * b * v[0][1] + b * b * v[0][0]) / (v[0][0] * v[1][1] - v[0][1] * v[0][1]),
            Assert.Single(fit.Tests).Statistic,
            1e-7
        );
        Refusal(
            both with
            {
                EventTypes = [.. both.Right.Select(right => double.IsFinite(right) ? "a" : "none")],
            },
            new MarginalModel(),
            "'none' has no events"
        );
    }

    [Fact]
    public void NearlyCertainEventsDoNotStopTheJumpsEarly()
    {
        var random = new Random(59);
        Cohort cohort = StepCohorts.Draw(
            59,
            random.Next(15, 150),
            [0.5, -0.5],
            random.Next(1, 8),
            random.Next(3) * 0.3,
            random.Next(2) * 0.125,
            transform: "boxcox:2"
        );
        Assert.Null(TransformationRobustnessTests.Fault(cohort, Fit(cohort, "boxcox:2")));
    }

    internal static TransformationModel Model(string transform) => new() { Transforms = [Transform.Parse(transform)] };

    private static FitResult Fit(Cohort cohort, string transform) =>
        Survival.Fit(cohort, new() { Model = Model(transform) });

    private static double[] Errors(FitResult fit) => [.. fit.Coefficients.Select(c => c.StandardError!.Value)];

    private static string Refusal(Cohort cohort, EventModel model, string words)
    {
        string message = Assert.Throws<InputException>(() => Survival.Fit(cohort, new() { Model = model })).Message;
        Assert.Contains(words, message, StringComparison.Ordinal);
        return message;
    }
}

public sealed class TransformationRobustnessTests
{
    /// <summary>
    /// The likelihood is recomputed from the saved baseline, and no small change of a coefficient or a jump may raise
    /// it.
    /// </summary>
    [Fact]
    public void EveryFitIsAMaximumOrSaysWhyNot()
    {
        List<string> faults = [];
        int converged = 0;
        for (int seed = 0; seed < Fuzz.Rounds(); seed++)
        {
            var random = new Random(seed);
            string transform = ((string[])["ph", "po", "log:3", "boxcox:0.5", "boxcox:2"])[seed % 5];
            Cohort cohort = StepCohorts.Draw(
                seed,
                random.Next(15, 150),
                [0.5, -0.5],
                random.Next(1, 8),
                random.Next(3) * 0.3,
                random.Next(2) * 0.125,
                random.Next(4) == 0,
                transform: transform
            );
            EventModel model =
                seed % 7 == 0
                    ? new MarginalModel { Transform = Transform.Parse(transform) }
                    : TransformationTests.Model(transform);
            FitResult fit;
            try
            {
                fit = Survival.Fit(cohort, new() { Model = model, Threads = 1 });
            }
            catch (InputException refusal)
                when (refusal.Message.Contains("by the first visit") || refusal.Message.Contains("no events"))
            {
                continue;
            }

            converged += fit.Converged ? 1 : 0;
            if (Fault(cohort, fit) is { } fault)
                faults.Add(
                    $"{seed} ({transform}, {cohort.Count} rows, entry {cohort.TruncateLeft is not null}): {fault}"
                );
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.InRange(converged, 0.85 * Fuzz.Rounds(), Fuzz.Rounds());
    }

    internal static string? Fault(Cohort cohort, FitResult fit)
    {
        bool Warns(string words) => fit.Warnings.Any(warning => warning.Contains(words, StringComparison.Ordinal));
        if (!fit.Converged)
            return Warns("did not converge") ? null : "no reason is given";
        if (Warns("reaches zero"))
            return null;
        if (fit.Coefficients.Any(c => !(c.StandardError > 0)) && !Warns("no standard errors"))
            return "a standard error is missing";
        var baseline = (StepBaseline)fit.BaselineAtMeans!;
        double Value(StepBaseline steps, int moved, double by) =>
            Enumerable
                .Range(0, cohort.Count)
                .Sum(i =>
                {
                    double score = fit
                        .Coefficients.Select(
                            (c, j) => (c.Estimate + (j == moved ? by : 0)) * (cohort.Covariates[j].Values[i] - c.Mean)
                        )
                        .Sum();
                    double H(double time) => double.IsInfinity(time) ? time : steps.CumulativeHazard(time, score);
                    double left = H(
                        cohort.Left[i] == cohort.Right[i] ? Math.BitDecrement(cohort.Left[i]) : cohort.Left[i]
                    );
                    return H(cohort.TruncateLeft?[i] ?? 0) - left + Math.Log(1 - Math.Exp(left - H(cohort.Right[i])));
                });
        double value = Value(baseline, -1, 0);
        if (!(Math.Abs(value - fit.LogLikelihood) < 1e-5))
            return $"the log-likelihood is {value}, not {fit.LogLikelihood}";
        double[] times = [.. cohort.Right.Where(double.IsFinite).Union(baseline.Times).Order()];
        StepBaseline Raised(double at) =>
            new(
                times,
                Array.ConvertAll(times, time => baseline.At(time) + (time >= at ? 1e-4 : 0)),
                baseline.Transform
            );
        double best = ((double[])[-1e-3, 1e-3])
            .SelectMany(by =>
                new[] { Value(baseline, 0, by), Value(baseline, 1, by), Value((StepBaseline)baseline.Shift(by), -1, 0) }
            )
            .Concat(times.Select(at => Value(Raised(at), -1, 0)))
            .Max();
        return best <= value + 1e-7 ? null : $"a small change gains {best - value}";
    }
}
