using GpuSurv.Analyses.Accuracy;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using GpuSurv.Studies.Scenarios;
using static GpuSurv.Tests.AccuracyData;

namespace GpuSurv.Tests;

public class AssessTests
{
    private static readonly FitResult Truth = Model(Weibull, ("x", 0.8));

    [Theory]
    [InlineData(BackendKind.Cpu, true)]
    [InlineData(BackendKind.Cpu, false)]
    [InlineData(BackendKind.OpenCL, true)]
    public void Every_estimator_equals_its_definition_over_all_pairs(BackendKind backend, bool tiedScores)
    {
        // With a constant hazard and a constant rate of visits, the weights have closed forms.
        const double Time = 1.2,
            Threshold = 0.4;
        Cohort cohort = Joint(150, 3, coarse: tiedScores).Cohort;
        cohort = cohort with { FollowUp = cohort.FollowUp! with { VisitCovariates = [] } };
        double visit = cohort.FollowUp.Visits.Average(visits => visits.Count) / 4;
        var subjects = Enumerable
            .Range(0, cohort.Count)
            .Select(i =>
            {
                double hazard = 0.6 * Math.Exp(0.8 * cohort.Covariates[0].Values[i]),
                    left = cohort.Left[i],
                    right = cohort.Right[i];
                double S(double t) => Math.Exp(-hazard * t);
                double known = right <= Time || left >= Time ? 1 : 0,
                    y = right <= Time ? 0 : 1,
                    s = S(Time);
                double weight =
                    known
                    / (
                        y == 1
                            ? visit / (visit + hazard) * (1 - Math.Exp(-(visit + hazard) * (4 - Time)))
                            : 1 - hazard * (s - Math.Exp(-visit * Time)) / (visit - hazard) / (1 - s)
                    );
                double imputed = known == 1 ? y : (s - S(right)) / (S(left) - S(right));
                return (
                    S: s,
                    Weight: weight,
                    Free: new[] { known * y, s, imputed, weight * y, weight * y + (1 - weight) * s },
                    Event: new[]
                    {
                        known * (1 - y),
                        1 - s,
                        1 - imputed,
                        weight * (1 - y),
                        weight * (1 - y) + (1 - weight) * (1 - s),
                    }
                );
            })
            .ToList();

        var options = At(Time) with
        {
            Threshold = Threshold,
            VisitModel = VisitModel.Poisson,
            Backend = TestBackends.Require(backend),
        };
        LandmarkAccuracy result = Survival
            .Assess(Model(new PiecewiseBaseline([], [0.6]), ("x", 0.8)), cohort, options)
            .Landmarks[0];
        Assert.Equal(Enum.GetValues<AccuracyEstimator>(), result.Estimators.Select(estimate => estimate.Estimator));
        foreach (var (e, estimate) in result.Estimators.Index())
        {
            double free = subjects.Sum(a => a.Free[e]),
                events = subjects.Sum(a => a.Event[e]),
                total = e == 0 ? free + events : cohort.Count;
            Assert.Equal(
                subjects.Sum(a => a.S > Threshold ? a.Event[e] : a.Free[e]) / total,
                estimate.PredictionError.Estimate,
                1e-9
            );
            Assert.Equal(
                subjects.Sum(a => a.Free[e] * Math.Pow(1 - a.S, 2) + a.Event[e] * a.S * a.S) / total,
                estimate.Brier.Estimate,
                1e-9
            );
            Assert.Equal(
                subjects.Sum(a => subjects.Sum(b => a.Free[e] * b.Event[e] * (1 + a.S.CompareTo(b.S)) / 2))
                    / (free * events),
                estimate.Auc.Estimate,
                1e-9
            );
            Assert.Equal(subjects.DistinctBy(a => a.S).Count() + 1, estimate.Roc.Count);
            AssertClose(
                estimate.Roc.Select(point => subjects.Where(a => a.S <= point.Threshold).Sum(a => a.Event[e]) / events),
                estimate.Roc.Select(point => point.Sensitivity),
                1e-9
            );
            AssertClose(
                estimate.Roc.Select(point => subjects.Where(a => a.S > point.Threshold).Sum(a => a.Free[e]) / free),
                estimate.Roc.Select(point => point.Specificity),
                1e-9
            );
        }

        double sum = subjects.Sum(a => a.Weight);
        AssertClose(
            [subjects.Max(a => a.Weight), sum * sum / subjects.Sum(a => a.Weight * a.Weight), sum / cohort.Count],
            [result.Weights!.Largest, result.Weights.EffectiveSize, result.Weights.Mean],
            1e-8
        );
    }

