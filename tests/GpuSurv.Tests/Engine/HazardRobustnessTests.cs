namespace GpuSurv.Tests;

public class HazardRobustnessTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Small_random_cohorts_end_in_a_verified_optimum_or_a_named_reason(bool weibull)
    {
        int rounds = Fuzz.Rounds(300);
        var endings = new SortedDictionary<string, int>();
        foreach (int seed in Fuzz.Seeds(rounds, 6813))
        {
            var random = new Random(seed);
            Cohort cohort = Cohorts.Random(
                random.Next(3, 50),
                random.Next(0, 4),
                seed,
                exact: random.Next(3) / 2.0,
                truncated: seed % 4 == 0,
                weighted: seed % 3 == 0
            );
            cohort = cohort.With("rare", _ => random.Next(6) == 0 ? 1 : 0);
            EventModel model = weibull ? new WeibullModel() : new PiecewiseModel { Pieces = random.Next(1, 5) };
            string ending;
            try
            {
                ending =
                    seed % 2 == 0
                        ? Verify(cohort, Survival.Fit(cohort, new() { Model = model, Threads = 1 }), seed)
                        : Verify(
                            cohort,
                            Survival.Select(
                                cohort,
                                new()
                                {
                                    Model = model,
                                    Threads = 1,
                                    Penalty = (PenaltyKind)random.Next(8),
                                    Lambdas = [0.2, 0.05],
                                    Folds = 3,
                                }
                            ),
                            seed
                        );
            }
            catch (InputException)
            {
                ending = "refused";
            }

            endings[ending] = endings.GetValueOrDefault(ending) + 1;
        }

        TestContext.Current.TestOutputHelper!.WriteLine(string.Join(", ", endings));
        Assert.True(endings["optimum"] > 0.7 * rounds, string.Join(", ", endings));
    }

    private static string Verify(Cohort cohort, FitResult fit, int seed)
    {
        if (!fit.Converged)
        {
            string reason = Assert.Single(fit.Warnings, warning =>
                warning.StartsWith("The fit did not converge", StringComparison.Ordinal)
            );
            return string.Join(' ', reason.Split(' ')[5..9]);
        }

        Assert.True(double.IsFinite(fit.LogLikelihood), $"seed {seed}");
        Assert.All(fit.Coefficients, c =>
            Assert.True(
                double.IsFinite(c.Estimate) ? c.StandardError is null or > 0 and < 1e6 : c.Note is not null,
                $"seed {seed}: {c}"
            )
        );
        var oracle = new Oracle(
            cohort,
            fit with
            {
                Coefficients =
                [
                    .. fit.Coefficients.Select(c => double.IsNaN(c.Estimate) ? c with { Estimate = 0 } : c),
                ],
            }
        );
        double best = oracle.LogLikelihood(oracle.Estimate);
        Assert.True(Math.Abs(best - fit.LogLikelihood) < 1e-6, $"seed {seed}: {fit.LogLikelihood} against {best}");
        for (int j = fit.Selection is null ? 0 : fit.Coefficients.Count; j < oracle.Estimate.Length; j++)
            Assert.True(
                Math.Abs(oracle.Score(j)) < 1e-3,
                $"seed {seed}: the score of parameter {j} is {oracle.Score(j)}"
            );
        return "optimum";
    }
}
