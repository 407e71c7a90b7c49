namespace GpuSurv.Tests;

public class ScadTests
{
    private static readonly SelectOptions Scad = new()
    {
        Penalty = PenaltyKind.Scad,
        Model = new PiecewiseModel { Cuts = [0.3, 0.9] },
    };

    /// <summary>The penalty of Fan and Li (2001) at γ = 3.7.</summary>
    internal static double FanAndLi(double lambda, double b) =>
        b <= lambda ? lambda * b
        : b <= 3.7 * lambda ? (7.4 * lambda * b - b * b - lambda * lambda) / 5.4
        : 2.35 * lambda * lambda;

    [Theory]
    [InlineData(null, false, 0.09)]
    [InlineData(null, true, 0.09)]
    [InlineData(1.0, true, 0.09)]
    [InlineData(1.0, false, 0.09)]
    [InlineData(0.5, false, 0.06)]
    public void The_score_balances_the_documented_penalty(double? steepness, bool fromNull, double lambda)
    {
        Cohort cohort = Cohorts.Random(200, 8, 3);
        FitResult fit = Survival.Select(
            cohort,
            Scad with
            {
                Lambdas = [lambda],
                Steepness = steepness,
                FromNull = fromNull,
            }
        );
        var oracle = new Oracle(cohort, fit);
        double c = steepness ?? 2.5;

        Assert.Equal(c, fit.Selection!.Steepness);
        Assert.InRange(fit.Estimates().Count(estimate => estimate != 0), 1, 7);
        foreach (var (j, coefficient) in fit.Coefficients.Index())
        {
            double score = oracle.Score(j) / 200 / coefficient.Scale,
                size = Math.Abs(coefficient.Estimate) * coefficient.Scale;
            if (size == 0)
                Assert.InRange(score, -lambda, lambda);
            else
                Assert.Equal(
                    Math.Sign(coefficient.Estimate)
                        * (FanAndLi(lambda, c * (size + 1e-6)) - FanAndLi(lambda, c * (size - 1e-6)))
                        / (2e-6 * c),
                    score,
                    1e-6
                );
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_default_path_starts_at_the_empty_model(bool fromNull)
    {
        IReadOnlyList<PathPoint> path = Survival
            .Select(Cohorts.Random(200, 8, 4), Scad with { FromNull = fromNull, Tune = TuningRule.Bic })
            .Selection!.Path;

        Assert.Equal(0, path[0].Selected);
        Assert.True(path[20].Selected > 0);
    }

    [Fact]
    public void From_the_unpenalised_fit_a_solution_does_not_depend_on_the_other_lambdas()
    {
        Cohort cohort = Cohorts.Random(200, 12, 5);
        foreach (
            PathPoint point in Survival
                .Select(cohort, Scad with { Tune = TuningRule.Bic })
                .Selection!.Path.Where((_, k) => k % 9 == 4)
        )
            Cohorts.AssertClose(
                Survival.Select(cohort, Scad with { Lambdas = [point.Lambda] }).Estimates(),
                point.Estimates,
                1e-4
            );
    }

    [Theory]
    [InlineData(TuningRule.CrossValidation)]
    [InlineData(TuningRule.Bic)]
    public void Clear_effects_get_the_bootstrap_errors_of_the_true_model(TuningRule rule)
    {
        Cohort cohort = Simulation
            .Draw("normal-small", DesignTests.Set("subjects 1000 predictors 3 signals 2"))
            .Cohort!;
        FitResult selected = Survival.Select(cohort, Scad with { Tune = rule, Bootstrap = 200 });
        FitResult known = Survival.Fit(
            cohort with
            {
                Covariates = [cohort.Covariates[0], cohort.Covariates[2]],
            },
            new() { Model = Scad.Model }
        );

        Assert.Equal(0, selected.Coefficients[1].Estimate);
        Assert.Equal(
            1,
            selected.Coefficients[0].StandardError!.Value / known.Coefficients[0].StandardError!.Value,
            0.2
        );
        Assert.Equal(
            1,
            selected.Coefficients[2].StandardError!.Value / known.Coefficients[1].StandardError!.Value,
            0.2
        );
    }

    [Fact]
    public void Its_options_are_refused_for_other_penalties_and_out_of_range()
    {
        Cohort cohort = Cohorts.Random(40, 3, 1);

        Assert.Contains(
            "only to SCAD",
            Assert.Throws<InputException>(() => Survival.Select(cohort, new() { Steepness = 2 })).Message
        );
        Assert.Contains(
            "only to SCAD",
            Assert
                .Throws<InputException>(() =>
                    Survival.Select(cohort, new() { Penalty = PenaltyKind.Mcp, FromNull = true })
                )
                .Message
        );
        Assert.Contains(
            "steepness",
            Assert.Throws<InputException>(() => Survival.Select(cohort, Scad with { Steepness = double.NaN })).Message
        );
    }
}