    [Theory]
    [InlineData(VisitModel.Poisson, DropOutModel.Exponential, 1)]
    [InlineData(VisitModel.AndersenGill, DropOutModel.Cox, 1)]
    [InlineData(VisitModel.AndersenGill, DropOutModel.None, 1)]
    [InlineData(VisitModel.Poisson, DropOutModel.Cox, 2.5)]
    [InlineData(VisitModel.AndersenGill, DropOutModel.None, 0.5)]
    public void Weights_recover_the_accuracy_of_the_unseen_event_times(
        VisitModel visits,
        DropOutModel dropOuts,
        double afterEvent
    )
    {
        var (cohort, times) = Joint(12_000, 4, dropOuts == DropOutModel.None ? 0 : 0.25, afterEvent, staggered: true);
        var options = At(0.7, 1.5) with { VisitModel = visits, DropOutModel = dropOuts, AfterEvent = afterEvent != 1 };
        Assessment result = Survival.Assess(Truth, cohort, options),
            seen = Survival.Assess(Truth, new(times, times, cohort.Covariates), At(0.7, 1.5));
        foreach (
            var (actual, expected) in result.Landmarks.Zip(seen.Landmarks, (a, b) =>
                (a, b.By(AccuracyEstimator.Unweighted))
            )
        )
        {
            Assert.Equal(1, actual.Weights!.Mean, 0.025);
            Assert.All(actual.Estimators.Where(estimate => estimate.Estimator >= AccuracyEstimator.Ipw), estimate =>
                AssertClose(
                    [expected.PredictionError.Estimate, expected.Brier.Estimate, expected.Auc.Estimate],
                    [estimate.PredictionError.Estimate, estimate.Brier.Estimate, estimate.Auc.Estimate],
                    0.018
                )
            );
        }

        Assert.True(
            result.Landmarks[0].By(AccuracyEstimator.Unweighted).Auc.Estimate
                > seen.Landmarks[0].Estimators[0].Auc.Estimate + 0.03
        );
        AssertClose(
            afterEvent == 1 ? [0.3] : [0.3, Math.Log(afterEvent)],
            result.VisitCoefficients!.Select(c => c.Estimate),
            0.03
        );
        AssertClose(
            dropOuts == DropOutModel.None ? [] : [0.5],
            result.DropOutCoefficients?.Select(c => c.Estimate) ?? [],
            0.04
        );
    }

    [Fact]
    public void Visits_that_everybody_keeps_have_weights_of_one()
    {
        var (cohort, times) = Joint(200, 5);
        LandmarkAccuracy result = Survival
            .Assess(
                Truth,
                From(times, new([.. times.Select(_ => new double[] { 0, 1, 2, 3 })]), cohort.Covariates[0]),
                At(2) with
                {
                    End = 3,
                }
            )
            .Landmarks[0];
        AssertClose([1, 200, 1], [result.Weights!.Largest, result.Weights.EffectiveSize, result.Weights.Mean], 1e-8);
    }

