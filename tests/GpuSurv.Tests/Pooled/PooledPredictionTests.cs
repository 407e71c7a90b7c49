namespace GpuSurv.Tests;

public sealed class PooledPredictionTests
{
    [Theory]
    [InlineData(1, false, false)]
    [InlineData(1, false, true)]
    [InlineData(2, false, false)]
    [InlineData(2, true, false)]
    public void SurvivalIsTheLikelihoodOfStayingFreeWithTheDeltaMethodsInterval(
        int progression,
        bool sameInterval,
        bool visitIntercepts
    )
    {
        PooledData data = Panels.Draw(1, 150, progression, covariates: 1, visits: 4, sameInterval: sameInterval);
        FitResult fit = Survival.FitPooled(
            data,
            new() { SameInterval = sameInterval, VisitIntercepts = visitIntercepts },
            Panels.Cpu
        );
        var path = new PooledData(["a", "a"], [0, 3], [0, 0], [new("x0", [3, 3.6])]);
        SubjectPrediction predicted = fit.PredictPooled(
                path.Ids,
                path.Times,
                path.Covariates,
                new() { Times = [0.5, 3.5], Quantiles = [0.01, 0.999] },
                progression
            )
            .Subjects.Single();

        PooledOracle[] endings =
        [
            .. Enumerable
                .Range(0, progression)
                .Select(state => new PooledOracle(path with { States = [0, state] }, fit)),
        ];
        double[] at = fit.Estimates();
        double survival = endings.Sum(ending => Math.Exp(ending.LogLikelihood(at)));
        var slope = endings
            .Select(ending =>
                Math.Exp(ending.LogLikelihood(at))
                * MathNet.Numerics.LinearAlgebra.Vector<double>.Build.DenseOfArray(ending.Gradient(at))
            )
            .Aggregate((a, b) => a + b);
        double spread = Math.Exp(
            1.959963985
                * Math.Sqrt(slope * new PooledOracle(data, fit).Information(at).Solve(slope))
                / (-survival * Math.Log(survival))
        );
        Panels.Close(
            [1, survival, Math.Pow(survival, spread)],
            [predicted.Survival[0].Estimate, predicted.Survival[1].Estimate, predicted.Survival[1].Lower!.Value],
            1e-5
        );
        Assert.Equal(
            [progression == 2 && !sameInterval ? 2 : 1, double.PositiveInfinity],
            predicted.Quantiles.Select(quantile => quantile.Estimate)
        );
    }

    [Fact]
    public void WhatCannotBePredictedSaysWhy()
    {
        FitResult fit = Survival.FitPooled(Panels.Draw(1, 60, 1, covariates: 1), options: Panels.Cpu);
        Assert.Contains(
            "schedule ends at 6",
            Assert
                .Throws<InputException>(() => fit.PredictPooled(["a"], [0], [new("x0", [1])], new() { Times = [7] }))
                .Message
        );
        Assert.Contains(
            "lack the column 'x0'",
            Assert.Throws<InputException>(() => fit.PredictPooled(["a"], [0], [])).Message
        );
        PredictionResult result = fit.PredictPooled(
            ["b", "a"],
            [0, 0],
            [new("x0", [double.NaN, 1])],
            new() { Times = [2] }
        );
        Assert.Equal([true, false], result.Subjects.Select(subject => double.IsNaN(subject.Survival[0].Estimate)));
        Assert.Contains("never measured", result.Warnings.Single());
    }
}
