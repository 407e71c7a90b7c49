using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Results;
using static GpuSurv.Tests.AccuracyData;

namespace GpuSurv.Tests;

/// <summary>Predictions with strata, an offset and a history, from models that are written down by hand.</summary>
public sealed class DesignPredictionTests
{
    private const double Z = 1.959963984540054;

    // The coefficient of x, then two parameters of stratum A, then two of stratum B.
    private static readonly double[][] Matrix =
    [
        [0.04, -0.012, 0.003, 0.008, -0.002],
        [-0.012, 0.05, 0.006, 0.001, 0.002],
        [0.003, 0.006, 0.02, 0.003, 0.001],
        [0.008, 0.001, 0.003, 0.07, -0.01],
        [-0.002, 0.002, 0.001, -0.01, 0.03],
    ];

    // Subject p has x = 0 until time 1, then 2 until time 3, then −1. Subject q keeps 1.
    private static readonly CovariateHistory History = new(
        ["q", "p", "p", "p"],
        [0, 3, 0, 1],
        [new("x", [1, -1, 0, 2])]
    );

    private static readonly FitResult Piecewise = Stratified(
        new PiecewiseBaseline([2], [0.1, 0.3]),
        new PiecewiseBaseline([2], [0.4, 0.2])
    );

    [Fact]
    public void Each_subject_gets_its_own_stratum_and_offset()
    {
        Covariate[] columns = [new("x", [2, 0, 2, 2, 2]), new("known", [1001, 1000, 999, 1000, double.NaN])];
        var options = new PredictOptions { Times = [5], Strata = ["B", "A", "A", null, "B"] };
        PredictionResult result = Piecewise.Predict(columns, options);

        // By time 5 stratum A has the hazard 0.2 + 0.9, and B has 0.8 + 0.6.
        double[] expected = [Math.Exp(-1.4 * Math.Exp(2)), Math.Exp(-1.1), Math.Exp(-1.1), double.NaN, double.NaN];
        Assert.Equal([2, 0, 0, double.NaN, double.NaN], result.Subjects.Select(subject => subject.RiskScore.Estimate));
        Assert.Equal(expected, result.Subjects.Select(subject => subject.Survival[0].Estimate), (a, b) =>
            a.Equals(b) || Math.Abs(a - b) < 1e-14
        );
        Assert.Contains("no prediction for 2 of 5 subjects", Assert.Single(result.Warnings));
    }

    [Fact]
    public void A_stratum_keeps_only_its_own_rows_of_the_covariance()
    {
        Assert.Equal([0.04], Assert.Single(Piecewise.Covariance!.Matrix));
        FitResult second = Piecewise.ForStratum("B");
        Assert.Equal(
            [0.04, 0.008, -0.002, 0.008, 0.07, -0.01, -0.002, -0.01, 0.03],
            second.Covariance!.Matrix.SelectMany(row => row)
        );
        FitResult near = second with { Offset = Coefficient.OfOffset("known", 2) };
        Assert.Equal(0.8 * Math.Exp(-2), near.Baseline!.CumulativeHazard(2), 1e-15);
    }

    [Fact]
    public void A_piecewise_hazard_along_a_history_has_the_values_worked_on_paper()
    {
        var options = new PredictOptions
        {
            Times = [0.5, 2.5, 5],
            Quantiles = [0.5],
            Strata = ["B", "A"],
        };
        var subjects = Piecewise
            .PredictWithHistory(["q", "p"], [new("known", [1000, 1000])], History, options)
            .Subjects;
        double byTwo = 0.1 + 0.1 * Math.E;
        double[] hazards = [0.05, byTwo + 0.15 * Math.E, byTwo + 0.3 * Math.E + 0.6 * Math.Exp(-0.5)];
        AssertClose(hazards, subjects[1].Survival.Select(value => -Math.Log(value.Estimate)), 1e-14);
        Assert.Equal(2 + (Math.Log(2) - byTwo) / (0.3 * Math.E), subjects[1].Quantiles[0].Estimate, 1e-13);

        SubjectPrediction steady = Piecewise
            .Predict([new("x", [1]), new("known", [1000])], options with { Strata = ["B"] })
            .Subjects[0];
        Assert.Equal(steady.Survival, subjects[0].Survival);
    }

