using GpuSurv.Engine.Samples;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Tests;

public class TwoPhaseRealisticTests
{
    [Fact]
    public void Default_fits_of_realistic_cohorts_converge_near_the_truth()
    {
        int rounds = Fuzz.Rounds(12),
            finite = 0;
        List<string> failed = [],
            wrong = [];
        foreach (int seed in Fuzz.Seeds(rounds))
        {
            RealisticScenario scenario = RealisticScenario.Any(seed);
            RealisticCohort drawn = (
                scenario with
                {
                    LateEntry = false,
                    ExactShare = 0,
                    Subjects = Math.Min(scenario.Subjects, 1000),
                    EventShare = Math.Max(scenario.EventShare, 0.1),
                }
            ).Draw();
            CountData data = Counts(drawn, time => time);
            bool rareRecurs = data
                .Ids.Index()
                .Where(row => data.Covariates[^1].Values[row.Index] == 1)
                .GroupBy(row => row.Item, row => data.Counts[0].Values[row.Index])
                .Any(counts => counts.Sum() > 1);
            if (!drawn.RareLevelIsEstimable || !rareRecurs)
                continue;
            finite++;
            FitResult fit = data.Fit(new());
            double[] truth = [.. RealisticCohorts.Effects, 0, -0.3, 0, 0, 0, 0];
            if (!fit.Converged)
                failed.Add($"seed {seed}: {string.Join(' ', fit.Warnings)}");
            else if (!fit.Quadrature!.Matters)
                wrong.AddRange(
                    fit.Coefficients.Where((c, j) => !(Math.Abs(c.Estimate - truth[j]) < 5 * c.StandardError))
                        .Select(c => $"seed {seed}: {c}")
                );
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            string.Join('\n', [$"{finite} cohorts, {failed.Count} failed, {wrong.Count} wrong", .. failed, .. wrong])
        );
        Assert.Empty(wrong);
        Assert.True(failed.Count <= finite / 1000, string.Join('\n', failed));
    }

    [Fact]
    public void Both_baselines_are_refined_where_the_data_reject_four_pieces()
    {
        // Onsets crowd towards the end of follow-up, and later events into the first months after the onset.
        RealisticCohort drawn = new RealisticScenario(1)
        {
            Subjects = 1200,
            Shape = 5,
            EventShare = 0.6,
            Visits = 15,
            RareShare = 0.2,
        }.Draw();
        CountData data = Counts(drawn, time => 8 * Math.Pow(time, 0.4));
        FitResult refined = data.Fit(new()),
            plain = data.Fit(new() { Pieces = 4, RatePieces = 4 });
        Assert.True(refined.TwoPhase is { OnsetAtMeans.IsRefined: true, RateAtMeans.IsRefined: true });
        Assert.Equal(8, plain.TwoPhase!.Rates.Count);
        Assert.True(refined.LogLikelihood > plain.LogLikelihood + 30);
        Assert.Contains(plain.Warnings, warning => warning.Contains("data reject"));
    }

    [Fact]
    public void The_rate_is_not_divided_where_it_is_constant()
    {
        // The rate is constant until the first three quarters of the events have come, and then fades.
        RealisticCohort drawn = new RealisticScenario(2)
        {
            Subjects = 600,
            Shape = 1,
            EventShare = 0.6,
            Visits = 15,
            RareShare = 0.2,
        }.Draw();
        double span = drawn.Visits.Max(visits => visits.Max()),
            turn = span / 4;
        CountData data = Counts(drawn, time =>
            8 * (time < turn ? time / turn : 1.2 - 0.2 * Math.Exp(5 * (1 - time / turn)))
        );
        PiecewiseBaseline rate = data.Fit(new()).TwoPhase!.RateAtMeans;
        Assert.True(rate.IsRefined);
        Assert.InRange(rate.Rates.Count, 5, 7);
    }

    [Fact]
    public void Constant_baselines_keep_four_pieces() =>
        Assert.All(Enumerable.Range(1, 4), seed =>
            Assert.Equal(8, TwoPhaseScenario.Sample(seed, ("subjects", 300)).Fit(new()).TwoPhase!.Rates.Count)
        );

    /// <summary>
    /// The cohort's event is the onset. Later events have a given mean count by time since then, which is lower for
    /// men.
    /// </summary>
    private static CountData Counts(RealisticCohort drawn, Func<double, double> meanCount)
    {
        var random = new RandomSource(drawn.Scenario.Seed, 5);
        List<(int Subject, double Time, int Count)> rows = [];
        foreach ((int subject, double onset) in drawn.EventTimes.Index())
        {
            double previous = 0,
                ratio = Math.Exp(-0.3 * drawn.Cohort.Covariates[1].Values[subject]);
            foreach (double time in drawn.Visits[subject].Where(time => time > 0))
            {
                double mean =
                    time < onset ? 0 : ratio * (meanCount(time - onset) - meanCount(Math.Max(0, previous - onset)));
                rows.Add((subject, time, time < onset ? 0 : (previous < onset ? 1 : 0) + random.Poisson(mean)));
                previous = time;
            }
        }

        return new(
            rows.ConvertAll(row => $"{row.Subject}"),
            rows.ConvertAll(row => row.Time),
            [new("n", rows.ConvertAll(row => row.Count))],
            [
                .. drawn.Cohort.Covariates.Select(covariate =>
                    covariate with
                    {
                        Values = rows.ConvertAll(row => covariate.Values[row.Subject]),
                    }
                ),
            ]
        );
    }
}
