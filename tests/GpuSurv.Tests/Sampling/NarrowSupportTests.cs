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
}
