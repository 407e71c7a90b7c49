using GpuSurv.Studies.Scenarios;
using MathNet.Numerics.Statistics;

namespace GpuSurv.Tests;

public class DesignTests
{
    public static TheoryData<string> Designs => [.. Simulation.Designs.Select(design => design.Name)];

    /// <summary>Settings from "name value name value".</summary>
    internal static Dictionary<string, string> Set(string words) =>
        words.Split(' ', StringSplitOptions.RemoveEmptyEntries).Chunk(2).ToDictionary(pair => pair[0], pair => pair[1]);

    [Theory]
    [MemberData(nameof(Designs))]
    public void A_data_set_depends_on_its_seed_and_number_alone(string design)
    {
        double[] Numbers(long seed, int number) =>
            [
                .. Simulation
                    .Draw(design, null, seed, number)
                    .Tables.SelectMany(table => table.Columns)
                    .SelectMany(column => column.Values),
            ];
        double[] first = Numbers(5, 2);

        Assert.True(first.SequenceEqual(Numbers(5, 2)));
        Assert.False(first.SequenceEqual(Numbers(2, 5)));
    }

    [Theory]
    [InlineData("normal", "predictors 12", 0, 1, 0.5)]
    [InlineData("binary", "predictors 12 correlation 0.4", 0.2, 0.16, 0.4)]
    public void Covariates_have_the_stated_moments(
        string design,
        string settings,
        double mean,
        double variance,
        double correlation
    )
    {
        IReadOnlyList<Covariate> x = Simulation
            .Draw(design, Set($"subjects 40000 signals 0 visits 1 {settings}"))
            .Cohort!.Covariates;
        foreach (int j in new[] { 0, 4, 9 })
        {
            bool sameBlock = j < 9 || design == "normal";
            Assert.Equal(mean, x[j].Values.Mean(), 0.02 * Math.Sqrt(variance));
            Assert.Equal(variance, x[j].Values.Variance(), 0.03 * variance);
            Assert.Equal(sameBlock ? correlation : 0, Correlation.Pearson(x[j].Values, x[j + 1].Values), 0.025);
            Assert.Equal(
                sameBlock ? correlation * correlation : 0,
                Correlation.Pearson(x[j].Values, x[j + 2].Values),
                0.025
            );
        }
    }

    [Fact]
    public void Rare_and_common_binary_covariates_keep_their_correlation_where_they_meet()
    {
        IReadOnlyList<Covariate> x = Simulation.Draw("binary-small", Set("subjects 40000 visits 1")).Cohort!.Covariates;

        Assert.Equal(0.05, x[4].Values.Mean(), 0.005);
        Assert.Equal(0.2, x[5].Values.Mean(), 0.008);
        Assert.Equal(0.3, Correlation.Pearson(x[4].Values, x[5].Values), 0.03);
    }

    [Fact]
    public void The_squared_error_is_the_quadratic_form_of_the_covariance()
    {
        double[] chances = [0.2, 0.3, 0.25, 0.4, 0.5],
            errors = [0.3, -1, 0.5, 2, -0.7];
        double Covariance(int j, int k) =>
            j / 3 == k / 3
                ? Math.Pow(0.4, Math.Abs(j - k))
                    * Math.Sqrt(chances[j] * (1 - chances[j]) * chances[k] * (1 - chances[k]))
                : 0;

        Assert.Equal(
            errors.Select((a, j) => errors.Select((b, k) => a * b * Covariance(j, k)).Sum()).Sum(),
            CovariateLaw.Binary(chances, 0.4, 3).SquaredError(errors),
            1e-12
        );
    }

    [Theory]
    [InlineData("normal-small", "subjects 8000 shape 1.25", new[] { 0.5, 0.5, 0, 0, 0, 0, 0, 0, 0.5, 0.5 })]
    [InlineData(
        "truncated",
        "left-truncated 4000 right-truncated 6000 predictors 4 positions 1,3 effect 0.7,-1 shape 1.25",
        new[] { 0.7, 0, -1, 0 }
    )]
    [InlineData(
        "truncated",
        "left-truncated 4000 right-truncated 6000 predictors 2 positions 2 effect 1 shape 1.25 visits 0",
        new[] { 0.0, 1 }
    )]
    public void The_true_model_recovers_the_truth(string design, string settings, double[] effects)
    {
        FitResult fit = Survival.Fit(
            Simulation.Draw(design, Set(settings)).Cohort!,
            new() { Model = new WeibullModel() }
        );
        var baseline = (WeibullBaseline)fit.Baseline!;

        Assert.All(fit.Coefficients.Zip(effects), pair =>
            Assert.Equal(pair.Second, pair.First.Estimate, 3.5 * pair.First.StandardError!.Value)
        );
        Assert.Equal(1.25, baseline.Shape, 0.05);

        // The normal design fixes the incidence at zero; the other fixes the median over all patterns of the
        // covariates.
        double Surviving(int pattern) =>
            Math.Exp(
                -Math.Pow(baseline.Rate, baseline.Shape)
                    * Math.Exp(effects.Where((_, j) => (pattern >> j & 1) == 1).Sum())
            );
        if (design == "truncated")
            Assert.Equal(0.5, Enumerable.Range(0, 1 << effects.Length).Average(Surviving), 0.025);
        else
            Assert.Equal(0.05, Surviving(0), 0.01);
    }

    [Fact]
    public void Half_of_the_left_truncated_subjects_have_the_event_during_follow_up()
    {
        Cohort cohort = Simulation
            .Draw("truncated", Set("left-truncated 10000 right-truncated 0 predictors 20 visits 0"))
            .Cohort!;

        Assert.Equal(0.5, cohort.Right.Count(double.IsFinite) / 10000.0, 0.02);
        Assert.Equal(1, cohort.TruncateLeft!.Distinct().Order().ElementAt(1), 1e-9);
    }

    [Theory]
    [InlineData("nothing", "", "not a design")]
    [InlineData("normal", "penalty lasso", "'penalty' does not apply")]
    [InlineData("normal", "subjects 0", "'subjects' must be a whole number")]
    [InlineData("normal", "shape NaN", "'shape' must be a number")]
    [InlineData("normal", "positions 3,101", "from 1 to 100")]
    [InlineData("normal", "positions 3,3", "must all differ")]
    [InlineData("normal", "effect 1,2", "10 covariates with an effect but 2 effects")]
    [InlineData("normal", "subjects 100000000 predictors 1000000", "GB of memory")]
    [InlineData("binary-small", "correlation 0.6", "cannot have correlation")]
    [InlineData("truncated", "left-truncated 0 right-truncated 0", "at least one subject")]
    public void Bad_settings_are_named(string design, string settings, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Simulation.Draw(design, Set(settings))).Message);
}
