namespace GpuSurv.Tests;

public class NarrowSupportTests
{
    private const int Centres = 60;

    [Theory]
    [InlineData("weibull", 1, true)]
    [InlineData("weibull", 3, true)]
    [InlineData("weibull", 30, false)]
    [InlineData("transformation", 3, true)]
    [InlineData("transformation", 30, false)]
    public void A_treatment_that_few_centres_gave_is_named(string model, int treated, bool warns)
    {
        Cohort cohort = Cohorts.Random(1200, 2, 5).With("treated", i => i % Centres < treated ? 1 : 0);
        cohort = cohort with { Clusters = [.. cohort.Left.Select((_, i) => $"{i % Centres}")] };
        FitResult fit = Survival.Fit(cohort, new() { Model = new Request(model).Model });
        string[] narrow =
        [
            .. fit.Warnings.Where(warning => warning.StartsWith("In effect, fewer", StringComparison.Ordinal)),
        ];
        Assert.Equal(warns ? 1 : 0, narrow.Length);
        Assert.All(narrow, warning => Assert.Contains("clusters inform the estimate for treated.", warning));
    }

    [Theory]
    [InlineData(5, true)]
    [InlineData(30, false)]
    public void The_warning_comes_where_intervals_cover_too_seldom(int treated, bool tooFew)
    {
        const int Rounds = 600;
        int warned = 0;
        int covered = 0;
        for (int seed = 0; seed < Rounds; seed++)
        {
            Cohort cohort = Cohorts.Random(300, 0, seed).With("treated", i => i % Centres < treated ? 1 : 0);
            cohort = cohort with { Clusters = [.. cohort.Left.Select((_, i) => $"{i % Centres}")] };
            FitResult fit = Survival.Fit(cohort, new() { Model = new WeibullModel(), Threads = 1 });
            warned += fit.Warnings.Count(warning => warning.StartsWith("In effect, fewer", StringComparison.Ordinal));
            covered += fit.Coefficients[0] is { Lower: < 0, Upper: > 0 } ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine($"Of {Rounds}: {warned} warned, {covered} covered");
        Assert.Equal(tooFew ? 1 : 0, (double)warned / Rounds, 0.1);
        Assert.Equal(tooFew, covered < 0.92 * Rounds);
    }
}
