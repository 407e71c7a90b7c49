namespace GpuSurv.Tests;

public sealed class StrataCoverageTests(ITestOutputHelper output)
{
    private const double Effect = 0.7;

    /// <summary>
    /// In each stratum time runs at its own speed, and the covariate has its own mean. In the first, a subject whose
    /// covariate is 0 has a cumulative hazard equal to the time.
    /// </summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Intervals_cover_the_effect_and_a_stratums_hazard(bool isWeibull)
    {
        const double Time = 0.8;
        int rounds = Fuzz.Rounds(200);
        int effects = 0;
        int hazards = 0;
        double sum = 0;
        var options = new FitOptions
        {
            Model = StratifiedCohorts.Model(isWeibull),
            Backend = BackendKind.Cpu,
            Threads = 1,
        };
        for (int seed = 0; seed < rounds; seed++)
        {
            FitResult fit = Survival.Fit(Draw(strata: 8, seed), options);

            Coefficient effect = fit.Coefficients[0];
            sum += effect.Estimate;
            effects += effect.Lower < Effect && Effect < effect.Upper ? 1 : 0;
            hazards += Math.Abs(Deviate(fit.ForStratum("site 0"), Time)) < 1.96 ? 1 : 0;
        }

        output.WriteLine(
            $"Mean effect {sum / rounds:F3}; coverage {(double)effects / rounds:P1} and {(double)hazards / rounds:P1}"
        );
        double margin = 0.01 + 3 * Math.Sqrt(0.95 * 0.05 / rounds);
        Assert.Equal(0.95, (double)effects / rounds, margin);
        Assert.Equal(0.95, (double)hazards / rounds, margin);
    }

    [Theory]
    [InlineData(40, false)]
    [InlineData(150, false)]
    [InlineData(150, true)]
    public void The_bias_follows_the_strata_over_the_subjects(int strata, bool areEventsRare)
    {
        var options = new FitOptions
        {
            Model = new WeibullModel(),
            Backend = BackendKind.Cpu,
            Threads = 1,
        };
        FitResult Fit(int seed) =>
            Survival.Fit(areEventsRare ? EndedEarly(Draw(strata, seed, exact: 1)) : Draw(strata, seed), options);

        FitResult[] fits = [.. Fuzz.Seeds(Fuzz.Rounds(60)).Select(Fit)];

        double bias = fits.Average(fit => fit.Coefficients[0].Estimate) / Effect - 1;
        output.WriteLine($"Bias {bias:P1}, with {fits.Average(fit => fit.Events):N0} events");
        Assert.InRange(bias * fits[0].Subjects / strata, 0.8, 1.8);
    }

    /// <summary>Exact times, as if seen at four early visits and no more.</summary>
    private static Cohort EndedEarly(Cohort cohort)
    {
        const double Gap = 0.05;
        const int Visits = 4;
        double[] passed = [.. cohort.Left.Select(time => Math.Min(Visits, Math.Floor(time / Gap)))];
        return cohort with
        {
            Left = Array.ConvertAll(passed, visits => visits * Gap),
            Right = Array.ConvertAll(passed, visits => visits < Visits ? (visits + 1) * Gap : double.PositiveInfinity),
        };
    }

    private static Cohort Draw(int strata, int seed, double exact = 0.1)
    {
        Cohort cohort = Cohorts.Random(1200, 1, seed, exact).Stratify(strata, seed: seed + 1_000_000);
        double[] shifted = [.. cohort.Covariates[0].Values.Zip(cohort.Strata!, (x, site) => x + (site[^1] - '0') % 3)];
        return cohort with { Covariates = [new("x", shifted)] };
    }

    /// <summary>The error of the log cumulative hazard at a covariate of 0, over its standard error.</summary>
    private static double Deviate(FitResult fit, double time)
    {
        double[] slopes = fit.BaselineAtMeans!.LogCumulativeHazardGradient(time, 0)!;
        slopes[0] = -fit.Coefficients[0].Mean;
        double variance = fit.Covariance!.Matrix.Zip(slopes, (row, a) =>
                a * row.Zip(slopes, (cell, b) => cell * b).Sum()
            )
            .Sum();
        return Math.Log(fit.Baseline!.CumulativeHazard(time) / time) / Math.Sqrt(variance);
    }
}
