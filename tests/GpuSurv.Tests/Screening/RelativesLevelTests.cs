namespace GpuSurv.Tests;

/// <summary>Short runs of the benchmarks' screen-relatives-level.</summary>
public class RelativesLevelTests
{
    [Fact]
    public void Among_siblings_the_inflation_comes_within_three_hundredths_of_one()
    {
        (NullTally without, NullTally with) = Run(new("siblings", 0.5, 400) { Subjects = 1000 }, 15_000);

        Assert.InRange(without.Inflation, 1.25, 1.6);
        Assert.InRange(with.Inflation, 0.97, 1.03);
    }

    /// <summary>A hundred rejections are expected at 0.001.</summary>
    [Theory]
    [InlineData(0.05, false)]
    [InlineData(0.5, false)]
    [InlineData(0.1, true)]
    public void In_mixed_families_markers_with_twenty_carriers_keep_their_level(double events, bool dosages)
    {
        (NullTally without, NullTally with) = Run(
            new("mixed", events, 20) { Subjects = 2000, Dosages = dosages },
            25_000
        );

        Assert.InRange(without.Rejected(1e-3), 1.8, 10);
        Assert.InRange(with.Rejected(1e-3), 0.6, 1.3);
        Assert.InRange(with.RejectedByRatio(1e-3), 0.3, 1.4);
        Assert.InRange(with.Rejected(0.05), 0.7, 1.15);
    }

    private static (NullTally Without, NullTally With) Run(RelativesStudy study, int markersInCohort)
    {
        const int CohortCount = 4;
        (NullTally Without, NullTally With) tallies = (new(), new());
        for (int seed = 1; seed <= CohortCount; seed++)
            study.ScreenNulls(seed, markersInCohort, tallies.Without, tallies.With);
        return tallies;
    }
}
