using GpuSurv.Families.TwoPhase;

namespace GpuSurv.Tests;

public class TwoPhasePredictionTests
{
    private static readonly CountData Data = PhaseData.Draw(80);

    [Fact]
    public void ExpectedCountAndItsIntervalMatchIntegration()
    {
        FitResult fit = Data.Fit();
        double[] x = [0.7, -1.2],
            times = [1e-7, 3, 12, 14, 40];
        SubjectPrediction subject = fit.Predict(
            [new("x1", [x[0]]), new("x2", [x[1]])],
            new() { Times = times },
            TestContext.Current.CancellationToken
        ).Subjects[0];
        var oracle = new PhaseOracle(Data, fit);
        double[] centred = [.. x.Select((value, j) => value - fit.Coefficients[j].Mean)];
        double[] atMeans =
        [
            .. oracle.Estimate[..4],
            .. fit.TwoPhase!.OnsetAtMeans.Rates.Concat(fit.TwoPhase.RateAtMeans.Rates).Select(rate => Math.Log(rate)),
        ];
        foreach ((double time, PredictedValue count) in times.Zip(subject.ExpectedCounts))
        {
            Assert.Equal(1, count.Estimate / oracle.ExpectedCount(oracle.Estimate, x, time), 1e-9);
            double At(int j, double step) =>
                Math.Log(oracle.ExpectedCount(PhaseOracle.Moved(atMeans, j, step), centred, time));
            double[] slopes = [.. atMeans.Select((_, j) => (At(j, 1e-5) - At(j, -1e-5)) / 2e-5)];
            double variance = slopes
                .Select((slope, j) => slope * slopes.Zip(fit.Covariance!.Matrix[j], (a, b) => a * b).Sum())
                .Sum();
            Assert.Equal(1.959964 * Math.Sqrt(variance), Math.Log(count.Upper!.Value / count.Estimate), 1e-5);
        }
    }

    [Fact]
    public void OnsetInTwoStagesPredictsAsThePiecewiseModelDoes()
    {
        var token = TestContext.Current.CancellationToken;
        FitResult piecewise = Survival.Fit(
            CountHistory.Of(Data).Onsets,
            new()
            {
                Model = new PiecewiseModel { Cuts = [12] },
                Backend = BackendKind.Cpu,
            },
            cancellation: token
        );
        FitResult phases = Data.Fit(PhaseData.Small with { Estimation = TwoPhaseEstimation.TwoStage });
        Covariate[] subjects = [new("x1", [1, double.NaN]), new("x2", [-2, 0])];
        var options = new PredictOptions { Times = [20], Quantiles = [0.5] };
        PredictionResult expected = piecewise.Predict(subjects, options, token),
            actual = phases.Predict(subjects, options, token);
        Assert.Equal(expected.Subjects[0].Survival[0].Lower!.Value, actual.Subjects[0].Survival[0].Lower!.Value, 1e-8);
        Assert.Equal(expected.Subjects[0].Quantiles[0].Estimate, actual.Subjects[0].Quantiles[0].Estimate, 1e-6);
        Assert.True(double.IsNaN(actual.Subjects[1].ExpectedCounts[0].Estimate));
        Assert.Empty(expected.Subjects[0].ExpectedCounts);
    }

    [Fact]
    public void CurvesOfATrueModelFollowTheData()
    {
        CountData data = PhaseData.Draw(2000);
        var curves = TwoPhaseCurves.Of(data.Fit(), data, TestContext.Current.CancellationToken);
        Assert.Equal([0, 0], [curves.Onset[0], curves.Count[0]]);
        foreach (int step in new[] { 25, 50, 75 })
        {
            Assert.Equal(1, curves.Count[step] / curves.ObservedCount[step], 0.12);
            Assert.Equal(
                1 - curves.Turnbull.Steps.Last(fall => fall.Right <= curves.Times[step]).Survival,
                curves.Onset[step],
                0.04
            );
        }
    }

    [Fact]
    public void IsotonicMeanPoolsVisitsThatFall()
    {
        // The totals 4, 1, 2 and 6 at the times 1 to 4 pool to 7/3, 7/3, 7/3 and 6.
        var visits = new CountData(["a", "b", "b", "c", "d"], [1, 2, 3, 4, 0.5], [new("n", [4, 1, 1, 6, 0])], []);
        var curves = TwoPhaseCurves.Of(
            (Data with { Covariates = [] }).Fit(),
            visits,
            TestContext.Current.CancellationToken
        );
        Assert.Equal(
            [double.NaN, 0, 7.0 / 3, 7.0 / 3, 6],
            [
                curves.ObservedCount[0],
                curves.ObservedCount[20],
                curves.ObservedCount[25],
                curves.ObservedCount[99],
                curves.ObservedCount[100],
            ]
        );
    }
}