    [Theory]
    [InlineData(VisitModel.Poisson, true)]
    [InlineData(VisitModel.AndersenGill, false)]
    public void Frequencies_equal_repeated_rows(VisitModel visits, bool afterEvent)
    {
        Cohort cohort = Joint(121, 6, 0.2).Cohort;
        var options = At(0.5, 1.5) with
        {
            VisitModel = visits,
            DropOutModel = DropOutModel.Cox,
            AfterEvent = afterEvent,
        };
        Assessment weighted = Survival.Assess(
            Truth,
            cohort with
            {
                Weights = [.. Enumerable.Range(0, 121).Select(i => i % 3.0)],
            },
            options
        );
        Assessment repeated = Survival.Assess(
            Truth,
            Take(cohort, Enumerable.Range(0, 121).SelectMany(i => Enumerable.Repeat(i, i % 3))),
            options
        );
        AssertClose(repeated.Landmarks.Numbers(), weighted.Landmarks.Numbers(), 1e-4);
    }

    [Fact]
    public void Replicates_refit_the_visit_model()
    {
        Cohort cohort = Joint(150, 7, 0.2).Cohort;
        var options = At(1) with { VisitModel = VisitModel.Poisson, DropOutModel = DropOutModel.Exponential };
        using var job = new Job(new CpuBackend(1));
        var (order, population) = new ValidationSample(cohort, options, job).Units();
        var (shares, _, totals) = new Sampler(job.Workspace, population, options.Seed).Draw(
            job.Workspace,
            [new([]) { Replicate = 1 }, new([]) { Replicate = 2 }]
        );
        double[][] byHand =
        [
            .. job
                .Workspace.Download(shares, 2, 150)
                .Select(
                    (row, r) =>
                        Survival
                            .Assess(
                                Truth,
                                Take(
                                    cohort,
                                    order.SelectMany(
                                        (i, unit) => Enumerable.Repeat(i, (int)Math.Round(row[unit] * totals[r]))
                                    )
                                ),
                                options
                            )
                            .Landmarks.Numbers()
                ),
        ];
        Assessment result = Survival.Assess(Truth, cohort, options with { Bootstrap = 2, Level = 0.5 });
        AssertClose(
            byHand[0].Zip(byHand[1], (a, b) => Math.Abs(a - b) / Math.Sqrt(2)),
            result.Landmarks.Numbers(measure => measure.StandardError!.Value),
            1e-5
        );
        AssertClose(
            byHand[0].Zip(byHand[1], (a, b) => 0.75 * Math.Min(a, b) + 0.25 * Math.Max(a, b)),
            result.Landmarks.Numbers(measure => measure.Lower!.Value),
            1e-5
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Intervals_do_not_depend_on_the_order_of_rows_the_threads_or_the_back_end(BackendKind backend)
    {
        Cohort cohort = Joint(100, 8, 0.2).Cohort;
        var options = At(0.5, 1.5) with { Bootstrap = 20, DropOutModel = DropOutModel.Cox };
        Assessment other = Survival.Assess(
            Truth,
            Take(cohort, Enumerable.Range(0, 100).Reverse()),
            options with
            {
                Threads = 3,
                Backend = TestBackends.Require(backend),
            }
        );
        AssertClose(
            Survival.Assess(Truth, cohort, options).Landmarks.Numbers(measure => measure.Upper!.Value),
            other.Landmarks.Numbers(measure => measure.Upper!.Value),
            1e-6
        );
    }

    [Fact]
    public void A_comparison_is_paired()
    {
        Cohort cohort = Joint(300, 9).Cohort;
        FitResult weaker = Model(Weibull, ("x", 0.6));
        var options = At(1) with { Bootstrap = 30 };
        PairedAssessment pair = Survival.AssessPair(Truth, weaker, cohort, options);
        double[] first = Survival.Assess(Truth, cohort, options).Landmarks.Numbers(),
            second = Survival.Assess(weaker, cohort, options).Landmarks.Numbers();
        AssertClose(first.Zip(second, (a, b) => a - b), pair.Differences.Numbers(), 1e-12);
        AssertClose(second, pair.Second.Landmarks.Numbers(), 1e-12);

        // The two rank the subjects alike, so every replicate's unweighted AUCs are equal.
        Assert.Equal(new(0, 0, 0, 0), pair.Differences[0].By(AccuracyEstimator.Unweighted).Auc);
        Assert.True(pair.First.Landmarks[0].By(AccuracyEstimator.Unweighted).Auc.StandardError > 0.01);
    }

    [Fact]
    public void Cross_validation_equals_selections_on_the_other_folds_and_finds_nothing_in_noise()
    {
        static Cohort Noise(int seed)
        {
            var random = new RandomSource(seed, 1);
            return Joint(240, seed).Cohort with
            {
                Covariates =
                [
                    .. Enumerable
                        .Range(0, 60)
                        .Select(j => new Covariate(
                            $"noise{j}",
                            [.. Enumerable.Range(0, 240).Select(_ => random.Normal())]
                        )),
                ],
                Folds = [.. Enumerable.Range(0, 240).Select(i => i % 3)],
            };
        }

        Cohort cohort = Noise(10);
        var selection = new SelectOptions
        {
            Lambdas = [0.03, 0.02],
            Folds = 3,
            Backend = BackendKind.Cpu,
        };
        Assessment result = Survival.CrossValidate(cohort, selection, At(1));
        double byHand = Enumerable
            .Range(0, 3)
            .Average(fold =>
                Survival
                    .Assess(
                        Survival.Select(Take(cohort, Enumerable.Range(0, 240).Where(i => i % 3 != fold)), selection),
                        Take(cohort, Enumerable.Range(0, 240).Where(i => i % 3 == fold)),
                        At(1) with
                        {
                            WorkingModel = WorkingModel.Recalibrated,
                        }
                    )
                    .Landmarks[0]
                    .By(AccuracyEstimator.Imputation)
                    .Brier.Estimate
            );
        Assert.Equal(3, result.OuterFolds);
        Assert.Equal(byHand, result.Landmarks[0].By(AccuracyEstimator.Imputation).Brier.Estimate, 1e-7);

        // The AUC of noise has a standard deviation near 0.06 at this size, so the mean of 40 has one of 0.01.
        LandmarkAccuracy[] noise =
        [
            .. Enumerable
                .Range(0, 40)
                .Select(seed => Survival.CrossValidate(Noise(seed), selection, At(1)).Landmarks[0]),
        ];
        foreach (
            AccuracyEstimator estimator in (AccuracyEstimator[])
                [AccuracyEstimator.Imputation, AccuracyEstimator.Ipw, AccuracyEstimator.Aipw]
        )
            Assert.InRange(noise.Average(at => at.By(estimator).Auc.Estimate), 0.47, 0.53);
        Assert.InRange(
            Survival
                .Assess(Survival.Select(cohort, selection), cohort, At(1))
                .Landmarks[0]
                .By(AccuracyEstimator.Ipw)
                .Auc.Estimate,
            0.68,
            1
        );

        // Pooling the pairs of folds whose models differ only in their baselines would give less than a half.
        Assert.All(
            Survival.CrossValidate(cohort, selection with { Lambdas = [10] }, At(1)).Landmarks[0].Estimators,
            estimate => Assert.Equal(0.5, estimate.Auc.Estimate, 1e-12)
        );
    }

    [Fact]
    public void An_overstated_model_draws_a_warning_and_recalibration_finds_its_true_accuracy()
    {
        var population = new AccuracyPopulation();
        Cohort cohort = population.Draw(20_000, new RandomSource(3));
        FitResult Overstated(double factor) =>
            Model(
                new WeibullBaseline(AccuracyPopulation.Shape, population.Rate),
                ("x1", factor * Math.Log(2)),
                ("x2", factor * Math.Log(1.5))
            );
        Assessment plain = Survival.Assess(Overstated(3), cohort, At(1)),
            mended = Survival.Assess(Overstated(3), cohort, At(1) with { WorkingModel = WorkingModel.Recalibrated });
        Assert.Contains(plain.Warnings, warning => warning.Contains("slope 0.3"));
        Assert.DoesNotContain(Survival.Assess(Overstated(1), cohort, At(1)).Warnings.Concat(mended.Warnings), warning =>
            warning.Contains("miscalibrated")
        );

        // Tripling the coefficients keeps the subjects' order, and so the AUC.
        double truth = population.Truth().Auc;
        Assert.InRange(plain.Landmarks[0].By(AccuracyEstimator.Imputation).Auc.Estimate, truth + 0.02, 1);
        Assert.All(mended.Landmarks[0].Estimators.Skip((int)AccuracyEstimator.Imputation), estimate =>
            Assert.Equal(truth, estimate.Auc.Estimate, 0.012)
        );
        Assert.Equal(
            plain.Landmarks[0].By(AccuracyEstimator.Unweighted).Brier.Estimate,
            mended.Landmarks[0].By(AccuracyEstimator.Unweighted).Brier.Estimate,
            1e-8
        );
    }

    [Fact]
    public void A_model_in_another_unit_of_time_draws_a_warning()
    {
        var population = new AccuracyPopulation();
        FitResult inDays = Model(
            new WeibullBaseline(AccuracyPopulation.Shape, population.Rate / 365),
            ("x1", Math.Log(2)),
            ("x2", Math.Log(1.5))
        );
        Assert.Contains(Survival.Assess(inDays, population.Draw(300, new RandomSource(3)), At(1)).Warnings, warning =>
            warning.Contains("expects 0% to have had the event by 1")
        );
    }

    [Fact]
    public void Small_folds_do_not_pull_the_AUC_to_a_half_and_folds_of_one_are_refused()
    {
        Cohort cohort = new AccuracyPopulation().Draw(300, new RandomSource(4)) with { FollowUp = null };
        Assessment With(int folds) =>
            Survival.CrossValidate(cohort, new() { Model = new WeibullModel(), Lambdas = [0.01] }, At(1), folds);
        Assessment few = With(5),
            many = With(100);

        // Were each subject paired with itself, folds of three would give about 0.07 less.
        Assert.Equal(
            few.Landmarks[0].By(AccuracyEstimator.Model).Auc.Estimate,
            many.Landmarks[0].By(AccuracyEstimator.Model).Auc.Estimate,
            0.025
        );
        Assert.Contains(many.Warnings, warning => warning.Contains("too few to recalibrate on: "));
        Assert.Contains("Use fewer folds", Assert.Throws<InputException>(() => With(300)).Message);
    }

    [Fact]
    public void What_is_absent_or_doubtful_is_explained()
    {
        Cohort cohort = Joint(400, 11).Cohort;
        Assessment intervals = Survival.Assess(Truth, cohort with { FollowUp = null }, At(1e-4, 1, 9));
        Assert.Equal([0, 3, 0], intervals.Landmarks.Select(landmark => landmark.Estimators.Count));
        Assert.Collection(
            intervals.Warnings,
            w => Assert.Contains("0.0001, which is too early", w),
            w => Assert.Contains("9, which is past the end", w),
            w => Assert.Contains("only intervals", w)
        );
        Assert.Empty(Survival.Assess(Truth, cohort, At(1)).Warnings);
        Assert.Contains(Survival.Assess(Truth, cohort, At(cohort.Right.Min())).Warnings, warning =>
            warning.Contains("extreme")
        );

        Cohort leaving = Joint(400, 11, 0.8).Cohort;
        Assessment ignored = Survival.Assess(
            Truth,
            leaving with
            {
                FollowUp = new(leaving.FollowUp!.Visits),
            },
            At(2) with
            {
                VisitModel = VisitModel.Poisson,
            }
        );
        Assert.Contains(ignored.Warnings, warning => warning.Contains("No end of follow-up"));
        Assert.Contains(ignored.Warnings, warning => warning.Contains("should average 1"));

        Assessment impossible = Survival.Assess(Model(new PiecewiseBaseline([1.5], [0, 1]), ("x", 0.8)), cohort, At(1));
        Assert.Equal(
            [AccuracyEstimator.Unweighted, AccuracyEstimator.Imputation],
            impossible.Landmarks[0].Estimators.Select(estimate => estimate.Estimator)
        );
        Assert.Contains(impossible.Warnings, warning => warning.Contains("would be infinite"));

        var neverSeen = new Covariate(
            "absent",
            [.. leaving.FollowUp.Visits.Select(visits => visits.Count == 0 ? 1.0 : 0)]
        );
        Assert.Contains(
            Survival
                .Assess(
                    Truth,
                    leaving with
                    {
                        FollowUp = leaving.FollowUp with { VisitCovariates = [neverSeen] },
                    },
                    At(1)
                )
                .Warnings,
            w => w.Contains("visit model has no finite")
        );
    }

    [Fact]
    public void Bad_input_is_refused_with_its_cause()
    {
        Cohort cohort = Joint(40, 12).Cohort,
            endless = cohort with { FollowUp = new(cohort.FollowUp!.Visits) };
        void Refused(string cause, Cohort data, AssessOptions options, FitResult? model = null) =>
            Assert.Contains(
                cause,
                Assert.Throws<InputException>(() => Survival.Assess(model ?? Truth, data, options)).Message
            );
        Refused("past the end", cohort, At(9));
        Refused("no landmarks", cohort, At());
        Refused("finite time after 0", cohort, At(double.NaN));
        Refused("between 0 and 1", cohort, At(1) with { Threshold = 1 });
        Refused("given twice", cohort, At(1) with { End = 4 });
        Refused("after follow-up ends", endless, At(1) with { End = 2 });
        Refused("drop-out model needs", endless, At(1) with { DropOutModel = DropOutModel.Cox });
        Refused("truncated", cohort with { TruncateRight = [.. Enumerable.Repeat(9.0, 40)] }, At(1));
        Refused("one event", cohort with { EventTypes = [.. cohort.Left.Select(_ => "onset")] }, At(1));
        Refused("visits to the next", cohort with { Left = [.. cohort.Left.Select(left => left / 2)] }, At(1));
        Refused(
            "rising",
            cohort with
            {
                FollowUp = new([.. cohort.FollowUp.Visits.Select(visits => visits.Reverse().ToArray())]),
            },
            At(1)
        );
        Refused("lists of visits", cohort with { FollowUp = new([]) }, At(1));
        Refused("lack columns", cohort, At(1), Model(Weibull, ("y", 1)));
        Refused("Check the units", cohort, At(1), Model(Weibull, ("x", 1e4)));
        Refused("did not converge", cohort, At(1), Truth with { Converged = false });
        Refused("mixed model does not work with measures of accuracy", cohort, At(1), Truth with { Model = "mixed" });
    }

    [Fact]
    public void The_design_has_the_true_error_of_the_thesis_and_the_bias_of_the_paper()
    {
        // Table 3.1 of Wu (2016) has 0.3063, and Table 1 of Wu and Cook (2020) a bias of −0.0425 with a spread of
        // 0.0246.
        StudyTable errors = Simulation.Study("accuracy", new() { DataSets = 12, Backend = BackendKind.Cpu }).Tables[0];
        Assert.Equal(0.3063, errors.Rows[0].Figures[0].Value, 1e-4);
        AssertClose(
            [-0.0425, 0, 0, 0, 0, 0, 0],
            errors.Rows.Select(row => row.Figures[1].Value),
            3 * 0.0246 / Math.Sqrt(12)
        );
    }
}
