namespace GpuSurv.Tests;

public sealed class AwkwardStrataTests
{
    private const double Never = double.PositiveInfinity;

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void Strata_that_say_nothing_change_nothing(BackendKind backend, bool isWeibull)
    {
        Cohort sound = Cohorts.Random(400, 3, seed: 1).Stratify(2, seed: 2);
        Cohort awkward = sound
            .Plus("no events", (0.3, Never), (1, Never), (2, Never))
            .Plus("events only", (0, 0.4), (0, 1), (0, 2))
            .Plus("one survivor", (1.5, Never))
            .Plus("one interval", (0.5, 1.1))
            .Plus("one time", (0.7, 0.7));
        var options = new FitOptions
        {
            Model = StratifiedCohorts.Model(isWeibull),
            Backend = TestBackends.Require(backend),
        };

        FitResult expected = Survival.Fit(sound, options);
        FitResult actual = Survival.Fit(awkward, options);
        FitResult resampled = Survival.Fit(awkward, options with { Bootstrap = 20 });

        Assert.True(actual.Converged);
        Cohorts.AssertClose(expected.Estimates(), actual.Estimates(), 1e-7);
        Cohorts.AssertClose(expected.Errors(), actual.Errors(), 1e-7);
        Assert.Equal(0, actual.ForStratum("no events").BaselineAtMeans!.CumulativeHazard(2), 1e-8);
        Assert.Contains(actual.Warnings, warning => warning.Contains("no event") && warning.Contains("'one survivor'"));
        Assert.Contains(actual.Warnings, warning =>
            warning.Contains("do not determine") && warning.Contains("'events only'")
        );
        Assert.Equal(0, resampled.Bootstrap!.Failed);
        Assert.All(resampled.Errors().Zip(expected.Errors(), (a, b) => a / b), ratio => Assert.InRange(ratio, 0.5, 2));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Many_tiny_strata_converge_in_every_fold_and_replicate(bool isWeibull)
    {
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(6)))
        {
            Cohort cohort = Cohorts.Random(600, 4, seed, exact: seed % 2 * 0.2, weighted: seed % 3 == 1);
            cohort = cohort.Stratify(20 + seed % 4 * 20, seed);
            if (seed % 3 == 2)
                cohort = Heaped(cohort);
            var options = new SelectOptions { Model = StratifiedCohorts.Model(isWeibull), Backend = BackendKind.Cpu };

            FitResult fit = Survival.Select(cohort, options with { Bootstrap = 10 });

            Assert.True(fit.Converged, $"seed {seed}");
            Assert.True(fit.Bootstrap!.Failed == 0, $"seed {seed}");
            Assert.True(fit.Selection!.Path.Count == 100, $"seed {seed}");
            Assert.All(fit.Selection.Path, point =>
                Assert.True(double.IsFinite(point.CrossValidation!.Value), $"seed {seed}")
            );
            Assert.True(fit.Coefficients[0].Estimate > 0.3, $"seed {seed}");
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_covariate_that_separates_has_no_estimate(bool isWeibull)
    {
        Cohort cohort = Cohorts.Random(500, 1, seed: 3).Stratify(4, seed: 4);
        cohort = cohort.With("immune", row => double.IsInfinity(cohort.Right[row]) && row % 2 == 0 ? 1 : 0);

        FitResult fit = Survival.Fit(cohort, new FitOptions { Model = StratifiedCohorts.Model(isWeibull) });

        Assert.False(fit.Converged);
        Assert.Equal(double.NegativeInfinity, fit.Coefficients[1].Estimate);
        Assert.All(fit.Strata, stratum => Assert.Null(stratum.BaselineAtMeans));
    }

    [Fact]
    public void Small_strata_earn_a_warning_and_large_ones_none()
    {
        Cohort cohort = Cohorts.Random(600, 1, seed: 5);
        var options = new FitOptions { Model = new WeibullModel() };

        Assert.Contains(Survival.Fit(cohort.Stratify(60, seed: 6), options).Warnings, warning =>
            warning.Contains("small")
        );
        Assert.Empty(Survival.Fit(cohort.Stratify(4, seed: 6), options).Warnings);
    }

    /// <summary>As if seen at visits on a grid, so that intervals share their ends.</summary>
    private static Cohort Heaped(Cohort cohort) =>
        cohort with
        {
            Left = [.. cohort.Left.Select(left => Math.Floor(2 * left) / 2)],
            Right = [.. cohort.Right.Select(right => Math.Ceiling(2 * right) / 2)],
        };
}
