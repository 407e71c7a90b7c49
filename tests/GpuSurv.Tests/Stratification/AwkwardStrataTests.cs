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
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void Tiny_strata_seen_once_converge(BackendKind backend, bool isWeibull)
    {
        var options = new FitOptions
        {
            Model = StratifiedCohorts.Model(isWeibull),
            Backend = TestBackends.Require(backend),
            Bootstrap = 5,
        };
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(4)))
        {
            FitResult fit = Survival.Fit(
                SeenOnce(Cohorts.Random(600, 2, seed, exact: 1), seed).Stratify(120, seed),
                options
            );

            Assert.True(fit is { Converged: true, Bootstrap.Failed: 0 }, $"seed {seed}");
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Right_truncated_strata_converge_and_name_those_with_no_level(bool isWeibull)
    {
        List<string> warnings = [];
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(12)))
        {
            Cohort some = Cohorts.Random(1800, 2, seed, exact: seed % 2 * 0.2, truncated: true);
            Cohort all = some.Take(
                Enumerable.Range(0, some.Count).Where(row => double.IsFinite(some.TruncateRight![row]))
            );

            FitResult fit = Survival.Fit(
                all.Stratify(6, seed),
                new FitOptions { Model = StratifiedCohorts.Model(isWeibull) }
            );

            Assert.True(fit.Converged, $"seed {seed}");
            warnings.AddRange(fit.Warnings);
        }

        Assert.Contains(warnings, warning => warning.Contains("a very low one in these strata"));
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

    [Fact]
    public void A_slight_bias_earns_the_warning_where_the_error_is_slighter()
    {
        Cohort cohort = Cohorts.Random(3000, 1, seed: 7).Stratify(80, seed: 8);
        Cohort unrelated = (cohort with { Covariates = [] }).With("noise", row => Math.Sin(row));
        var options = new FitOptions { Model = new WeibullModel() };

        Assert.Contains(Survival.Fit(cohort, options).Warnings, warning => warning.Contains("small"));
        Assert.DoesNotContain(Survival.Fit(unrelated, options).Warnings, warning => warning.Contains("small"));
    }

    /// <summary>Current status data, from exact times.</summary>
    private static Cohort SeenOnce(Cohort cohort, int seed)
    {
        var random = new Random(seed);
        double[] visits = [.. cohort.Left.Select(_ => 0.1 + 1.3 * random.NextDouble())];
        return cohort with
        {
            Left = [.. visits.Zip(cohort.Left, (visit, time) => time > visit ? visit : 0)],
            Right = [.. visits.Zip(cohort.Left, (visit, time) => time > visit ? Never : visit)],
        };
    }

    /// <summary>As if seen at visits on a grid, so that intervals share their ends.</summary>
    private static Cohort Heaped(Cohort cohort) =>
        cohort with
        {
            Left = [.. cohort.Left.Select(left => Math.Floor(2 * left) / 2)],
            Right = [.. cohort.Right.Select(right => Math.Ceiling(2 * right) / 2)],
        };
}
