using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

public class StepwiseTests
{
    private static readonly FitOptions Weibull = new() { Model = new WeibullModel() };

    [Theory]
    [InlineData(BackendKind.Cpu, true)]
    [InlineData(BackendKind.Cpu, false)]
    [InlineData(BackendKind.OpenCL, true)]
    public void Forward_selection_follows_score_tests_from_numerical_derivatives(BackendKind kind, bool weibull)
    {
        Cohort cohort = Cohorts.Random(120, 5, 21, truncated: true, weighted: true);
        var options = new StepwiseOptions
        {
            Model = weibull ? new WeibullModel() : new PiecewiseModel { Cuts = [0.7] },
            Threshold = 0.4,
            Backend = TestBackends.Require(kind),
        };
        FitResult fit = Survival.Stepwise(cohort, options);
        List<string> model = [];
        while (true)
        {
            FitResult small = Survival.Fit(Only(cohort, model), new() { Model = options.Model });
            double Score(Covariate candidate)
            {
                Cohort larger = Only(cohort, model).With(candidate.Name, row => candidate.Values[row]);
                var oracle = new Oracle(
                    larger,
                    small with
                    {
                        Coefficients = [.. small.Coefficients, new(candidate.Name, 0)],
                    }
                );
                var information = Matrix<double>.Build.Dense(
                    oracle.Estimate.Length,
                    oracle.Estimate.Length,
                    oracle.Information
                );
                return Math.Pow(oracle.Score(model.Count), 2) * information.Inverse()[model.Count, model.Count];
            }

            (double statistic, string name) = cohort
                .Covariates.Where(c => !model.Contains(c.Name))
                .Select(c => (Score(c), c.Name))
                .Max();
            if (statistic < ChiSquared.InvCDF(1, 0.6))
            {
                Assert.Equal(small.LogLikelihood, fit.LogLikelihood, 1e-8);
                break;
            }

            Assert.Equal(name, fit.Stepwise!.Steps[model.Count].Name);
            Assert.Equal(statistic, fit.Stepwise.Steps[model.Count].Statistic, 1e-3 * statistic);
            model.Add(name);
        }

        Assert.InRange(model.Count, 2, 4);
        Assert.Equal(model.Order(), Selected(fit));
    }

    [Fact]
    public void Backward_elimination_equals_refitting_by_hand()
    {
        Cohort cohort = Cohorts.Random(150, 9, 22);
        FitResult fit = Survival.Stepwise(cohort, new() { Direction = StepwiseDirection.Backward }),
            plain = Survival.Fit(cohort, Weibull);
        foreach (ChiSquareTest step in fit.Stepwise!.Steps)
        {
            Coefficient worst = plain.Coefficients.MaxBy(c => c.PValue)!;
            Assert.Equal(worst.Name, step.Name);
            Assert.Equal(worst.PValue!.Value, step.PValue, 1e-6);
            Assert.True(step.PValue > 0.1);
            plain = Survival.Fit(Only(cohort, plain.Coefficients.Select(c => c.Name).Except([worst.Name])), Weibull);
        }

        Assert.All(plain.Coefficients, c => Assert.True(c.PValue <= 0.1));
        Cohorts.AssertClose(plain.Estimates(), fit.Estimates().Where(estimate => estimate != 0), 1e-7);
        Assert.All(fit.Coefficients, c => Assert.Null(c.PValue));
    }

