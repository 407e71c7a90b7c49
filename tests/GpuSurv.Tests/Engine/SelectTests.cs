namespace GpuSurv.Tests;

public class SelectTests
{
    private static readonly PiecewiseModel Piecewise = new() { Cuts = [0.3, 0.9] };

    public static MatrixTheoryData<BackendKind, PenaltyKind, bool> Penalties =>
        new([BackendKind.Cpu, BackendKind.OpenCL], Enum.GetValues<PenaltyKind>(), [true, false]);

    [Theory]
    [MemberData(nameof(Penalties))]
    public void No_small_move_improves_the_penalised_likelihood(BackendKind kind, PenaltyKind penalty, bool standardize)
    {
        Cohort cohort = Cohorts.Random(150, 10, 6, weighted: true);
        bool grouped = penalty is PenaltyKind.GroupLasso or PenaltyKind.SparseGroupLasso;
        double lambda = penalty == PenaltyKind.AdaptiveLasso ? 0.005 : 0.09;
        int[][] groups = grouped
            ?
            [
                [0, 4],
                [2, 3, 5],
                [6, 7],
                [1],
                [8],
            ]
            : [.. Enumerable.Range(0, 9).Select(j => new[] { j })];
        FitResult fit = Survival.Select(
            cohort,
            new()
            {
                Backend = TestBackends.Require(kind),
                Model = Piecewise,
                Penalty = penalty,
                Lambdas = [lambda],
                Standardize = standardize,
                Unpenalized = ["x10"],
                Groups = grouped ? [.. groups.Select(group => group.Select(j => $"x{j + 1}").ToArray())] : [],
            }
        );
        var oracle = new Oracle(cohort, fit);
        double Objective(double[] theta) =>
            -oracle.LogLikelihood(theta) / fit.Subjects
            + groups.Sum(group =>
                Value(
                    penalty,
                    lambda,
                    [.. group.Select(j => Math.Abs(theta[j]) * (standardize ? fit.Coefficients[j].Scale : 1))]
                )
            );

        Assert.True(fit.Converged);
        Assert.InRange(fit.Estimates().Count(estimate => estimate != 0), 2, penalty == PenaltyKind.Ridge ? 10 : 9);
        var random = new Random(1);
        double best = Objective(oracle.Estimate);
        for (int trial = 0; trial < 150; trial++)
        {
            // Single coordinates find a wrong gradient; several at once find a group that should have entered.
            double[] theta =
            [
                .. oracle.Estimate.Select(
                    (value, j) =>
                        value
                        + (
                            j == trial % 13 || (trial > 100 && random.Next(4) == 0)
                                ? 2e-5 * (random.NextDouble() - 0.5)
                                : 0
                        )
                ),
            ];
            Assert.True(Objective(theta) >= best - 1e-13, $"trial {trial} gains {best - Objective(theta)}");
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso)]
    [InlineData(BackendKind.Cpu, PenaltyKind.AdaptiveLasso)]
    [InlineData(BackendKind.OpenCL, PenaltyKind.Lasso)]
    public void Cross_validation_equals_separate_fits_to_each_folds_complement(BackendKind kind, PenaltyKind penalty)
    {
        Cohort cohort = Cohorts.Random(90, 5, 7) with
        {
            Folds = [.. Enumerable.Range(0, 90).Select(row => 10 * (row % 3))],
        };
        var options = new SelectOptions
        {
            Backend = TestBackends.Require(kind),
            Model = Piecewise,
            Penalty = penalty,
            Standardize = false,
            Lambdas = [0.03, 0.006],
        };
        Selection selection = Survival.Select(cohort, options).Selection!;

        foreach (PathPoint point in selection.Path)
        {
            double heldOut = 0,
                sgcv = 0;
            for (int fold = 0; fold < 3; fold++)
            {
                FitResult fit = Survival.Select(
                    cohort.Take(Enumerable.Range(0, 90).Where(row => row % 3 != fold)),
                    options with
                    {
                        Backend = BackendKind.Cpu,
                        Lambdas = [point.Lambda],
                    }
                );
                var whole = new Oracle(cohort, fit);
                double all = whole.LogLikelihood(whole.Estimate),
                    kept = fit.Estimates().Count(estimate => estimate != 0);
                heldOut += all - fit.LogLikelihood;
                sgcv += all / (90 * Math.Pow(1 - kept / 90, 2)) - fit.LogLikelihood / (60 * Math.Pow(1 - kept / 60, 2));
            }

            Assert.Equal(heldOut, point.CrossValidation!.Value, 1e-3);
            Assert.Equal(sgcv, point.Sgcv!.Value, 1e-4);
        }

        Assert.Equal(selection.Path.MaxBy(point => point.CrossValidation)!.Lambda, selection.Lambda);
    }

