using GpuSurv.Engine.Solvers;
using GpuSurv.Families.Pooled;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class PooledSelectTests
{
    private static readonly SelectOptions Cpu = new() { Backend = BackendKind.Cpu, Threads = 1 };

    [Theory]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso, SolverKind.Newton)]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso, SolverKind.Em)]
    [InlineData(BackendKind.Cpu, PenaltyKind.Ridge, SolverKind.Newton)]
    [InlineData(BackendKind.Cpu, PenaltyKind.GroupLasso, SolverKind.Newton)]
    [InlineData(BackendKind.OpenCL, PenaltyKind.Lasso, SolverKind.Newton)]
    public void PenalisedFitsMeetTheirOptimalityConditions(BackendKind backend, PenaltyKind penalty, SolverKind solver)
    {
        const double Lambda = 0.06;
        PooledData data = Panels.Draw(1, 120, 2, covariates: 5);
        FitResult fit = Survival.SelectPooled(
            data,
            options: new()
            {
                Backend = TestBackends.Require(backend),
                Penalty = penalty,
                Solver = solver,
                Lambdas = [Lambda],
            }
        );
        double[] gradient = new PooledOracle(data, fit).Gradient(fit.Estimates());
        Assert.All(gradient[..2], slope => Assert.Equal(0, slope, 1e-5));
        var terms = fit
            .Coefficients.Select(
                (c, j) => (c.Name, Size: c.Estimate * c.Scale, Pull: gradient[j] / (c.Scale * fit.Subjects))
            )
            .Skip(2)
            .ToArray();
        Assert.Equal(penalty != PenaltyKind.Ridge, terms.Any(term => term.Size == 0));
        Assert.Contains(terms, term => term.Size != 0);

        // A covariate's two effects form a group.
        foreach (var group in terms.GroupBy(term => penalty == PenaltyKind.GroupLasso ? term.Name[..2] : term.Name))
        {
            double size = Math.Sqrt(group.Sum(term => term.Size * term.Size)),
                strength = Lambda * Math.Sqrt(group.Count());
            if (size == 0)
                Assert.InRange(Math.Sqrt(group.Sum(term => term.Pull * term.Pull)), 0, strength);
            else
                Assert.All(group, term =>
                    Assert.Equal(strength * term.Size / (penalty == PenaltyKind.Ridge ? 1 : size), term.Pull, 1e-6)
                );
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu, TuningRule.CrossValidation)]
    [InlineData(BackendKind.Cpu, TuningRule.PredictionError)]
    [InlineData(BackendKind.OpenCL, TuningRule.PredictionError)]
    public void HeldOutCriteriaMatchSeparateFits(BackendKind backend, TuningRule rule)
    {
        PooledData data = Panels.Draw(2, 150, 2, covariates: 3);
        double[] lambdas = [0.5, 0.03, 0.001];
        SelectOptions options = Cpu with { Standardize = false, Lambdas = lambdas, Tune = rule };
        FitResult fit = Survival.SelectPooled(
            data with
            {
                Folds = data.BySubject(subject => subject % 3),
            },
            options: options with
            {
                Backend = TestBackends.Require(backend),
            }
        );
        double[] expected =
        [
            .. lambdas.Select(lambda =>
                Enumerable
                    .Range(0, 3)
                    .Sum(fold =>
                    {
                        FitResult trained = Survival.SelectPooled(
                            data.Where(subject => subject % 3 != fold),
                            options: options with
                            {
                                Lambdas = [lambda],
                            }
                        );
                        var oracle = new PooledOracle(data.Where(subject => subject % 3 == fold), trained);
                        return rule == TuningRule.PredictionError
                            ? oracle.SquaredError(trained.Estimates())
                            : oracle.LogLikelihood(trained.Estimates());
                    })
            ),
        ];
        IReadOnlyList<PathPoint> path = fit.Selection!.Path;
        Panels.Close(
            expected,
            path.Select(point =>
                (rule == TuningRule.PredictionError ? point.PredictionError : point.CrossValidation)!.Value
            ),
            1e-5
        );
        Assert.All(path, point =>
            Assert.Null(rule == TuningRule.PredictionError ? point.CrossValidation : point.PredictionError)
        );
        Assert.Equal(lambdas[Array.IndexOf(expected, expected.MinBy(Math.Abs))], fit.Selection.Lambda);
        Assert.All(path, point =>
            Assert.Equal(new PooledOracle(data, fit).LogLikelihood([.. point.Estimates]), point.LogLikelihood, 1e-8)
        );
    }

    [Fact]
    public void OtherModelsRefusePredictionError() =>
        Assert.Contains(
            "These models do: pooled.",
            Assert
                .Throws<InputException>(() =>
                    Survival.Select(
                        new([0, 1, 2], [1, 3, double.PositiveInfinity], [new("x", [1, 0, 2])]),
                        Cpu with
                        {
                            Tune = TuningRule.PredictionError,
                        }
                    )
                )
                .Message
        );

    [Fact]
    public void TheHessianStaysExactAsAWorkingSetGrows()
    {
        PooledData data = Panels.Draw(3, 40, 2, covariates: 1);
        using var job = new Job(TestBackends.Open(BackendKind.Cpu));
        var likelihood = new PooledLikelihood(data, new(), job);
        Workspace workspace = job.Workspace;
        var batch = new Batch(workspace, new(workspace, likelihood.Population, 1), [new([])], 4, SolverKind.Newton);
        Objective objective = likelihood.CreateObjective(batch);
        FitList one = new(workspace.NewInts(1), 1),
            none = new(one.Fits, 0);
        double[][] Hessian(int known, int size, FitList refreshed, DoubleRows rows)
        {
            var sets = new WorkingSets
            {
                Parameters = new(workspace.Copy([2, 3, 0, 1]), 0),
                Sizes = workspace.Copy([size]),
                Known = workspace.Copy([known]),
                Rows = rows,
                RowsPerFit = 4,
            };
            objective.Curvature(new(refreshed, one, sets, size));
            return workspace.Download(rows, 4, 4);
        }

        workspace.Upload(
            batch.Parameters,
            [
                [0.3, -0.2, -1, -1],
            ]
        );
        objective.Evaluate(one);
        double[][] whole = Hessian(0, 4, one, workspace.NewRows(4, 4));
        DoubleRows grown = workspace.NewRows(4, 4);
        Hessian(0, 2, one, grown);
        workspace.Upload(
            batch.Parameters,
            [
                [1, 1, 0, 0],
            ]
        );
        objective.Evaluate(one);
        Panels.Close(whole.SelectMany(row => row), Hessian(2, 4, none, grown).SelectMany(row => row), 1e-14);
    }
}
