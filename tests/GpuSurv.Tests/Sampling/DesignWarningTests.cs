using static GpuSurv.Tests.StepFits;

namespace GpuSurv.Tests;

/// <summary>What is said of clusters, weights, strata and offsets that cannot bear the analysis.</summary>
public sealed class DesignWarningTests
{
    private static readonly Cohort Sample = StepCohorts.Draw(5, 900, [0.5, -0.3, 0.2], grid: 0.25);

    private static readonly Cohort Skewed = Sample with
    {
        Covariates = [Sample.Covariates[0], new("rare", Sample.ByRow(row => row % 37 == 0 ? 1.0 : 0))],
    };

    public static TheoryData<string> Models => ["piecewise", "weibull", "ph", "po"];

    /// <summary>A rare covariate skews the profile likelihood, so that its differences do not add up to zero.</summary>
    [Theory]
    [MemberData(nameof(Models))]
    public void A_joint_test_needs_more_clusters_than_coefficients(string model)
    {
        FitResult InClusters(int count) =>
            Survival.Fit(Skewed with { Clusters = Sample.ByRow(row => $"{row % count}") }, OptionsOf(model));
        FitResult tooFew = InClusters(2);
        Assert.Empty(tooFew.Tests);
        AssertWarns("no joint test", tooFew.Warnings);
        Assert.Equal("Wald", Assert.Single(InClusters(3).Tests).Name);
    }

    [Fact]
    public void A_test_across_event_types_needs_more_clusters_than_types()
    {
        Cohort cohort = Skewed with
        {
            Covariates = [Skewed.Covariates[1]],
            Clusters = Sample.ByRow(row => $"{row % 2}"),
            EventTypes = Sample.ByRow(row => $"{row / 2 % 2}"),
        };
        FitResult fit = Survival.Fit(cohort, new FitOptions { Model = new MarginalModel(), Threads = 1 });
        Assert.Empty(fit.Tests);
        AssertWarns("more clusters than event types", fit.Warnings);
    }

    [Fact]
    public void A_free_baseline_blames_too_few_clusters_for_its_lack_of_errors()
    {
        FitResult fit = Survival.Fit(Sample with { Clusters = Sample.ByRow(row => $"{row % 2}") }, Options());
        Assert.Null(fit.Covariance);
        AssertWarns("needs more clusters than coefficients", fit.Warnings);
    }

    /// <summary>
    /// One subject in 31 has the weight 100 and the rest 1: 30 and 870 of them. They count as 3870²/300870 = 49.8, or
    /// 16.6 in each of three strata, and the bias is 1.3 × 2/49.8.
    /// </summary>
    [Theory]
    [MemberData(nameof(Models))]
    public void Strata_are_as_small_as_their_sampling_weights_make_them(string model)
    {
        Cohort cohort = Sample with { Strata = Sample.ByRow(row => $"{row % 3}") };
        Cohort even = cohort with { SamplingWeights = Sample.ByRow(_ => 100.0) };
        AssertSilentOn("strata are small", Survival.Fit(even, OptionsOf(model)).Warnings);
        Cohort uneven = cohort with { SamplingWeights = Sample.ByRow(row => row % 31 == 0 ? 100.0 : 1) };
        FitResult fit = Survival.Fit(uneven, OptionsOf(model));
        AssertWarns("count as 16.6. That biases the effects away from zero, by roughly 5.2%", fit.Warnings);
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void A_wild_offset_is_named(string model)
    {
        Cohort cohort = Sample with { Offset = new("score", Sample.ByRow(row => row == 7 ? 30.0 : 0)) };
        AssertWarns("'score' runs from 0 to 30", Survival.Fit(cohort, OptionsOf(model)).Warnings);
    }

    [Fact]
    public void An_offset_may_be_far_out_between_strata_or_in_a_row_of_no_weight()
    {
        Cohort cohort = Sample with
        {
            Strata = Sample.ByRow(row => $"{row % 2}"),
            Offset = new("score", Sample.ByRow(row => row == 7 ? 999.0 : row % 2 * 25)),
            SamplingWeights = Sample.ByRow(row => row == 7 ? 0.0 : 1),
        };
        AssertSilentOn("'score' runs", Survival.Fit(cohort, OptionsOf("weibull")).Warnings);
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void A_prediction_in_a_stratum_with_no_event_says_so(string model)
    {
        bool IsSpared(int row) => row < 100 && double.IsPositiveInfinity(Sample.Right[row]);
        Cohort cohort = Sample with { Strata = Sample.ByRow(row => IsSpared(row) ? "spared" : "rest") };
        FitResult fit = Survival.Fit(cohort, OptionsOf(model));
        Covariate[] subject = [.. Sample.Covariates.Select(covariate => new Covariate(covariate.Name, [0]))];
        PredictionResult In(string stratum) => fit.Predict(subject, new() { Times = [1], Strata = [stratum] });
        AssertWarns("predicts none for anybody in them: 'spared'", In("spared").Warnings);
        AssertSilentOn("predicts none", In("rest").Warnings);
    }

    [Fact]
    public void Many_small_curves_draw_few_warnings_and_each_names_its_curves()
    {
        Cohort cohort = Sample with { Clusters = Sample.ByRow(row => $"{row / 3}") };
        var options = new CurveOptions
        {
            By = Sample.ByRow(row => $"g{row / 30:00}"),
            Bootstrap = 10,
            Threads = 1,
        };
        IReadOnlyList<string> warnings = Survival.Curve(cohort, options).Warnings;
        Assert.Equal(5, warnings.Count);
        Assert.StartsWith("The curve of 'g00': There are only 10 clusters", warnings[0], StringComparison.Ordinal);
        Assert.EndsWith("'g11' and 18 more.", warnings[^1], StringComparison.Ordinal);
    }

    [Fact]
    public void More_baseline_rates_than_rows_do_not_cost_a_penalty_its_unpenalised_fit()
    {
        Cohort cohort = Sample with { Strata = Sample.ByRow(row => $"{Math.Min(row, 300)}") };
        var options = new SelectOptions
        {
            Penalty = PenaltyKind.Scad,
            Tune = TuningRule.Bic,
            Threads = 1,
        };
        FitResult fit = Survival.Select(cohort, options);
        Assert.True(fit.Converged);
        AssertSilentOn("no unpenalised fit", fit.Warnings);
    }

    private static FitOptions OptionsOf(string model) =>
        model switch
        {
            "piecewise" => new() { Threads = 1 },
            "weibull" => new() { Model = new WeibullModel(), Threads = 1 },
            _ => Options(model),
        };

    private static void AssertSilentOn(string words, IEnumerable<string> warnings) =>
        Assert.DoesNotContain(warnings, warning => warning.Contains(words, StringComparison.Ordinal));
}