    [Theory]
    [InlineData(StepwiseDirection.Forward)]
    [InlineData(StepwiseDirection.Backward)]
    public void A_factor_moves_whole_a_repeat_stays_out_and_a_kept_covariate_stays_in(StepwiseDirection direction)
    {
        Cohort plain = Cohorts.Random(300, 5, 23, correlation: 0);
        IReadOnlyList<double> x = plain.Covariates[0].Values,
            x3 = plain.Covariates[2].Values;
        Cohort cohort = Only(plain, ["x3", "x5"])
            .With("copy", row => 2 * x3[row])
            .With("arm=B", row => x[row] > 0 ? 1 : 0)
            .With("arm=C", row => x[row] <= 0 && row % 2 == 0 ? 1 : 0)
            .With("site=2", row => row % 3 == 1 ? 1 : 0)
            .With("site=3", row => row % 3 == 2 ? 1 : 0) with
        {
            Factors = [new("arm", ["A", "B", "C"]), new("site", ["1", "2", "3"])],
        };
        FitResult fit = Survival.Stepwise(
            cohort,
            new()
            {
                Direction = direction,
                Threshold = 0.001,
                Keep = ["x5"],
            }
        );

        Assert.Equal(
            ["x3", "x5", "arm=B", "arm=C"],
            Selected(fit)
                .Select(name => name == "copy" ? "x3" : name)
                .OrderBy(name => name[0] == 'a')
                .ThenBy(name => name)
        );
        Assert.Equal(
            2,
            fit.Stepwise!.Steps.Single(step =>
                step.Name == (direction == StepwiseDirection.Forward ? "arm" : "site")
            ).DegreesOfFreedom
        );
    }

    [Fact]
    public void Only_forward_selection_takes_more_covariates_than_subjects()
    {
        Cohort cohort = Cohorts.Random(150, 200, 24, correlation: 0);
        cohort = cohort with { Covariates = [.. cohort.Covariates.Reverse()] };

        Assert.Equal(["x3", "x1"], Selected(Survival.Stepwise(cohort, new() { Threshold = 1e-4 })));
        Assert.Contains(
            "only 150 subjects",
            Assert
                .Throws<InputException>(() =>
                    Survival.Stepwise(cohort, new() { Direction = StepwiseDirection.Backward })
                )
                .Message
        );
    }

    [Fact]
    public void Midpoints_respect_censoring_and_truncation()
    {
        const double Never = double.PositiveInfinity;
        var cohort = new Cohort([1, -Never, 2, 3, 0, 2, 0], [2, 4, Never, 3, 6, Never, 5], [])
        {
            TruncateLeft = [0, 0, 0, 0, 2, 0, 0],
            TruncateRight = [Never, Never, Never, Never, Never, 8, 5],
        };

        Assert.Equal([1.5, 2, 2, 3, 4, 5, 0], cohort.WithMidpoints().Left);
        Assert.Equal([1.5, 2, Never, 3, 4, 5, 5], cohort.WithMidpoints().Right);
        Assert.Throws<InputException>(() => new Cohort([3], [1], []).WithMidpoints());
    }

    private static Cohort Only(Cohort cohort, IEnumerable<string> names) =>
        cohort with
        {
            Covariates = [.. names.Select(name => cohort.Covariates.Single(c => c.Name == name))],
        };

    private static string[] Selected(FitResult fit) =>
        [.. fit.Coefficients.Where(c => Math.Abs(c.Estimate) > 0).Select(c => c.Name)];
}

public class StepwiseRobustnessTests
{
    [Fact]
    public void Every_small_data_set_ends_in_a_maximum_or_a_named_reason()
    {
        int rounds = Fuzz.Rounds(),
            verified = 0;
        for (int round = 0; round < rounds; round++)
        {
            Cohort cohort = Cohorts.Random(
                8 + round % 60,
                1 + round % 7,
                round,
                truncated: round % 3 == 0,
                weighted: round % 5 == 0
            );
            FitResult fit;
            try
            {
                fit = Survival.Stepwise(
                    round % 4 == 0 ? cohort.WithMidpoints() : cohort,
                    new() { Direction = (StepwiseDirection)(round / 4 % 2), Threshold = 0.3 }
                );
            }
            catch (InputException)
            {
                continue;
            }

            if (!fit.Converged)
            {
                Assert.Contains(fit.Warnings, warning => warning.Contains("did not converge"));
                continue;
            }

            var oracle = new Oracle(round % 4 == 0 ? cohort.WithMidpoints() : cohort, fit);
            Assert.Equal(oracle.LogLikelihood(oracle.Estimate), fit.LogLikelihood, 1e-5);
            foreach (int j in Enumerable.Range(0, oracle.Estimate.Length).Where(j => oracle.Estimate[j] != 0))
                Assert.True(Math.Abs(oracle.Score(j)) < 1e-3, $"round {round}, parameter {j}");
            verified++;
        }

        Assert.True(verified > 0.7 * rounds);
    }
}
