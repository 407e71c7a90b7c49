namespace GpuSurv.Tests;

public sealed class HistoryTests
{
    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void The_fit_maximises_the_likelihood_and_inverts_its_information(BackendKind backend, bool isWeibull)
    {
        const double Step = 1e-3;
        Cohort cohort = Histories.WithMarker(Cohorts.Random(250, 1, seed: 2, truncated: true, weighted: true), seed: 3);

        FitResult fit = Survival.Fit(cohort, Options(isWeibull) with { Backend = TestBackends.Require(backend) });

        double[] estimate = new Oracle(cohort, fit).Estimate;
        double Along(IReadOnlyList<double> direction, double length) =>
            Histories.LogLikelihood(cohort, fit, [.. estimate.Select((value, j) => value + length * direction[j])]);
        Assert.Equal(Along(estimate, 0), fit.LogLikelihood, 1e-7);
        foreach ((int j, IReadOnlyList<double> column) in fit.Covariance!.Matrix.Index())
        {
            // Along a column v of the inverse information I⁻¹, the curvature v'Iv is that column's diagonal entry.
            double length = Step / column[j];
            double above = Along(column, length);
            double below = Along(column, -length);
            Assert.Equal(0, (above - below) / (2 * length), 1e-5);
            Assert.Equal(1, (2 * fit.LogLikelihood - above - below) / (length * length) / column[j], 1e-4);
        }
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void A_history_that_never_changes_is_a_fixed_covariate(BackendKind backend, bool isWeibull)
    {
        Cohort plain = Cohorts.Random(400, 3, seed: 5, truncated: true);
        plain = plain with { Offset = new("known", [.. plain.Left.Select((_, row) => 7 + Math.Sin(row) / 3)]) };
        Cohort changing = Histories.WithConstantHistory(plain, seed: 6);
        FitOptions options = Options(isWeibull) with { Backend = TestBackends.Require(backend), Bootstrap = 6 };

        FitResult expected = Survival.Fit(plain, options);
        FitResult actual = Survival.Fit(changing, options);

        Assert.Equal(expected.LogLikelihood, actual.LogLikelihood, 1e-7);
        Assert.Equal(expected.Subjects, actual.Subjects);
        Cohorts.AssertClose(expected.Estimates(), actual.Estimates(), 1e-6);
        Cohorts.AssertClose(Errors(expected), Errors(actual), 1e-6);

        FitOptions robust = options with { Bootstrap = 0, Robust = true };
        Cohorts.AssertClose(Errors(Survival.Fit(plain, robust)), Errors(Survival.Fit(changing, robust)), 1e-6);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Selection_is_that_of_the_fixed_covariates(bool isWeibull)
    {
        Cohort plain = Cohorts.Random(400, 6, seed: 7);
        Cohort changing = Histories.WithConstantHistory(plain, seed: 8);
        var options = new SelectOptions { Model = Options(isWeibull).Model, Backend = BackendKind.Cpu };

        FitResult expected = Survival.Select(plain, options);
        FitResult actual = Survival.Select(changing, options);

        Cohorts.AssertClose(expected.Estimates(), actual.Estimates(), 1e-5);
    }

    [Fact]
    public void A_history_may_start_at_entry()
    {
        Cohort plain = Cohorts.Random(200, 1, seed: 9, truncated: true);
        Cohort late = Histories.WithMarker(plain, seed: 1) with
        {
            Covariates = [],
            History = new([.. plain.Left.Select((_, row) => $"s{row}")], plain.TruncateLeft!, plain.Covariates),
        };
        Cohort tooLate = late with { History = late.History with { Starts = plain.Left } };

        Cohorts.AssertClose(Survival.Fit(plain).Estimates(), Survival.Fit(late).Estimates(), 1e-7);
        Assert.Contains("no history at", Assert.Throws<InputException>(() => Survival.Fit(tooLate)).Message);
    }

    [Fact]
    public void The_EM_algorithm_is_refused()
    {
        Cohort cohort = Histories.WithMarker(Cohorts.Random(50, 1, seed: 1), seed: 1);
        var options = new FitOptions { Solver = SolverKind.Em };

        Assert.Contains("history", Assert.Throws<InputException>(() => Survival.Fit(cohort, options)).Message);
    }

    private static IEnumerable<double> Errors(FitResult fit) => fit.Coefficients.Select(c => c.StandardError!.Value);

    private static FitOptions Options(bool isWeibull) =>
        new() { Model = isWeibull ? new WeibullModel() : new PiecewiseModel { Cuts = [0.4, 1] } };
}
