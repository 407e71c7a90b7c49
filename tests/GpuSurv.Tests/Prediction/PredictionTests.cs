namespace GpuSurv.Tests;

public sealed class PredictionTests
{
    private const double Z = 1.959963984540054;

    // Rows and columns: the two coefficients, then the baseline's two parameters.
    private static readonly double[][] Matrix =
    [
        [0.04, 0.01, -0.012, 0.003],
        [0.01, 0.09, 0.02, -0.004],
        [-0.012, 0.02, 0.05, 0.006],
        [0.003, -0.004, 0.006, 0.02],
    ];

    private static readonly Covariate[] Subject = [new("b", [-1]), new("unused", [9]), new("a", [3])];

    [Fact]
    public void A_piecewise_model_gives_the_values_worked_on_paper()
    {
        // The score is 0.5·(3 − 1) − 0.25·(−1 − 0) = 1.25; the baseline's cumulative hazard is 0.2 at time 2 and 1.1 at
        // 5.
        var subject = Fit(new PiecewiseBaseline([2], [0.1, 0.3]))
            .Predict(Subject, new() { Times = [0, 2, 5], Quantiles = [0.25, 0.9] })
            .Subjects[0];
        double ratio = Math.Exp(1.25);
        Assert.Equal(1.25, subject.RiskScore.Estimate);
        Assert.Equal(1.25 + Z * Math.Sqrt(4 * 0.04 - 4 * 0.01 + 0.09), subject.RiskScore.Upper!.Value, 1e-12);
        Assert.Equal(new(1, 1, 1), subject.Survival[0]);
        Assert.Equal(Math.Exp(-0.2 * ratio), subject.Survival[1].Estimate, 1e-14);
        Assert.Equal(Math.Exp(-1.1 * ratio), subject.Survival[2].Estimate, 1e-14);
        Assert.Equal(-Math.Log(0.75) / ratio / 0.1, subject.Quantiles[0].Estimate, 1e-12);
        Assert.Equal(2 + (Math.Log(10) / ratio - 0.2) / 0.3, subject.Quantiles[1].Estimate, 1e-12);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Survival_intervals_match_the_delta_method_by_numerical_derivatives(bool weibull)
    {
        double[] at = [0.5, -0.25, Math.Log(0.1), Math.Log(weibull ? 1.7 : 0.3)];
        double LogHazard(double[] p) =>
            2 * p[0]
            - p[1]
            + (weibull ? Math.Exp(p[3]) * (p[2] + Math.Log(5)) : Math.Log(2 * Math.Exp(p[2]) + 3 * Math.Exp(p[3])));
        var fit = Fit(weibull ? new WeibullBaseline(1.7, 0.1) : new PiecewiseBaseline([2], [0.1, 0.3]));
        var survival = fit.Predict(Subject, new() { Times = [5] }).Subjects[0].Survival[0];
        Assert.Equal(Math.Exp(-Math.Exp(LogHazard(at) + HalfWidth(LogHazard, at))), survival.Lower!.Value, 1e-8);
        Assert.Equal(Math.Exp(-Math.Exp(LogHazard(at) - HalfWidth(LogHazard, at))), survival.Upper!.Value, 1e-8);
    }

    [Theory]
    [InlineData(0.1)]
    [InlineData(1e-12)]
    [InlineData(1e9)]
    public void A_Weibull_median_has_the_interval_of_the_delta_method_on_log_time_in_any_unit(double rate)
    {
        double[] at = [0.5, -0.25, Math.Log(rate), Math.Log(1.7)];
        static double LogMedian(double[] p) => (Math.Log(Math.Log(2)) - 2 * p[0] + p[1]) / Math.Exp(p[3]) - p[2];
        var median = Fit(new WeibullBaseline(1.7, rate))
            .Predict(Subject, new() { Quantiles = [0.5] })
            .Subjects[0]
            .Quantiles[0];
        Assert.Equal(LogMedian(at), Math.Log(median.Estimate), 1e-12);
        Assert.Equal(LogMedian(at) - HalfWidth(LogMedian, at), Math.Log(median.Lower!.Value), 1e-7);
        Assert.Equal(LogMedian(at) + HalfWidth(LogMedian, at), Math.Log(median.Upper!.Value), 1e-7);
    }

    [Fact]
    public void A_curve_that_levels_off_has_infinite_quantiles_and_says_so()
    {
        var result = Fit(new PiecewiseBaseline([2], [0.01, 0])).Predict(Subject, new() { Quantiles = [0.5] });
        Assert.Equal(new(double.PositiveInfinity), result.Subjects[0].Quantiles[0]);
        Assert.Contains("never falls that far", Assert.Single(result.Warnings));
    }

    [Fact]
    public void A_missing_value_blanks_only_its_own_subject()
    {
        var result = Fit(new WeibullBaseline(1, 1))
            .Predict([new("a", [double.NaN, 1]), new("b", [0, 0])], new() { Times = [1] });
        Assert.Equal([double.NaN, Math.Exp(-1)], result.Subjects.Select(subject => subject.Survival[0].Estimate));
        Assert.Contains("no prediction for 1 of 2", Assert.Single(result.Warnings));
    }

    [Fact]
    public void A_column_at_zero_is_needed_for_intervals_only()
    {
        var fit = Fit(new WeibullBaseline(1, 1)) with { Coefficients = [new("a", 0.5), new("b", 0)] };
        var result = fit.Predict([new("a", [2])]);
        Assert.Equal(new(1), result.Subjects[0].RiskScore);
        Assert.Contains("absent: b", Assert.Single(result.Warnings));
    }

    [Fact]
    public void What_cannot_be_predicted_is_refused()
    {
        var fit = Fit(new WeibullBaseline(1, 1));
        Refused("did not converge", () => (fit with { Converged = false }).Predict(Subject));
        Refused("lack columns that the model uses: a", () => fit.Predict([Subject[0]]));
        Refused("Two columns are named 'b'", () => fit.Predict([.. Subject, Subject[0]]));
        Refused("has 2 values", () => fit.Predict([Subject[0], new("a", [1, 2])]));
        Refused("Row 1, column 'a'", () => fit.Predict([Subject[0], new("a", [double.PositiveInfinity])]));
        Refused("time -1", () => fit.Predict(Subject, new() { Times = [-1] }));
        Refused("quantile 50", () => fit.Predict(Subject, new() { Quantiles = [50] }));
        Refused("level 95", () => fit.Predict(Subject, new() { Level = 95 }));

        static void Refused(string message, Func<object> call) =>
            Assert.Contains(message, Assert.Throws<InputException>(call).Message);
    }

    private static double HalfWidth(Func<double[], double> f, double[] at)
    {
        const double Step = 1e-5;
        double Moved(int k, double by) => f([.. at.Select((value, i) => i == k ? value + by : value)]);
        double[] slope = [.. at.Select((_, k) => (Moved(k, Step) - Moved(k, -Step)) / (2 * Step))];
        return Z * Math.Sqrt(slope.Select((a, i) => a * slope.Select((b, j) => Matrix[i][j] * b).Sum()).Sum());
    }

    private static FitResult Fit(Baseline baseline) =>
        new()
        {
            Model = "any",
            Backend = "cpu",
            Converged = true,
            Subjects = 100,
            Events = 50,
            LogLikelihood = -1,
            Coefficients = [new("a", 0.5) { Mean = 1 }, new("b", -0.25)],
            BaselineAtMeans = baseline,
            Covariance = new([0, 1], Matrix),
        };
}
