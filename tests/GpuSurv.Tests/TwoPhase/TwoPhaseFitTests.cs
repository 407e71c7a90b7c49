using GpuSurv.Families.TwoPhase;
using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

public class TwoPhaseFitTests
{
    private static readonly CountData Data = PhaseData.Draw(50);
    private static readonly TwoPhaseModel InStages = PhaseData.Small with { Estimation = TwoPhaseEstimation.TwoStage };

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void JointFitMaximisesTheLikelihoodAndInvertsItsHessian(BackendKind backend)
    {
        FitResult fit = Data.Fit(options: new() { Backend = backend });
        var oracle = new PhaseOracle(Data, fit);
        int[] all = [.. Enumerable.Range(0, oracle.Estimate.Length)];
        Assert.Equal(oracle.LogLikelihood(oracle.Estimate), fit.LogLikelihood, 1e-5);
        Assert.All(all, j => Assert.Equal(0, oracle.Slope(j), 1e-4));
        AssertCovariance(oracle.Information(oracle.LogLikelihood, all, all).Inverse(), all, fit);
        Assert.Empty(fit.Warnings);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void TwoStagesSolveTheirOwnEquationsAndHaveTheSandwich(BackendKind backend)
    {
        FitResult fit = Data.Fit(InStages, new() { Backend = backend });
        FitResult onset = Survival.Fit(
            CountHistory.Of(Data).Onsets,
            new()
            {
                Model = new PiecewiseModel { Cuts = InStages.Cuts },
                Backend = BackendKind.Cpu,
            },
            cancellation: TestContext.Current.CancellationToken
        );
        PhaseData.AssertSame(onset, fit, 1e-8);
        var oracle = new PhaseOracle(Data, fit);
        (int[] early, int[] late) = (oracle.OnsetParameters, oracle.RateParameters);
        Assert.All(late, j => Assert.Equal(0, oracle.Slope(j), 1e-4));
        Assert.Equal(oracle.LogLikelihood(oracle.Estimate), fit.LogLikelihood, 1e-5);

        Matrix<double> meat = oracle
            .Information(oracle.IntervalLogLikelihood, early, early)
            .DiagonalStack(oracle.Information(oracle.LogLikelihood, late, late));
        Matrix<double> bread = meat.Clone();
        bread.SetSubMatrix(early.Length, 0, oracle.Information(oracle.LogLikelihood, late, early));
        AssertCovariance(bread.Inverse() * meat * bread.Inverse().Transpose(), [.. early, .. late], fit);
    }

    [Theory]
    [InlineData(BackendKind.Cpu, TwoPhaseEstimation.Joint)]
    [InlineData(BackendKind.Cpu, TwoPhaseEstimation.TwoStage)]
    [InlineData(BackendKind.OpenCL, TwoPhaseEstimation.Joint)]
    public void EmReachesNewtonsOptimum(BackendKind backend, TwoPhaseEstimation estimation)
    {
        TwoPhaseModel model = PhaseData.Small with { Estimation = estimation };
        PhaseData.AssertSame(
            Data.Fit(model),
            Data.Fit(model, new() { Solver = SolverKind.Em, Backend = backend }),
            1e-7
        );
        Assert.False(Data.Fit(model, new() { Solver = SolverKind.Em, MaxIterations = 3 }).Converged);
    }

    [Fact]
    public void OnsetsSeenAlmostExactlyGiveEventsOverTime()
    {
        // Onsets at 1 and 3, and none by 6: a hazard of 2/10. Then 3 events in 4 units of time and 1 in 2: a rate of
        // 4/6.
        var data = new CountData(
            ["a", "a", "a", "b", "b", "b", "c"],
            [1 - 1e-13, 1, 5, 3 - 1e-13, 3, 5, 6],
            [new("n", [0, 1, 3, 0, 1, 1, 0])],
            []
        );
        FitResult fit = data.Fit(new() { Pieces = 1, RatePieces = 1 });
        Assert.Equal([0.2, 4.0 / 6], fit.TwoPhase!.Rates.Select(rate => rate.Estimate), (a, b) =>
            Math.Abs(a - b) < 1e-8
        );
        Assert.Equal(
            [0.2 / Math.Sqrt(2), 2.0 / 6],
            fit.TwoPhase.Rates.Select(rate => rate.StandardError!.Value),
            (a, b) => Math.Abs(a - b) < 1e-8
        );
    }

    [Fact]
    public void WeightsAreRepeatedSubjects()
    {
        int[] rows = [.. Enumerable.Range(0, Data.Ids.Count)];
        (int Row, int Copy)[] copies =
        [
            .. rows.SelectMany(row => Enumerable.Range(0, Data.Subject(row) % 3).Select(copy => (row, copy))),
        ];
        CountData repeated = Data.Rows(copies.Select(each => each.Row)) with
        {
            Ids = [.. copies.Select(each => $"{Data.Ids[each.Row]}/{each.Copy}")],
        };
        CountData weighted = Data with { Weights = [.. rows.Select(row => Data.Subject(row) % 3.0)] };
        PhaseData.AssertSame(repeated.Fit(), weighted.Fit(), 1e-7);
        Assert.Equal(repeated.Fit().LogLikelihood, weighted.Fit().LogLikelihood, 1e-7);
    }

    [Theory]
    [InlineData(1e-9)]
    [InlineData(1e9)]
    public void UnitsOfTimeDoNotMatter(double unit) =>
        PhaseData.AssertSame(
            Data.Fit(),
            (Data with { Times = [.. Data.Times.Select(time => time * unit)] }).Fit(
                new() { Cuts = [12 * unit], RateCuts = [4 * unit, 15 * unit] }
            ),
            1e-7
        );

    [Theory]
    [InlineData(TwoPhaseEstimation.Joint)]
    [InlineData(TwoPhaseEstimation.TwoStage)]
    public void BootstrapAgreesWithTheInformationWhateverTheRowOrderAndThreads(TwoPhaseEstimation estimation)
    {
        CountData data = PhaseData.Draw(200);
        TwoPhaseModel model = PhaseData.Small with { Estimation = estimation };
        FitResult wald = data.Fit(model),
            resampled = data.Fit(model, new() { Bootstrap = 100 });
        Assert.Equal(0, resampled.Bootstrap!.Failed);
        Assert.All(wald.Coefficients.Zip(resampled.Coefficients), pair =>
            Assert.InRange(pair.Second.StandardError!.Value / pair.First.StandardError!.Value, 0.7, 1.35)
        );
        PhaseData.AssertSame(
            resampled,
            data.Rows(Enumerable.Range(0, data.Ids.Count).Reverse()).Fit(model, new() { Bootstrap = 100, Threads = 3 }),
            0
        );
    }

    [Theory]
    [InlineData(TwoPhaseEstimation.Joint)]
    [InlineData(TwoPhaseEstimation.TwoStage)]
    public void DeviceDrawsTheSameReplicates(TwoPhaseEstimation estimation)
    {
        TwoPhaseModel model = PhaseData.Small with { Estimation = estimation };
        PhaseData.AssertSame(
            Data.Fit(model, new() { Bootstrap = 4 }),
            Data.Fit(model, new() { Bootstrap = 4, Backend = BackendKind.OpenCL }),
            1e-5
        );
    }

    [Fact]
    public void EqualEffectsAreTestedByCovariateByFactorAndJointly()
    {
        CountData data = Data.With("arm=B", row => Data.Subject(row) % 3 == 1 ? 1 : 0)
            .With("arm=C", row => Data.Subject(row) % 3 == 2 ? 1 : 0) with
        {
            Factors = [new("arm", ["A", "B", "C"])],
        };
        FitResult fit = data.Fit();
        Assert.Equal(
            [
                ("likelihood ratio", 8),
                ("equal effects of x1", 1),
                ("equal effects of x2", 1),
                ("equal effects of arm", 2),
                ("equal effects, jointly", 4),
            ],
            fit.Tests.Select(test => (test.Name, test.DegreesOfFreedom))
        );
        var v = fit.Covariance!.Matrix;
        Assert.Equal(
            Math.Pow(fit.Coefficients[0].Estimate - fit.Coefficients[4].Estimate, 2)
                / (v[0][0] - 2 * v[0][4] + v[4][4]),
            fit.Tests[1].Statistic,
            1e-9
        );

        CountData recoded = Data.With("arm=A", row => Data.Subject(row) % 3 == 0 ? 1 : 0)
            .With("arm=B", row => Data.Subject(row) % 3 == 1 ? 1 : 0) with
        {
            Factors = [new("arm", ["C", "A", "B"])],
        };
        Assert.Equal(fit.Tests[3].Statistic, recoded.Fit().Tests[3].Statistic, 1e-6);
    }

    [Fact]
    public void CoarseQuadratureIsFoundOut()
    {
        FitResult fine = Data.Fit(),
            coarse = Data.Fit(PhaseData.Small with { Nodes = 1 });
        Assert.InRange(fine.Quadrature!.LargestShift, 0, 1e-4);
        Assert.Contains(coarse.Warnings, warning => warning.Contains("too coarse", StringComparison.Ordinal));
        Assert.Equal(
            Data.Fit(PhaseData.Small with { Nodes = 2 }).LogLikelihood - coarse.LogLikelihood,
            coarse.Quadrature!.LogLikelihoodChange,
            1e-7
        );
    }

    [Fact]
    public void CountsInTheHundredsGetTheNodesTheyNeed()
    {
        CountData data = Data with { Counts = [new("n", [.. Data.Counts[0].Values.Select(count => count * 40)])] };
        FitResult fit = data.Fit(PhaseData.Small with { RateCuts = [] });
        Assert.True(fit.Converged);
        Assert.InRange(
            Math.Abs(data.Fit(PhaseData.Small with { RateCuts = [], Nodes = 60 }).LogLikelihood - fit.LogLikelihood),
            0,
            0.05
        );
    }

    [Theory]
    [InlineData(TwoPhaseEstimation.Joint)]
    [InlineData(TwoPhaseEstimation.TwoStage)]
    public void MarkerWhoseCarriersHaveNoEventsHasNoEstimate(TwoPhaseEstimation estimation)
    {
        var quiet = Enumerable
            .Range(0, Data.Ids.Count)
            .GroupBy(Data.Subject)
            .Where(rows => rows.All(row => Data.Counts[0].Values[row] == 0))
            .Select(rows => rows.Key)
            .Take(3)
            .ToHashSet();
        FitResult fit = Data.With("rare", row => quiet.Contains(Data.Subject(row)) ? 1 : 0)
            .Fit(PhaseData.Small with { Estimation = estimation });
        Assert.False(fit.Converged);
        Assert.Equal(double.NegativeInfinity, fit.Coefficients[2].Estimate);
        Assert.False(double.IsFinite(fit.Coefficients[5].Estimate));
        Assert.Null(fit.TwoPhase);
    }

    [Fact]
    public void MarkerWhoseCarriersStartAtOnceIsNotPassedOffAsFinite()
    {
        // Each carrier has more events by the first visit than its later rate explains, so the earliest onset fits
        // best.
        CountData data = Data.With("rare", _ => 0);
        int[] rows = [.. Enumerable.Range(0, 6)];
        data = new(
            [.. data.Ids, .. rows.Select(row => $"carrier {row / 2}")],
            [.. data.Times, .. rows.Select(row => row % 2 == 0 ? 3.0 : 40)],
            [new("n", [.. data.Counts[0].Values, .. rows.Select(row => row % 2 == 0 ? 5 : 12)])],
            [
                .. data.Covariates.Select(c =>
                    c with
                    {
                        Values = [.. c.Values, .. rows.Select(_ => c.Name == "rare" ? 1.0 : 0)],
                    }
                ),
            ]
        );
        FitResult fit = data.Fit();
        Assert.False(fit.Converged);
        Assert.Contains(fit.Warnings, warning => warning.Contains("infinite for rare", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(TwoPhaseEstimation.Joint)]
    [InlineData(TwoPhaseEstimation.TwoStage)]
    public void ConstantAndRepeatedColumnsAreLeftOutOfBothPhases(TwoPhaseEstimation estimation)
    {
        TwoPhaseModel model = PhaseData.Small with { Estimation = estimation };
        FitResult fit = Data.With("one", _ => 1).With("twice", row => 2 * Data.Covariates[0].Values[row]).Fit(model);
        Assert.Equal(
            ["one[onset]", "twice[onset]", "one[rate]", "twice[rate]"],
            fit.Coefficients.Where(c => double.IsNaN(c.Estimate)).Select(c => c.Name)
        );
        PhaseData.AssertSame(
            Data.Fit(model),
            fit with
            {
                Coefficients = [.. fit.Coefficients.Where(c => !double.IsNaN(c.Estimate))],
            },
            1e-7
        );
    }

    [Fact]
    public void BadInputNamesItsCause()
    {
        var good = new CountData(["a", "a", "b", "b"], [1, 2, 1, 3], [new("n", [0, 3, 0, 0])], []);
        static string Refusal(CountData data, TwoPhaseModel? model = null, FitOptions? options = null) =>
            Assert.Throws<InputException>(() => data.Fit(model ?? new(), options)).Message;
        Assert.StartsWith(
            "Row 2: 'n' is -1",
            Refusal(good with { Counts = [new("n", [0, -1, 0, 0])] }),
            StringComparison.Ordinal
        );
        Assert.StartsWith(
            "Row 4: subject 'b' already has a visit at 1 (Row 3)",
            Refusal(good with { Times = [1, 2, 1, 1] }),
            StringComparison.Ordinal
        );
        Assert.Contains("at time 0", Refusal(good with { Times = [1, 0, 1, 3] }), StringComparison.Ordinal);
        Assert.Contains(
            "cannot be NaN",
            Refusal(good with { Times = [1, double.NaN, 1, 3] }),
            StringComparison.Ordinal
        );
        Assert.Contains("4 ids but 3 times", Refusal(good with { Times = [1, 2, 3] }), StringComparison.Ordinal);
        Assert.Contains("differs", Refusal(good with { Weights = [1, 2, 1, 1] }), StringComparison.Ordinal);
        Assert.Contains(
            "no events",
            Refusal(good with { Counts = [new("n", [0, 0, 0, 0])] }),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "no second phase",
            Refusal(good with { Counts = [new("n", [0, 1, 0, 0])] }),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "one type",
            Refusal(good with { Counts = [good.Counts[0], good.Counts[0] with { Name = "m" }] }),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "more than 1 after the onset",
            Refusal(good, new() { RateCuts = [1] }),
            StringComparison.Ordinal
        );
        Assert.Contains("increasing", Refusal(good, new() { RateCuts = [0.5, 0.2] }), StringComparison.Ordinal);
        Assert.Contains("nodes", Refusal(good, new() { Nodes = 0 }), StringComparison.Ordinal);
        Assert.Contains("two stages", Refusal(good, InStages, new SelectOptions()), StringComparison.Ordinal);
        Assert.Contains(
            "does not apply",
            Refusal(good, null, new() { Model = new WeibullModel() }),
            StringComparison.Ordinal
        );
    }

    private static void AssertCovariance(Matrix<double> expected, int[] parameters, FitResult fit)
    {
        int coefficients = fit.Coefficients.Count;
        for (int a = 0; a < parameters.Length; a++)
        {
            int j = parameters[a];
            Coefficient found = j < coefficients ? fit.Coefficients[j] : fit.TwoPhase!.Rates[j - coefficients];
            Assert.Equal(
                1,
                found.StandardError!.Value / (j < coefficients ? 1 : found.Estimate) / Math.Sqrt(expected[a, a]),
                1e-4
            );
            foreach (
                int b in Enumerable
                    .Range(0, parameters.Length)
                    .Where(b => j < coefficients && parameters[b] < coefficients)
            )
                Assert.Equal(
                    expected[a, b],
                    fit.Covariance!.Matrix[j][parameters[b]],
                    1e-4 * Math.Sqrt(expected[a, a] * expected[b, b])
                );
        }
    }
}
