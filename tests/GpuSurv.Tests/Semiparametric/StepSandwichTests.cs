using static GpuSurv.Tests.StepFits;

namespace GpuSurv.Tests;

/// <summary>Clusters and sampling weights in the transformation model.</summary>
public sealed class StepSandwichTests
{
    private const double Inf = double.PositiveInfinity;

    private static readonly Cohort Sample = StepCohorts.Draw(5, 200, [0.6, -0.7, 0], exact: 0.2, grid: 0.25);

    /// <summary>
    /// The weighted 2 × 2 table gives the odds ratio. Weights that are constant within a cell leave its log's variance
    /// at Woolf's, from the counts as sampled.
    /// </summary>
    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void A_sampled_table_has_the_weighted_odds_ratio_and_the_unweighted_error(BackendKind backend)
    {
        var cohort = new Cohort([0, 1, 0, 1], [1, Inf, 1, Inf], [new("x", [0, 0, 1, 1])])
        {
            Weights = [100, 300, 200, 150],
            SamplingWeights = [1, 20, 1, 10],
        };
        FitResult fit = Survival.Fit(cohort, Options("po") with { Backend = TestBackends.Require(backend) });
        Assert.Equal(Math.Log(8), fit.Coefficients[0].Estimate, 1e-7);
        Assert.Equal(Math.Sqrt(cohort.Weights.Sum(count => 1 / count)), Errors(fit)[0], 1e-3);
        Assert.Equal((750, 300), (fit.Subjects, fit.Events));
        Assert.Equal("Wald", Assert.Single(fit.Tests).Name);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Copies_within_a_cluster_add_no_information(bool history)
    {
        Cohort once = Sample with { Ids = Sample.ByRow(row => $"{row}"), Strata = Sample.ByRow(row => $"{row % 2}") };
        string[] ids = [.. once.Ids, .. once.Ids];
        Cohort twice = once.Twice() with { Ids = ids, Clusters = ids, Strata = [.. once.Strata, .. once.Strata] };
        FitResult expected = Survival.Fit(
            history ? once.WithChangingCovariate() : once,
            Options() with
            {
                Robust = true,
            }
        );
        FitResult fit = Survival.Fit(history ? twice.WithChangingCovariate() : twice, Options());
        Cohorts.AssertClose(expected.Estimates(), fit.Estimates(), 1e-7);
        Cohorts.AssertClose(Errors(expected), Errors(fit), 3e-4);
    }

    [Fact]
    public void Start_and_stop_rows_have_the_sandwich_of_their_subjects()
    {
        FitOptions options = Options() with { Robust = true };
        FitResult expected = Survival.Fit(Sample, options);
        FitResult fit = Survival.Fit(Sample.CutAt(0.5), options);
        Assert.Equal(expected.Subjects, fit.Subjects);
        Cohorts.AssertClose(Errors(expected), Errors(fit), 1e-5);
    }

    [Fact]
    public void No_result_depends_on_the_scale_of_sampling_weights()
    {
        FitResult Fit(double scale) =>
            Survival.Fit(Sample with { SamplingWeights = Sample.ByRow(row => scale * (1 + row % 5)) }, Options());
        FitResult expected = Fit(1);
        FitResult fit = Fit(1e-7);
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-7);
        Cohorts.AssertClose(Errors(expected), Errors(fit), 1e-7);
    }

    /// <summary>
    /// Copies double the log-likelihood, and must double what a parameter is charged. A column that repeats another
    /// makes the information singular.
    /// </summary>
    [Fact]
    public void An_information_criterion_does_not_take_copies_for_new_subjects()
    {
        Cohort once = Sample.With("again", row => Sample.Covariates[2].Values[row]);
        Cohort twice = once.Twice();
        var options = new SelectOptions
        {
            Model = new TransformationModel(),
            Penalty = PenaltyKind.ElasticNet,
            Tune = TuningRule.Bic,
            Lambdas = [0.3, 0.1, 0.03, 0.001],
            Threads = 1,
        };
        static double[] Charges(FitResult fit) => [.. fit.Selection!.Path.Select(p => p.Aic / 2 + p.LogLikelihood)];
        FitResult expected = Survival.Select(once with { Clusters = once.ByRow(row => $"{row}") }, options);
        FitResult fit = Survival.Select(twice with { Clusters = twice.ByRow(row => $"{row % once.Count}") }, options);
        Assert.InRange(Charges(expected)[^1] / expected.Selection!.Path[^1].Selected, 0.7, 1.4);
        Cohorts.AssertClose(Charges(expected).Select(charge => 2 * charge), Charges(fit), 0.05);
        Assert.Equal(expected.Selection.Lambda, fit.Selection!.Lambda);
    }

    [Fact]
    public void Too_few_clusters_give_no_errors_and_first_differences_are_refused()
    {
        Cohort cohort = Sample with { Clusters = Sample.ByRow(row => $"{row % 2}") };
        FitResult fit = Survival.Fit(cohort, Options());
        Assert.All(fit.Coefficients, coefficient => Assert.Null(coefficient.StandardError));
        AssertWarns("no standard errors", fit.Warnings);
        var first = new TransformationModel { Variance = ProfileVariance.FirstDifferences };
        AssertRefused("first differences", () => Survival.Fit(cohort, new() { Model = first }));
    }
}
