using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

/// <summary>A year and its square span the same model wherever the years are counted from.</summary>
public class CalendarYearTests
{
    [Theory]
    [InlineData("piecewise")]
    [InlineData("weibull")]
    [InlineData("transformation")]
    [InlineData("marginal")]
    [InlineData("mixed")]
    [InlineData("mixed with a shared square")]
    [InlineData("mixed with a random slope")]
    [InlineData("panel")]
    [InlineData("pooled")]
    [InlineData("two-phase")]
    public void A_year_and_its_square_fit_as_they_do_when_centred(string model)
    {
        foreach (int years in new[] { 16, 3 })
        {
            FitResult centred = Fit(model, years, origin: 0),
                raw = Fit(model, years, origin: 2018);
            Assert.True(centred.Converged && raw.Converged, $"{years} years: {string.Join(' ', raw.Warnings)}");
            Assert.Equal(centred.LogLikelihood, raw.LogLikelihood, 1e-4);
            foreach ((Coefficient expected, Coefficient actual) in centred.Coefficients.Zip(raw.Coefficients))
            {
                if (expected.Name.StartsWith("year", StringComparison.Ordinal) || expected.Name.Contains("intercept"))
                    continue;
                Assert.Equal(expected.Estimate, actual.Estimate, 0.002 * expected.StandardError!.Value);
                Assert.Equal(1, actual.StandardError!.Value / expected.StandardError.Value, 0.01);
            }
        }
    }

    [Fact]
    public void Predictions_and_replicates_are_those_of_the_centred_mixed_model()
    {
        FitResult Bootstrapped(double origin) =>
            Survival.Fit(
                Families(16, origin),
                new()
                {
                    Model = new MixedModel(),
                    Bootstrap = 5,
                    Threads = 1,
                }
            );
        (FitResult centred, FitResult raw) = (Bootstrapped(0), Bootstrapped(2018));
        Assert.Equal(centred.Coefficients[0].StandardError!.Value, raw.Coefficients[0].StandardError!.Value, 1e-6);
        Cohorts.AssertClose(centred.RandomEffects!.Effects[0].Means, raw.RandomEffects!.Effects[0].Means, 1e-4);
        Cohorts.AssertClose(
            centred
                .RandomEffects.BaselinesAtMeans[0]
                .Times.Select(centred.RandomEffects.BaselinesAtMeans[0].At)
                .Where(double.IsFinite),
            raw.RandomEffects.BaselinesAtMeans[0]
                .Times.Select(raw.RandomEffects.BaselinesAtMeans[0].At)
                .Where(double.IsFinite),
            1e-4
        );
    }

    [Fact]
    public void A_rare_reference_level_with_no_event_makes_both_other_levels_infinite()
    {
        Cohort cohort = new EffectCase(2, false) { Clusters = 100 }.Cohort();
        int[] reference =
        [
            .. Enumerable.Range(0, cohort.Count).Where(row => double.IsInfinity(cohort.Right[row])).Take(2),
        ];
        cohort = cohort
            .With("B", row => reference.Contains(row) ? 0 : row % 2)
            .With("C", row => reference.Contains(row) ? 0 : 1 - row % 2);
        FitResult fit = Survival.Fit(cohort, new() { Model = new MixedModel(), Threads = 1 });
        Assert.False(fit.Converged);
        Assert.Equal([double.PositiveInfinity, double.PositiveInfinity], fit.Estimates()[2..]);
    }

    private static FitResult Fit(string model, int years, double origin)
    {
        if (model == "pooled")
        {
            PooledData visits = Panels.Draw(1, 300, 1);
            return Survival.FitPooled(
                visits with
                {
                    Covariates = WithYears(visits.Covariates, visits.Ids, years, origin),
                },
                new(),
                Panels.Cpu
            );
        }

        if (model is "panel" or "two-phase")
        {
            CountData counts = new EffectCase(1, true)
            {
                Clusters = 200,
                Types = model == "panel" ? 2 : 1,
                Spread = 0.5,
            }
                .Counts()
                .ByVisit();
            counts = counts with { Covariates = WithYears(counts.Covariates, counts.Ids, years, origin) };
            return model == "panel"
                ? Survival.FitPanel(counts, new() { Threads = 1 })
                : Survival.FitTwoPhase(counts with { EventTypes = null }, options: Panels.Cpu);
        }

        Cohort cohort = Families(years, origin, types: model.Contains("shared") ? 2 : 1);
        EventModel chosen = model switch
        {
            "piecewise" => new PiecewiseModel(),
            "weibull" => new WeibullModel(),
            "transformation" => new TransformationModel(),
            "marginal" => new MarginalModel(),
            _ => new MixedModel
            {
                SharedCovariates = model.Contains("shared") ? ["square"] : [],
                RandomSlopes = model.Contains("slope") ? ["year"] : [],
            },
        };
        if (chosen is not (MixedModel or MarginalModel))
            cohort = cohort with { Clusters = null, EventTypes = null };
        return Survival.Fit(cohort, new() { Model = chosen, Threads = 1 });
    }

    private static Cohort Families(int years, double origin, int types = 1)
    {
        Cohort cohort = new EffectCase(1, false) { Clusters = 120, Types = types }.Cohort();
        return cohort with { Covariates = WithYears(cohort.Covariates, cohort.Ids!, years, origin) };
    }

    private static Covariate[] WithYears(
        IReadOnlyList<Covariate> others,
        IReadOnlyList<string> ids,
        int years,
        double origin
    )
    {
        double[] year =
        [
            .. ids.Select(id =>
                origin
                + new RandomSource(long.Parse(id, System.Globalization.CultureInfo.InvariantCulture)).Index(years)
            ),
        ];
        double[] square = Array.ConvertAll(year, value => value * value);
        return [new("square", square), new("year", year), .. others];
    }
}
