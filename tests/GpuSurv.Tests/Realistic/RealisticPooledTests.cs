using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

public class RealisticPooledTests
{
    private const double MissedShare = 0.25;

    [Fact]
    public void Pooled_fits_reach_the_maximum()
    {
        var tally = new RealisticTally();
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(10)))
        {
            RealisticScenario scenario = RealisticScenario.Any(seed);
            int progressions = seed % 3 == 2 && scenario.Visits > 2 && scenario.EventShare > 0.25 ? 2 : 1;
            PooledData data = Draw(scenario.Draw(), progressions);
            var model = new PooledModel { Progressions = progressions, VisitIntercepts = seed % 4 == 3 };
            tally.Add(
                seed,
                HasOptimum(data, progressions),
                () => Survival.FitPooled(data, model, Panels.Cpu),
                fit =>
                {
                    tally.AddIntervals(fit);
                    double[] estimates =
                    [
                        .. fit.Coefficients.Select(c =>
                            c.Note is null ? c.Estimate
                            : double.IsNaN(c.Estimate) ? 0
                            : c.Estimate
                        ),
                    ];

                    // The intercept is that of the year 0, so the errors are far larger than the distance that one
                    // estimate can move alone.
                    double[] errors =
                    [
                        .. fit.Coefficients.Select(c =>
                            c.Note is null ? Math.Min(c.StandardError!.Value, 1 / (1 + Math.Abs(c.Mean))) : 0
                        ),
                    ];
                    return RealisticTally.NotAMaximum(
                        seed,
                        fit,
                        estimates,
                        errors,
                        new PooledOracle(data, fit).LogLikelihood,
                        0.01
                    );
                }
            );
        }

        tally.Check();
    }

    /// <summary>Each site and sex must have made each progression, and have been seen to wait for it.</summary>
    private static bool HasOptimum(PooledData data, int progressions)
    {
        int[] followed = [.. Enumerable.Range(1, data.Ids.Count - 1).Where(row => data.Ids[row] == data.Ids[row - 1])];
        bool Varies(IEnumerable<int> rows) =>
            Enumerable
                .Range(1, progressions)
                .All(state =>
                    rows.Any(row => data.States[row] >= state)
                    && rows.Any(row => data.States[row - 1] == state - 1 && data.States[row] == state - 1)
                );
        double Value(string name, int row) => data.Covariates.Single(covariate => covariate.Name == name).Values[row];
        return followed.GroupBy(row => (Value("site=B", row), Value("site=C", row))).All(Varies)
            && followed.GroupBy(row => Value("male", row)).All(Varies);
    }

    /// <summary>Yearly visits, of which some are missed, with log odds that have the cohort's effects.</summary>
    private static PooledData Draw(RealisticCohort truth, int progressions)
    {
        var random = new RandomSource(truth.Scenario.Seed, 3);
        int last = truth.Scenario.Visits;
        double odds = Math.Pow(1 - truth.Scenario.EventShare, -1.0 / last) - 1;
        List<(int Subject, double Time, int State)> rows = [];
        foreach ((int subject, double predictor) in truth.Predictors.Index())
        {
            double chance = 1 / (1 + Math.Exp(-predictor) / odds);
            for (int time = 0, state = 0; time <= last; time++)
            {
                if (time == 0 || time == last || !random.Bernoulli(MissedShare))
                    rows.Add((subject, time, state));
                state += state < progressions && random.Bernoulli(chance) ? 1 : 0;
            }
        }

        Covariate[] covariates =
        [
            .. truth.Cohort.Covariates.Select(c => c with { Values = rows.ConvertAll(row => c.Values[row.Subject]) }),
        ];
        return new(
            rows.ConvertAll(row => $"{row.Subject}"),
            rows.ConvertAll(row => row.Time),
            rows.ConvertAll(row => row.State),
            covariates
        );
    }
}
