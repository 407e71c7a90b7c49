using GpuSurv.Engine.Samples;
using GpuSurv.Families.Pooled;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class PooledFitTests
{
    [Theory]
    [InlineData(BackendKind.Cpu, 1, false, false)]
    [InlineData(BackendKind.Cpu, 1, false, true)]
    [InlineData(BackendKind.Cpu, 2, false, false)]
    [InlineData(BackendKind.Cpu, 2, true, false)]
    [InlineData(BackendKind.OpenCL, 1, false, true)]
    [InlineData(BackendKind.OpenCL, 2, true, false)]
    public void BothSolversReachTheMaximumWithItsInformation(
        BackendKind backend,
        int progressions,
        bool sameInterval,
        bool visitIntercepts
    )
    {
        PooledData data = Panels.Draw(1, 150, progressions, visits: 5, sameInterval: sameInterval);
        data = data with { Weights = data.BySubject(subject => 1.0 + subject % 3) };
        var model = new PooledModel
        {
            SameInterval = sameInterval,
            VisitIntercepts = visitIntercepts,
            SecondCovariates = progressions == 2 ? ["x0"] : null,
        };
        var options = new FitOptions { Backend = TestBackends.Require(backend) };
        FitResult fit = Survival.FitPooled(data, model, options),
            em = Survival.FitPooled(data, model, options with { Solver = SolverKind.Em });
        var oracle = new PooledOracle(data, fit);

        Assert.True(fit.Converged && em.Converged);
        Assert.Equal(oracle.LogLikelihood(fit.Estimates()), fit.LogLikelihood, 1e-9);
        Assert.All(oracle.Gradient(fit.Estimates()), slope => Assert.Equal(0, slope, 2e-5));
        var covariance = oracle.Information(fit.Estimates()).Inverse();
        Panels.Close(
            covariance.Diagonal().Select(Math.Sqrt),
            fit.Coefficients.Select(c => c.StandardError!.Value),
            1e-4
        );
        Panels.Close(fit.Estimates(), em.Estimates(), 1e-7);
        int first = fit.Pooled!.Intercepts.Count,
            count = fit.Pooled.Terms.Count;
        var effects = MathNet.Numerics.LinearAlgebra.Vector<double>.Build.DenseOfArray(fit.Estimates()[first..]);
        Panels.Close(
            [effects * covariance.SubMatrix(first, count, first, count).Solve(effects)],
            [fit.Tests.Single(test => test.Name == "Wald").Statistic],
            1e-4
        );
    }

    [Fact]
    public void AGapWorkedOnPaper()
    {
        // With s = 1 − p, the likelihood is s²·(1 − s²), whose maximum is 1/4 at s² = 1/2. The information in the log
        // odds is 8p².
        FitResult fit = Survival.FitPooled(Panels.Spell("000 0.1"), options: Panels.Cpu);
        double p = 1 - Math.Sqrt(0.5);
        Assert.Equal(Math.Log(0.25), fit.LogLikelihood, 1e-12);
        Assert.Equal(Math.Log(p / (1 - p)), fit.Coefficients.Single().Estimate, 1e-8);
        Assert.Equal(1 / Math.Sqrt(8 * p * p), fit.Coefficients.Single().StandardError!.Value, 1e-8);
        Assert.Equal(1, fit.Pooled!.Hidden);
    }

    [Fact]
    public void EveryPatternOfTwoProgressionsAgreesWithEnumeration()
    {
        // Both exact; the first hidden; the second hidden; each in its own gap; both in one; then censored in each
        // state.
        PooledData data = Panels.Spell(
            "0011122 0..1122 0011..2 0.1.1.2 00...22 0.22222 0...111 0111.1 000.00 00",
            (subject, time) => Math.Sin(subject * 7 + time)
        );
        FitResult fit = Survival.FitPooled(data, options: Panels.Cpu);
        var oracle = new PooledOracle(data, fit);
        Assert.Equal(["(intercept)[1]", "(intercept)[2]", "x[1]", "x[2]"], fit.Coefficients.Select(c => c.Name));
        Assert.Equal(oracle.LogLikelihood(fit.Estimates()), fit.LogLikelihood, 1e-10);
        Assert.Equal([8, 6], fit.Pooled!.Events);

        // The progressions' estimates are not independent.
        double between = oracle.Information(fit.Estimates()).Inverse()[2, 3];
        Assert.True(Math.Abs(between) > 1e-3);
        Assert.Equal(between, fit.Covariance!.Matrix[0][1], 1e-5);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void ScoreTestsMatchNumericalDerivatives(BackendKind backend)
    {
        PooledData data = Panels.Draw(2, 120, 2, covariates: 1);
        FitResult fit = Survival.FitPooled(data, options: new() { Backend = TestBackends.Require(backend) });
        double[] empty = [.. Survival.FitPooled(data with { Covariates = [] }, options: Panels.Cpu).Estimates(), 0, 0];
        var oracle = new PooledOracle(data, fit);
        double[] first = [0, 0, 1, 0],
            second = [0, 0, 0, 1],
            common = [0, 0, 1, 1];
        Assert.Equal(["x0[1]", "x0[2]", "x0[common]"], fit.Pooled!.ScoreTests.Select(test => test.Name));
        Panels.Close(
            new[] { first, second, common }.Select(way => oracle.ScoreStatistic(empty, 2, way)),
            fit.Pooled.ScoreTests.Select(test => test.Statistic),
            1e-4
        );
        Panels.Close(
            [oracle.ScoreStatistic(empty, 2, first, second)],
            [fit.Tests.Single(test => test.Name == "score").Statistic],
            1e-4
        );
    }

    [Fact]
    public void OneIntervalIsATwoByTwoTable()
    {
        // 3 of 4 exposed and 1 of 4 unexposed progress: the odds ratio is 9, Woolf's variance 8/3 and Pearson's
        // statistic 2.
        FitResult fit = Survival.FitPooled(
            Panels.Spell("01 01 01 00 01 00 00 00", (subject, _) => subject < 4 ? 1 : 0),
            options: Panels.Cpu
        );
        Panels.Close(
            [Math.Log(1 / 3.0), Math.Log(9), Math.Sqrt(8 / 3.0), 2],
            [.. fit.Estimates(), fit.Coefficients[1].StandardError!.Value, fit.Pooled!.ScoreTests[0].Statistic],
            1e-8
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void ABootstrapReplicateEqualsFillingAndFittingItsSubjectsAfresh(BackendKind backend)
    {
        PooledData data = Panels.Draw(3, 80, 2, covariates: 1);
        using var job = new Job(TestBackends.Open(BackendKind.Cpu));
        var likelihood = new PooledLikelihood(data, new(), job);
        var (weights, _, totals) = new Sampler(job.Workspace, likelihood.Population, 1).Draw(
            job.Workspace,
            [new([]) { Replicate = 1 }, new([]) { Replicate = 2 }]
        );
        double[] Refit(int replicate)
        {
            string[] drawn =
            [
                .. job
                    .Workspace.Download(weights[replicate], likelihood.Population.Count)
                    .SelectMany(
                        (weight, unit) =>
                            Enumerable.Repeat(
                                likelihood.Intervals.Groups.Id(likelihood.Intervals.Subjects[unit]),
                                (int)Math.Round(weight * totals[replicate])
                            )
                    ),
            ];
            var rows = drawn
                .SelectMany(
                    (id, copy) =>
                        Enumerable
                            .Range(0, data.Ids.Count)
                            .Where(row => data.Ids[row] == id)
                            .Select(row => (Row: row, Id: $"{copy}"))
                )
                .ToArray();
            return Survival
                .FitPooled(
                    data.Take(rows.Select(row => row.Row)) with
                    {
                        Ids = [.. rows.Select(row => row.Id)],
                    },
                    options: Panels.Cpu
                )
                .Estimates();
        }

        FitResult fit = Survival.FitPooled(
            data,
            options: new() { Backend = TestBackends.Require(backend), Bootstrap = 2 }
        );
        Panels.Close(
            Refit(0).Zip(Refit(1), (a, b) => Math.Abs(a - b) / Math.Sqrt(2)),
            fit.Coefficients.Select(c => c.StandardError!.Value),
            1e-4
        );
    }

    [Fact]
    public void OrderUnitsAndThreadsChangeNothing()
    {
        PooledData data = Panels.Draw(4, 100, 2);
        FitOptions options = Panels.Cpu with { Bootstrap = 10 };
        FitResult fit = Survival.FitPooled(data, options: options);
        Assert.Equal(
            fit.Coefficients,
            Survival
                .FitPooled(
                    data.Take(Enumerable.Range(0, data.Ids.Count).Reverse()),
                    options: options with
                    {
                        Threads = 2,
                    }
                )
                .Coefficients
        );
        PooledData moved = data with
        {
            Times = [.. data.Times.Select(time => 1e9 + 86400 * time)],
            Covariates =
            [
                .. data.Covariates.Select(column =>
                    column with
                    {
                        Values = [.. column.Values.Select(value => 1e9 + 1000 * value)],
                    }
                ),
            ],
        };
        Panels.Close(
            fit.Estimates()[2..],
            Survival.FitPooled(moved, options: Panels.Cpu).Estimates()[2..].Select(value => 1000 * value),
            1e-7
        );
    }

    [Fact]
    public void AnIntervalWithNoEventsHasAnInfiniteInterceptAndSpoilsNothing()
    {
        PooledData data = Panels.Spell("0011 0001 0000 0011 0000 0001 0000", (subject, _) => Math.Sin(subject));
        FitResult fit = Survival.FitPooled(data, new() { VisitIntercepts = true }, Panels.Cpu);
        FitResult later = Survival.FitPooled(
            data.Take(Enumerable.Range(0, data.Ids.Count).Where(row => data.Times[row] > 0)),
            new() { VisitIntercepts = true },
            Panels.Cpu
        );
        Assert.True(fit.Converged);
        Assert.Equal(
            ("(intercept)@1", double.NegativeInfinity, null),
            (fit.Coefficients[0].Name, fit.Coefficients[0].Estimate, fit.Coefficients[0].StandardError)
        );
        Panels.Close(later.Estimates(), fit.Estimates()[1..], 1e-6);
        Panels.Close(
            later.Coefficients.Select(c => c.StandardError!.Value),
            fit.Coefficients.Skip(1).Select(c => c.StandardError!.Value),
            1e-6
        );
    }

    [Fact]
    public void InterceptsThatMissedVisitsConfoundHaveNoEstimate()
    {
        FitResult fit = Survival.FitPooled(
            Panels.Spell("0.11 0.00 0.01 0.00"),
            new() { VisitIntercepts = true, Schedule = [0, 1, 2, 3] },
            Panels.Cpu
        );
        Assert.Equal([true, true, false], fit.Estimates().Select(double.IsNaN));
        Assert.Equal(Math.Log(0.5), fit.Coefficients[2].Estimate, 1e-7);
    }

    [Fact]
    public void SeparationIsNamedAndStillHasAScoreTest()
    {
        FitResult fit = Survival.FitPooled(
            Panels.Spell("011 011 000 0.0 000", (subject, _) => subject < 2 ? 1 : 0),
            options: Panels.Cpu
        );
        Assert.False(fit.Converged);
        Assert.Equal(double.PositiveInfinity, fit.Coefficients[1].Estimate);
        Assert.Contains(fit.Warnings, warning => warning.Contains("separated"));
        Assert.Equal(8, fit.Pooled!.ScoreTests.Single().Statistic, 1e-7);
    }

    [Fact]
    public void ACovariateThatFollowsTheVisitIsLeftOutBesideVisitIntercepts()
    {
        PooledData data = Panels.Draw(5, 100, 1);
        FitResult fit = Survival.FitPooled(
            data with
            {
                Covariates = [.. data.Covariates, new("clock", data.Times)],
            },
            new() { VisitIntercepts = true },
            Panels.Cpu
        );
        Assert.True(fit.Converged);
        Assert.Equal("repeats other columns", fit.Coefficients[^1].Note);
    }
}
