using static GpuSurv.Tests.StepFits;

namespace GpuSurv.Tests;

/// <summary>Shared coefficients, strata and selection in the marginal model.</summary>
public sealed class MarginalSharingTests
{
    private static readonly Covariate[] Subject = [new("x1", [2]), new("x2", [1]), new("x3", [0.5])];
    private static readonly Cohort Sample = Pairs();

    /// <summary>The same model is a transformation model with the types as strata, and columns made by hand.</summary>
    [Fact]
    public void A_shared_coefficient_is_that_of_a_stratified_model()
    {
        IEnumerable<Covariate> Split(string type) =>
            Sample
                .Covariates.Where(covariate => covariate.Name != "x2")
                .Select(x => new Covariate($"{x.Name}[{type}]", [.. x.Values.Select((v, row) => v * Is(type, row))]));
        Cohort byHand = Sample with
        {
            Covariates = [Sample.Covariates[1], .. Split("a"), .. Split("b")],
            Strata = Sample.EventTypes,
            EventTypes = null,
        };
        FitResult expected = Survival.Fit(byHand, Options());
        FitResult fit = Survival.Fit(Sample, Marginal("x2"));
        Assert.Equal(expected.Coefficients.Select(c => c.Name), fit.Coefficients.Select(c => c.Name));
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-6);
        Cohorts.AssertClose(expected.Estimates(), fit.Estimates(), 1e-6);
        Cohorts.AssertClose(Errors(expected), Errors(fit), 1e-3);