    [Fact]
    public void Each_tuning_rule_picks_its_own_point()
    {
        Cohort cohort = Cohorts.Random(200, 20, 8);
        Selection Tuned(TuningRule rule) => Survival.Select(cohort, new() { Tune = rule }).Selection!;
        IReadOnlyList<PathPoint> path = Tuned(TuningRule.CrossValidation).Path;
        PathPoint best = path.MaxBy(point => point.CrossValidation)!;

        Assert.Equal((100, 0), (path.Count, path[0].Selected));
        Assert.True(path[1].Selected > 0);
        Assert.Equal(0.01, path[^1].Lambda / path[0].Lambda, 1e-12);
        Assert.Equal(
            path.First(point => point.CrossValidation >= best.CrossValidation - best.CrossValidationError).Lambda,
            Tuned(TuningRule.OneStandardError).Lambda
        );
        Assert.Equal(
            path.MinBy(point => -2 * point.LogLikelihood + 2 * point.Selected)!.Lambda,
            Tuned(TuningRule.Aic).Lambda
        );
        Assert.Equal(
            path.MinBy(point => -2 * point.LogLikelihood + Math.Log(200) * point.Selected)!.Lambda,
            Tuned(TuningRule.Bic).Lambda
        );
        Assert.Equal(path.MinBy(point => point.Sgcv)!.Lambda, Tuned(TuningRule.Sgcv).Lambda);
    }

    [Fact]
    public void The_one_step_adaptive_LASSO_is_a_LASSO_on_columns_scaled_by_the_unpenalised_fit()
    {
        Cohort cohort = Cohorts.Random(150, 6, 9);
        double[] pilot = Survival.Fit(cohort, new() { Model = Piecewise }).Estimates();
        Cohort scaled = cohort with
        {
            Covariates =
            [
                .. cohort.Covariates.Select((c, j) => c with { Values = [.. c.Values.Select(x => x * pilot[j])] }),
            ],
        };
        var options = new SelectOptions { Model = Piecewise, Lambdas = [0.01] };

        Cohorts.AssertClose(
            Survival.Select(scaled, options with { Standardize = false }).Estimates().Zip(pilot, (b, size) => b * size),
            Survival.Select(cohort, options with { Penalty = PenaltyKind.AdaptiveLasso, OneStep = true }).Estimates(),
            1e-7
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu, PenaltyKind.Lasso)]
    [InlineData(BackendKind.Cpu, PenaltyKind.AdaptiveLasso)]
    [InlineData(BackendKind.Cpu, PenaltyKind.Scad)]
    [InlineData(BackendKind.Cpu, PenaltyKind.ElasticNet)]
    public void More_covariates_than_subjects_still_finds_the_strongest(BackendKind kind, PenaltyKind penalty)
    {
        Cohort cohort = Cohorts.Random(120, 300, 10, correlation: 0);
        FitResult fit = Survival.Select(
            cohort,
            new()
            {
                Backend = TestBackends.Require(kind),
                Model = Piecewise,
                Penalty = penalty,
            }
        );

        Assert.True(fit.Converged);
        Assert.True(fit.Coefficients[0].Estimate > 0.1);
        Assert.True(
            penalty != PenaltyKind.AdaptiveLasso || fit.Warnings.Any(warning => warning.Contains("merely reproduce"))
        );
    }

    [Fact]
    public void A_working_set_that_outgrows_its_first_room_gives_the_same_fit_on_a_device()
    {
        Cohort cohort = Cohorts.Random(100, 200, 11);
        var options = new SelectOptions
        {
            Model = Piecewise,
            Penalty = PenaltyKind.Ridge,
            Lambdas = [0.5],
        };
        FitResult fit = Survival.Select(cohort, options with { Backend = TestBackends.Require(BackendKind.OpenCL) });
        var oracle = new Oracle(cohort, fit);

        Cohorts.AssertClose(
            Survival.Select(cohort, options with { Backend = BackendKind.Cpu }).Estimates(),
            fit.Estimates(),
            1e-8
        );
        Assert.Equal(
            0.5 * Math.Pow(fit.Coefficients[199].Scale, 2) * fit.Coefficients[199].Estimate,
            oracle.Score(199) / 100,
            1e-7
        );
    }

    /// <summary>Each penalty's value, from its published definition.</summary>
    private static double Value(PenaltyKind penalty, double lambda, double[] sizes)
    {
        double b = sizes.Sum(),
            norm = Math.Sqrt(sizes.Length * sizes.Sum(size => size * size));
        return penalty switch
        {
            PenaltyKind.Lasso => lambda * b,
            PenaltyKind.AdaptiveLasso => lambda * Math.Log(b + 1e-300),
            PenaltyKind.Scad => ScadTests.FanAndLi(lambda, 2.5 * b) / 2.5,
            PenaltyKind.Mcp => b <= 3 * lambda ? lambda * b - b * b / 6 : 1.5 * lambda * lambda,
            PenaltyKind.Ridge => lambda * b * b / 2,
            PenaltyKind.ElasticNet => lambda * (b / 2 + b * b / 4),
            PenaltyKind.GroupLasso => lambda * norm,
            _ => lambda * (b + norm) / 2,
        };
    }
}
