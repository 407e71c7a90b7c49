using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

public class FitTests
{
    private static readonly PiecewiseModel Piecewise = new() { Cuts = [0.3, 0.9] };

    public static MatrixTheoryData<BackendKind, bool, bool> Cases =>
        new([BackendKind.Cpu, BackendKind.OpenCL], [false, true], [false, true]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void The_fit_is_the_maximum_and_its_covariance_inverts_the_numerical_information(
        BackendKind kind,
        bool weibull,
        bool truncated
    )
    {
        Cohort cohort = Cohorts.Random(truncated ? 1100 : 150, 3, 1, truncated: truncated, weighted: true);
        AssertMaximum(cohort, weibull ? new WeibullModel() : Piecewise, kind);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void That_holds_where_each_chunk_of_rows_meets_only_some_pieces(BackendKind kind)
    {
        // Everybody enters late, so the last chunk has no part in the first pieces, nor the first chunk in the last.
        Cohort cohort = new RealisticScenario(1)
        {
            Subjects = 2200,
            AgeScale = true,
            LateEntry = true,
            EventShare = 0.5,
        }
            .Draw()
            .Cohort;
        cohort = cohort with { Covariates = [.. cohort.Covariates.Take(3)], Factors = [] };
        AssertMaximum(cohort, new PiecewiseModel { Cuts = [52, 58, 64, 70, 76] }, kind, scoreTolerance: 1e-4);
    }

    private static void AssertMaximum(Cohort cohort, EventModel model, BackendKind kind, double scoreTolerance = 2e-5)
    {
        FitResult fit = Survival.Fit(cohort, new() { Backend = TestBackends.Require(kind), Model = model });
        var oracle = new Oracle(cohort, fit);
        int size = oracle.Estimate.Length;

        Assert.True(fit.Converged);
        Assert.Equal(oracle.LogLikelihood(oracle.Estimate), fit.LogLikelihood, 1e-8);
        Assert.All(Enumerable.Range(0, size), j => Assert.Equal(0, oracle.Score(j), scoreTolerance));
        Matrix<double> covariance = Matrix<double>.Build.Dense(size, size, oracle.Information).Inverse();
        for (int j = 0; j < size; j++)
            Cohorts.AssertClose(covariance.Row(j), fit.Covariance!.Matrix[j], 1e-4 * covariance[j, j]);
        Cohorts.AssertClose(
            covariance.Diagonal().Take(3).Select(Math.Sqrt),
            fit.Coefficients.Select(c => c.StandardError!.Value),
            1e-6
        );
    }

    [Fact]
    public void Exact_times_in_two_groups_give_the_rates_worked_on_paper()
    {
        // Group 0: 2 events in 8 years. Group 1: 3 events in 4 years. The log ratio has variance 1/2 + 1/3.
        double never = double.PositiveInfinity;
        var cohort = new Cohort([1, 3, 4, 1, 1, 2], [1, 3, never, 1, 1, 2], [new("group", [0, 0, 0, 1, 1, 1])]);
        FitResult fit = Survival.Fit(cohort, new() { Model = new PiecewiseModel { Pieces = 1 } });

        Assert.Equal(Math.Log(3), fit.Coefficients[0].Estimate, 1e-8);
        Assert.Equal(Math.Sqrt(5.0 / 6), fit.Coefficients[0].StandardError!.Value, 1e-8);
        Assert.Equal(0.25, ((PiecewiseBaseline)fit.Baseline!).Rates[0], 1e-8);
        Assert.Equal(
            2 * (2 * Math.Log(0.25) + 3 * Math.Log(0.75) - 5 * Math.Log(5.0 / 12)),
            fit.Tests[0].Statistic,
            1e-8
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu, false)]
    [InlineData(BackendKind.Cpu, true)]
    [InlineData(BackendKind.OpenCL, true)]
    public void EM_reaches_the_optimum_of_Newton(BackendKind kind, bool truncated)
    {
        Cohort cohort = Cohorts.Random(120, 4, 2, truncated: truncated, weighted: true);
        var options = new SelectOptions
        {
            Backend = TestBackends.Require(kind),
            Model = Piecewise,
            Lambdas = [0.1, 0.02],
            Folds = 2,
        };
        FitResult newton = Survival.Select(cohort, options),
            em = Survival.Select(cohort, options with { Solver = SolverKind.Em });

        Assert.True(em.Converged);
        for (int k = 0; k < 2; k++)
        {
            Cohorts.AssertClose(newton.Selection!.Path[k].Estimates, em.Selection!.Path[k].Estimates, 2e-5);
            Assert.Equal(
                newton.Selection.Path[k].CrossValidation!.Value,
                em.Selection.Path[k].CrossValidation!.Value,
                2e-3
            );
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Weights_equal_repeated_rows(bool weibull)
    {
        Cohort weighted = Cohorts.Random(80, 3, 3, truncated: true, weighted: true);
        Cohort repeated = weighted.Take(
            Enumerable.Range(0, 80).SelectMany(row => Enumerable.Repeat(row, (int)weighted.Weights![row]))
        ) with
        {
            Weights = null,
        };
        var options = new FitOptions { Model = weibull ? new WeibullModel() : new PiecewiseModel() };
        FitResult a = Survival.Fit(weighted, options),
            b = Survival.Fit(repeated, options);

        Assert.Equal(a.LogLikelihood, b.LogLikelihood, 1e-7);
        Cohorts.AssertClose(
            a.Coefficients.Select(c => c.StandardError!.Value),
            b.Coefficients.Select(c => c.StandardError!.Value),
            1e-7
        );
    }

    [Theory]
    [InlineData(false, 3.15e9, 1e9, 1)]
    [InlineData(false, 1e-4, 0, 1e-9)]
    [InlineData(true, 3.15e9, 0, 1e9)]
    [InlineData(true, 1e-4, -1e9, 1)]
    public void Units_shifts_and_the_order_of_rows_leave_the_fit_unchanged(
        bool weibull,
        double time,
        double shift,
        double scale
    )
    {
        Cohort cohort = Cohorts.Random(100, 4, 4);
        Cohort changed = cohort.Take(Enumerable.Range(0, 100).Reverse());
        changed = new(
            [.. changed.Left.Select(t => t * time)],
            [.. changed.Right.Select(t => t * time)],
            [.. changed.Covariates.Select(c => c with { Values = [.. c.Values.Select(x => x * scale + shift)] })]
        );
        var options = new SelectOptions { Model = weibull ? new WeibullModel() : new PiecewiseModel(), Bootstrap = 20 };
        FitResult a = Survival.Select(cohort, options),
            b = Survival.Select(changed, options);

        Assert.Equal(a.Selection!.Lambda, b.Selection!.Lambda, 1e-7);
        Cohorts.AssertClose(a.Estimates(), b.Estimates().Select(estimate => estimate * scale), 1e-6);
        Cohorts.AssertClose(
            a.Coefficients.Select(c => c.StandardError!.Value),
            b.Coefficients.Select(c => c.StandardError!.Value * scale),
            1e-5
        );
    }

    [Fact]
    public void The_emulator_agrees_with_the_CPU()
    {
        Cohort cohort = Cohorts.Random(20, 2, 5);
        var options = new SelectOptions
        {
            Model = new PiecewiseModel { Cuts = [0.5] },
            Lambdas = [0.2],
            Bootstrap = 2,
        };
        FitResult cpu = Survival.Select(cohort, options with { Backend = BackendKind.Cpu }),
            emulated = Survival.Select(cohort, options with { Backend = BackendKind.Emulator });

        Assert.Equal("emulator", emulated.Backend);
        Cohorts.AssertClose(cpu.Estimates(), emulated.Estimates(), 1e-8);
        Cohorts.AssertClose(
            cpu.Coefficients.Select(c => c.StandardError!.Value),
            emulated.Coefficients.Select(c => c.StandardError!.Value),
            1e-5
        );
    }
}