        FitResult second = fit.ForEventType("b");
        Assert.Equal(["x2", "x1", "x3"], second.Coefficients.Select(c => c.Name));
        Assert.Equal(fit.Covariance!.Matrix[0][3], second.Covariance!.Matrix[0][1]);
        Covariate[] columns =
        [
            Subject[1],
            new("x1[a]", [0]),
            new("x3[a]", [0]),
            new("x1[b]", [2]),
            new("x3[b]", [0.5]),
        ];
        Assert.Equal(SurvivalAt(expected.ForStratum("b"), 1, columns), SurvivalAt(second, 1, Subject), 1e-6);
    }

    [Fact]
    public void Global_tests_and_common_effects_are_of_the_covariates_that_are_not_shared()
    {
        FitResult fit = Survival.Fit(Sample, Marginal("x2"));
        Assert.Equal(["global Wald, x1", "global Wald, x3"], fit.Tests.Select(test => test.Name));
        double a = fit.Coefficients[2].Estimate;
        double b = fit.Coefficients[4].Estimate;
        var v = fit.Covariance!.Matrix;
        double share = (v[4][4] - v[2][4]) / (v[2][2] + v[4][4] - 2 * v[2][4]);
        double determinant = v[2][2] * v[4][4] - v[2][4] * v[2][4];
        Assert.Equal(share * a + (1 - share) * b, fit.Marginal!.CommonEffects[1].Effect.Estimate, 1e-10);
        Assert.Equal(
            (a * a * v[4][4] - 2 * a * b * v[2][4] + b * b * v[2][2]) / determinant,
            fit.Tests[1].Statistic,
            1e-8
        );
    }

    [Fact]
    public void Sharing_needs_types_and_a_covariate()
    {
        AssertRefused("'x9' cannot have a shared", () => Survival.Fit(Sample, Marginal("x9")));
        AssertRefused("need event types", () => Survival.Fit(Sample with { EventTypes = null }, Marginal("x1")));
    }

    [Fact]
    public void Each_type_has_a_baseline_in_each_stratum_where_it_has_rows()
    {
        Cohort cohort = Sample with
        {
            Strata = Sample.ByRow(row => row % 6 == 0 ? "only a" : $"s{row / 2 % 2}"),
            Offset = new("o", Sample.ByRow(row => 50 + Math.Sin(row))),
        };
        int[] rows = [.. Enumerable.Range(0, cohort.Count).Where(row => Is("b", row) == 1)];
        Cohort alone = (cohort with { EventTypes = null }).TakeWithDesign(rows) with
        {
            Strata = Array.ConvertAll(rows, row => cohort.Strata[row]),
            Offset = new("o", Array.ConvertAll(rows, row => cohort.Offset.Values[row])),
        };
        FitResult expected = Survival.Fit(alone, Options());
        FitResult fit = Survival.Fit(cohort, Marginal());
        FitResult second = fit.ForEventType("b");
        Cohorts.AssertClose(expected.Estimates(), second.Estimates(), 1e-6);
        Cohorts.AssertClose(Errors(expected), Errors(second), 1e-3);
        Covariate[] subject = [.. Subject, new("o", [50.5])];
        double survival = SurvivalAt(expected.ForStratum("s1"), 1, subject);
        Assert.Equal(survival, SurvivalAt(second.ForStratum("s1"), 1, subject), 1e-6);
        Assert.Equal(survival, SurvivalAt(fit.ForStratum("s1").ForEventType("b"), 1, subject), 1e-6);
        Assert.Equal(["s0", "s1"], second.Strata.Select(stratum => stratum.Name));
        AssertRefused("no row of the event type 'b'", () => fit.ForStratum("only a").ForEventType("b"));
    }

    [Fact]
    public void A_group_penalty_takes_a_covariates_types_together_and_leaves_no_tests()
    {
        var options = new SelectOptions
        {
            Model = new MarginalModel { SharedCovariates = ["x2"] },
            Penalty = PenaltyKind.GroupLasso,
            Tune = TuningRule.OneStandardError,
            Folds = 4,
            Lambdas = [0.2, 0.1, 0.05, 0.03, 0.01, 0.003],
            Bootstrap = 10,
            Threads = 1,
        };
        FitResult fit = Survival.Select(Sample, options);
        Assert.Equal([-1, 1, 0, 1, 0], fit.Estimates().Select(Math.Sign));
        Assert.All(fit.Selection!.Path, point => Assert.Equal(point.Estimates[2] == 0, point.Estimates[4] == 0));
        Assert.Empty(fit.Tests);
        Assert.Empty(fit.Marginal!.CommonEffects);
        FitResult second = fit.ForEventType("b");
        Assert.Equal([fit.Estimates()[0], fit.Estimates()[3], 0], second.Estimates());
        Assert.Equal(fit.Selection.Path[^1].Estimates[4], second.Selection!.Path[^1].Estimates[2]);
        Assert.InRange(SurvivalAt(second, 1, Subject[..2]), 0.01, 0.99);
    }

    [Fact]
    public void Selection_with_no_penalty_is_the_fit_and_its_folds_may_not_part_a_cluster()
    {
        var options = new SelectOptions
        {
            Model = new MarginalModel(),
            Lambdas = [0],
            Threads = 1,
        };
        FitResult expected = Survival.Fit(Sample, Marginal());
        FitResult fit = Survival.Select(Sample, options);
        Cohorts.AssertClose(expected.Estimates(), fit.Estimates(), 1e-6);
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-6);
        Cohort parted = Sample with { Folds = Sample.ByRow(row => row % 2) };
        AssertRefused("cluster", () => Survival.Select(parted, options with { Lambdas = [0.1, 0.01] }));
    }

    private static double Is(string type, int row) => Sample.EventTypes![row] == type ? 1 : 0;

    private static FitOptions Marginal(params string[] shared) =>
        Options() with
        {
            Model = new MarginalModel { SharedCovariates = shared },
        };

    /// <summary>The types' weights differ, which matters once they share a coefficient.</summary>
    private static Cohort Pairs()
    {
        Cohort rows = StepCohorts.Draw(6, 600, [0.7, -0.9, 0], grid: 0.25);
        return rows with
        {
            EventTypes = rows.ByRow(row => row % 2 == 0 ? "a" : "b"),
            Clusters = rows.ByRow(row => $"{row / 2}"),
            Weights = rows.ByRow(row => 1.0 + row % 2),
        };
    }
}
