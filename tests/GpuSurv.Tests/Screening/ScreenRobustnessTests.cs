namespace GpuSurv.Tests;

public class ScreenRobustnessTests
{
    [Fact]
    public void Every_marker_of_a_small_cohort_has_a_test_or_a_reason()
    {
        int rounds = Fuzz.Rounds(),
            screened = 0;
        foreach (int seed in Fuzz.Seeds(rounds, 1220))
        {
            var random = new Random(seed);
            int subjects = random.Next(3, 90);
            Cohort cohort = Cohorts
                .Random(subjects, random.Next(3), seed, random.Next(3) / 2.0, random.Next(3) == 0, random.Next(3) == 0)
                .Named();
            var markers = new SimulatedGenotypes(subjects, 20, seed, 0, seed % 2 == 0 ? 0.1 : 0.999, seed % 3 * 0.1);
            ScreenOptions options = Screens.On(BackendKind.Cpu) with
            {
                Model = seed % 4 == 0 ? new WeibullModel() : new PiecewiseModel { Pieces = 1 + random.Next(3) },
                Test = (MarkerTest)random.Next(2),
                Filter = new() { MinAlleleCount = 0, MaxMissing = 0.3 },
            };
            try
            {
                Assert.All(Screens.Run(cohort, markers, options).Markers, row =>
                    Assert.True(
                        IsSound(row, options.Test),
                        $"Seed {seed}: {row} {row.Estimates[0]} {row.StandardErrors[0]}"
                    )
                );
                screened++;
            }
            catch (InputException refusal)
            {
                Assert.Matches("no fit|no events|first visit|No row|unpenalised covariates", refusal.Message);
            }
        }

        Assert.InRange(screened, 0.7 * rounds, rounds + 1);
    }

    [Fact]
    public void So_has_every_marker_of_a_free_baseline_or_a_pooled_model()
    {
        int rounds = Fuzz.Rounds() / 4,
            screened = 0;
        Transform[] transforms = [Transform.ProportionalHazards, Transform.ProportionalOdds, Transform.BoxCox(2)];
        for (int seed = 0; seed < rounds; seed++)
        {
            int subjects = 30 + seed * 37 % 120;
            var markers = new SimulatedGenotypes(subjects, 20, seed, 0, seed % 3 == 0 ? 0.999 : 0.05, seed % 5 * 0.02);
            ScreenOptions options = Screens.On(BackendKind.Cpu) with
            {
                Filter = new() { MinAlleleCount = 0 },
                RefitBelow = 0.05,
            };
            PooledData Visits(PooledData data) => data with { Ids = [.. data.Ids.Select(id => $"s{id}")] };
            try
            {
                var model = new TransformationModel { Transforms = [transforms[seed / 2 % 3]] };
                PooledData visits = Visits(Panels.Draw(seed, subjects, 2, covariates: 1, visits: 5));
                ScreenResult result =
                    seed % 2 == 0
                        ? Screens.Run(
                            Cohorts.Random(subjects, 1, seed).Named(),
                            markers,
                            options with
                            {
                                Model = model,
                            }
                        )
                        : Survival.ScreenPooled(
                            visits,
                            markers,
                            null,
                            options,
                            seed % 4 == 1,
                            null,
                            TestContext.Current.CancellationToken
                        );
                Assert.All(result.Markers, row =>
                    Assert.True(
                        IsSound(row, options.Test),
                        $"Seed {seed}: {row} {row.Estimates[0]} {row.StandardErrors[0]}"
                    )
                );
                screened++;
            }
            catch (InputException refusal)
            {
                Assert.Matches("no fit|No subject is seen", refusal.Message);
            }
        }

        Assert.InRange(screened, 0.7 * rounds, rounds);
    }

    private static bool IsSound(MarkerResult row, MarkerTest test)
    {
        bool tested = row.NegLog10P is >= 0 and < 100 && row.Source != PValueSource.None;
        return row.Note switch
        {
            MarkerNote.None => tested
                && row.Estimates.All(double.IsFinite)
                && row.StandardErrors.All(error => error is > 0 and < double.PositiveInfinity),
            MarkerNote.InfiniteEstimate => test == MarkerTest.Wald && tested && double.IsInfinity(row.Estimates[0]),
            MarkerNote.NotConverged => test == MarkerTest.Wald && tested && double.IsNaN(row.Estimates[0]),
            _ => double.IsNaN(row.NegLog10P) && double.IsNaN(row.Estimates[0]),
        };
    }
}
