namespace GpuSurv.Tests;

public class RealisticCohortsTests
{
    [Theory]
    [InlineData(false, false, 0)]
    [InlineData(true, true, 1)]
    [InlineData(true, false, 0.01)]
    public void A_large_cohort_has_its_stated_effects_and_share_of_events(bool ageScale, bool lateEntry, double heaping)
    {
        var scenario = new RealisticScenario(1)
        {
            Subjects = 20_000,
            AgeScale = ageScale,
            LateEntry = lateEntry,
            Shape = ageScale ? 5 : 1.3,
            Heaping = heaping,
            ExactShare = 0.2,
        };
        FitResult fit = Survival.Fit(scenario.Draw().Cohort, new() { Model = new WeibullModel(), Threads = 1 });
        Assert.True(fit.Converged);
        Assert.Equal(scenario.EventShare, fit.Events / fit.Subjects, 0.015);
        Assert.Equal(scenario.Shape, ((WeibullBaseline)fit.BaselineAtMeans!).Shape, 0.08 * scenario.Shape);
        Assert.All(fit.Coefficients, (c, j) =>
            Assert.Equal(RealisticCohorts.Effects[j], c.Estimate, 3.5 * c.StandardError!.Value)
        );
    }
}
