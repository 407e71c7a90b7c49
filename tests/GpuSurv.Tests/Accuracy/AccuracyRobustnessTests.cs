using GpuSurv.Engine.Samples;
using static GpuSurv.Tests.AccuracyData;

namespace GpuSurv.Tests;

public class AccuracyRobustnessTests
{
    [Fact]
    public void Small_random_cohorts_give_finite_estimates_or_a_reason()
    {
        int rounds = Fuzz.Rounds(150),
            complete = 0;
        for (int round = 0; round < rounds; round++)
        {
            var random = new RandomSource(round, 1);
            var (cohort, times) = Joint(
                3 + random.Index(50),
                round,
                random.Index(3) * 0.4,
                0.3 + random.Index(3),
                random.Bernoulli(0.5),
                random.Bernoulli(0.5)
            );
            double unit = Math.Pow(1e7, random.Index(3) - 1),
                grain = random.Bernoulli(0.5) ? 0.5 : 1e-9;
            double Coarsen(double time) => Math.Floor(time / grain) * grain * unit;
            var followUp = new FollowUp([
                .. cohort.FollowUp!.Visits.Select(visits => visits.Select(Coarsen).Distinct().ToArray()),
            ])
            {
                Ends = [.. cohort.FollowUp.Ends!.Select(Coarsen)],
            };
            cohort = From([.. times.Select(time => time * unit)], followUp, cohort.Covariates[0]);
            Baseline baseline = random.Bernoulli(0.5)
                ? new WeibullBaseline(random.Uniform(0.3, 5), 0.7 / unit)
                : new PiecewiseBaseline([unit], [random.Index(3) / unit, random.Index(3) / unit]);
            var options = At(0.5 * unit, unit, random.Uniform(0, 4) * unit) with
            {
                VisitModel = (VisitModel)random.Index(2),
                DropOutModel = (DropOutModel)random.Index(3),
                AfterEvent = random.Bernoulli(0.25),
                WorkingModel = (WorkingModel)(round % 2),
                Bootstrap = random.Bernoulli(0.2) ? 3 : 0,
            };
            Assessment result;
            try
            {
                result = Survival.Assess(Model(baseline, ("x", random.Normal())), cohort, options);
            }
            catch (InputException error)
                when (error.Message.EndsWith("Choose other landmarks.", StringComparison.Ordinal))
            {
                continue;
            }

            AccuracyEstimate[] estimates = [.. result.Landmarks.SelectMany(landmark => landmark.Estimators)];
            complete += estimates.Length == 15 ? 1 : 0;
            Assert.True(
                estimates.Length == 15
                    || result.Warnings.Any(w =>
                        w.StartsWith("There are no", StringComparison.Ordinal) || w.Contains("absent")
                    ),
                $"Round {round}"
            );
            Assert.True(
                result
                    .Landmarks.Numbers(m => m.Estimate + (m.Lower ?? 0) + (m.StandardError ?? 0))
                    .All(double.IsFinite),
                $"Round {round}"
            );
            Assert.True(
                estimates.All(e => e.Roc.All(point => double.IsFinite(point.Sensitivity + point.Specificity))),
                $"Round {round}"
            );
            Assert.True(
                estimates.All(e => e.Estimator == AccuracyEstimator.Aipw || e.Auc.Estimate is >= -1e-9 and <= 1 + 1e-9),
                $"Round {round}"
            );
        }

        Assert.True(complete > rounds / 8, $"Only {complete} rounds had every estimate.");
    }
}