    [Fact]
    public void A_transformation_applies_to_the_sum_along_a_history()
    {
        var steps = new StepBaseline(
            [1, 2, 4, 6],
            [0.1, 0.3, 0.7, double.PositiveInfinity],
            Transform.ProportionalOdds
        );
        FitResult fit = Model(steps, ("x", 0.5)) with { Model = "transformation" };
        var survival = fit.PredictWithHistory(["p"], [], History, new() { Times = [1, 5, 6] }).Subjects[0].Survival;

        // The jump at time 1 still meets the first value, which holds up to and including the next start.
        double odds = 0.1 + 0.2 * Math.E + 0.4 * Math.Exp(-0.5);
        AssertClose([1 / 1.1, 1 / (1 + odds), 0], survival.Select(value => value.Estimate), 1e-14);
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(true, 0)]
    [InlineData(false, 1.5)]
    [InlineData(true, 1.5)]
    public void Intervals_along_a_history_match_the_delta_method_by_numerical_derivatives(bool weibull, double start)
    {
        const double Offset = 0.3;
        double[] at = [0.5, Math.Log(0.4), Math.Log(weibull ? 1.7 : 0.2)];
        double LogHazard(double[] p)
        {
            double FromZero(double t) =>
                weibull
                    ? Math.Pow(Math.Exp(p[1]) * t, Math.Exp(p[2]))
                    : Math.Exp(p[1]) * Math.Min(t, 2) + Math.Exp(p[2]) * Math.Max(0, t - 2);
            double Between(double from, double to) => FromZero(Math.Max(start, to)) - FromZero(Math.Max(start, from));
            return Offset
                + Math.Log(Between(0, 1) + Between(1, 3) * Math.Exp(2 * p[0]) + Between(3, 4) * Math.Exp(-p[0]));
        }

        double Slope(int j)
        {
            const double Step = 1e-5;
            double Moved(double step) => LogHazard([.. at.Select((value, k) => k == j ? value + step : value)]);
            return (Moved(Step) - Moved(-Step)) / (2 * Step);
        }

        int[] rows = [0, 3, 4];
        double variance = rows.Index()
            .Sum(a => rows.Index().Sum(b => Slope(a.Index) * Slope(b.Index) * Matrix[a.Item][b.Item]));
        Baseline baseline = weibull ? new WeibullBaseline(1.7, 0.4) : new PiecewiseBaseline([2], [0.4, 0.2]);
        FitResult fit = Stratified(baseline, baseline with { Start = start });
        var options = new PredictOptions { Times = [4], Strata = ["B"] };
        PredictedValue value = fit.PredictWithHistory(["p"], [new("known", [1000 + Offset])], History, options)
            .Subjects[0]
            .Survival[0];
        Assert.Equal(LogHazard(at), Math.Log(-Math.Log(value.Estimate)), 1e-12);
        Assert.Equal(LogHazard(at) + Z * Math.Sqrt(variance), Math.Log(-Math.Log(value.Lower!.Value)), 1e-8);
    }

    [Fact]
    public void A_rate_that_the_data_do_not_determine_gives_no_interval()
    {
        Stratum held = Piecewise.Strata[0] with
        {
            CovarianceRows =
            [
                [0, 0.05, 0],
                [0, 0, 0],
            ],
        };
        FitResult fit = Piecewise with { Strata = [held], Offset = null };
        PredictionResult result = fit.Predict([new("x", [0])], new() { Times = [1, 3], Strata = ["A"] });
        Assert.Equal([true, false], result.Subjects[0].Survival.Select(value => value.Lower is not null));
        Assert.Contains("no variance", Assert.Single(result.Warnings));
    }

    [Fact]
    public void What_cannot_be_used_is_refused_by_name()
    {
        Covariate[] columns = [new("x", [0, 0]), new("known", [0, double.PositiveInfinity])];
        void Refused(string cause, FitResult fit, Covariate[] covariates, string[]? strata) =>
            Assert.Contains(
                cause,
                Assert.Throws<InputException>(() => fit.Predict(covariates, new() { Strata = strata })).Message
            );
        Refused("Row 2: The model has no baseline for the stratum 'C'", Piecewise, columns, ["A", "C"]);
        Refused("each subject's stratum must be given", Piecewise, columns, null);
        Refused("2 rows but 1 stratum labels", Piecewise, columns, ["A"]);
        Refused("'known', the model's offset", Piecewise, columns[..1], ["A", "B"]);
        Refused("Row 2, column 'known'", Piecewise, columns, ["A", "B"]);
        Refused("the model has none", Piecewise.ForStratum("A"), columns, ["A", "A"]);
    }

    [Fact]
    public void Hundreds_of_strata_give_each_kind_of_warning_once()
    {
        Stratum Ending(int number) =>
            new($"s{number}", 1, 1) { BaselineAtMeans = AccuracyData.Weibull with { End = 1 + number / 100.0 } };
        FitResult fit = StratifiedFit.Split(
            Model(AccuracyData.Weibull),
            [.. Enumerable.Range(0, 300).Select(Ending)],
            _ => []
        );
        var options = new PredictOptions { Times = [3], Strata = [.. fit.Strata.Select(stratum => stratum.Name)] };
        Assert.Collection(
            fit.Predict([], options).Warnings,
            warning => Assert.StartsWith("Stratum 's0', and likewise 199 more: Some times", warning),
            warning => Assert.StartsWith("There are no intervals", warning)
        );
    }

    [Fact]
    public void The_mean_curve_uses_strata_the_offset_and_both_kinds_of_weights()
    {
        var cohort = new Cohort([1, 1, 1], [2, 2, 2], [new("x", [0, 2, 0])])
        {
            Strata = ["A", "B", "never fitted"],
            Offset = new("known", [1001, 1000, 1000]),
            Weights = [2, 1, 1],
            SamplingWeights = [1, 6, 1],
        };
        double expected = (2 * Math.Exp(-1.1 * Math.E) + 6 * Math.Exp(-1.4 * Math.E)) / 8;
        Assert.Equal(
            expected,
            MeanCurve.Survival(Piecewise, cohort, [5], TestContext.Current.CancellationToken)[0],
            1e-15
        );
    }

    private static FitResult Stratified(Baseline first, Baseline second)
    {
        FitResult fit = Model(first, ("x", 0.5)) with
        {
            Covariance = new([0], Matrix),
            Offset = Coefficient.OfOffset("known", 1000),
        };
        Stratum[] strata = [new("A", 1, 1) { BaselineAtMeans = first }, new("B", 1, 1) { BaselineAtMeans = second }];
        return StratifiedFit.Split(fit, strata, stratum => [1 + 2 * stratum, 2 + 2 * stratum]);
    }
}
