using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

public sealed class StrataTests
{
    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void The_fit_maximises_the_likelihood_and_inverts_the_whole_information(BackendKind backend, bool isWeibull)
    {
        Cohort cohort = Cohorts.Random(900, 2, seed: 1, truncated: true, weighted: true).Stratify(3, seed: 2);

        FitResult fit = Survival.Fit(cohort, Options(isWeibull, backend));

        AssertMaximum(cohort, fit);
        Assert.Equal(fit.Subjects, fit.Strata.Sum(stratum => stratum.Subjects));
        Assert.Equal(fit.Events, fit.Strata.Sum(stratum => stratum.Events));
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void So_it_does_with_a_history(BackendKind backend, bool isWeibull)
    {
        Cohort fixedPart = Cohorts.Random(240, 1, seed: 3, truncated: true).Stratify(2, seed: 4);
        Cohort cohort = Histories.WithMarker(fixedPart, seed: 5, meanStay: 0.4);

        AssertMaximum(cohort, Survival.Fit(cohort, Options(isWeibull, backend)));
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void Clusters_that_cross_strata_give_the_sandwich_of_all_parameters(BackendKind backend, bool isWeibull)
    {
        Cohort cohort = Cohorts.Random(500, 2, seed: 6).Stratify(3, seed: 7);
        int[] families = [.. cohort.Left.Select((_, row) => row / 4)];

        FitResult fit = Survival.Fit(
            cohort with
            {
                Clusters = [.. families.Select(family => $"{family}")],
            },
            Options(isWeibull, backend)
        );

        var oracle = new StrataOracle(cohort with { Folds = families }, fit);
        Matrix<double> inverse = oracle.Information().Inverse();
        AssertCovariance(inverse * oracle.ScoreVariance() * inverse, oracle, fit);
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void One_stratum_is_none(BackendKind backend, bool isWeibull)
    {
        // More rows than a chunk holds.
        Cohort plain = Cohorts.Random(1300, 3, seed: 8);
        plain = plain with { Offset = new("known", [.. plain.Left.Select((_, row) => 40 + Math.Sin(row) / 3)]) };
        Cohort single = plain.Stratify(1, seed: 0);
        FitOptions options = Options(isWeibull, backend) with { Bootstrap = 8 };

        FitResult expected = Survival.Fit(plain, options);
        FitResult actual = Survival.Fit(single, options).ForStratum("site 0");

        Assert.Equal(expected.LogLikelihood, actual.LogLikelihood, 1e-7);
        Assert.Equal(expected.Tests[0].Statistic, actual.Tests[0].Statistic, 1e-6);
        Cohorts.AssertClose(new Oracle(plain, expected).Estimate, new Oracle(plain, actual).Estimate, 1e-7);
        Cohorts.AssertClose(Entries(expected), Entries(actual), 1e-6);
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void With_no_covariates_the_strata_are_separate_fits(BackendKind backend, bool isWeibull)
    {
        Cohort cohort = Cohorts.Random(800, 0, seed: 9, truncated: true).Stratify(4, seed: 10);

        FitResult fit = Survival.Fit(cohort, Options(isWeibull, backend));

        double logLikelihood = 0;
        foreach (Stratum stratum in fit.Strata)
        {
            FitResult alone = Survival.Fit(cohort.Only(stratum.Name), Options(isWeibull));
            FitResult joined = fit.ForStratum(stratum.Name);
            Cohorts.AssertClose(new Oracle(cohort, alone).Estimate, new Oracle(cohort, joined).Estimate, 1e-7);
            Cohorts.AssertClose(Entries(alone), Entries(joined), 1e-7);
            Assert.Equal(alone.BaselineAtMeans!.End, joined.BaselineAtMeans!.End);
            logLikelihood += alone.LogLikelihood;
        }

        Assert.Equal(logLikelihood, fit.LogLikelihood, 1e-7);
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void With_one_piece_a_path_is_that_of_unpenalised_indicators(BackendKind backend, bool byStepwise)
    {
        Cohort cohort = Cohorts.Random(600, 70, seed: 11).Stratify(5, seed: 12);
        string[] sites = [.. cohort.Strata!.Distinct().Skip(1)];
        Cohort adjusted = sites.Aggregate(cohort with { Strata = null }, (sum, site) =>
            sum.With(site, row => cohort.Strata![row] == site ? 1 : 0)
        );
        var model = new PiecewiseModel { Cuts = [] };
        var select = new SelectOptions
        {
            Model = model,
            Tune = TuningRule.Bic,
            Backend = TestBackends.Require(backend),
        };
        var stepwise = new StepwiseOptions { Model = model, Backend = select.Backend };

        FitResult expected = byStepwise
            ? Survival.Stepwise(adjusted, stepwise with { Keep = sites })
            : Survival.Select(adjusted, select with { Unpenalized = sites });
        FitResult actual = byStepwise ? Survival.Stepwise(cohort, stepwise) : Survival.Select(cohort, select);

        double[] Criteria(FitResult fit) =>
            byStepwise
                ? [.. fit.Stepwise!.Steps.Select(step => step.Statistic)]
                : [.. fit.Selection!.Path.Select(point => point.Bic)];
        Assert.NotEmpty(Criteria(expected));
        Cohorts.AssertClose(Criteria(expected), Criteria(actual), 5e-3);
        Cohorts.AssertClose(expected.Estimates().Take(70), actual.Estimates(), 1e-6);
    }

    [Theory]
    [MemberData(nameof(OffsetTests.Models), MemberType = typeof(OffsetTests))]
    public void A_fold_scores_the_profile_likelihood_of_all_rows_less_that_of_its_own(
        BackendKind backend,
        bool isWeibull
    )
    {
        // The second fold holds the whole of one stratum. The least λ leaves a fit all but unpenalised.
        Cohort cohort = Cohorts.Random(400, 2, seed: 13).Stratify(4, seed: 14);
        cohort = cohort with { Folds = [.. cohort.Strata!.Select((site, row) => site == "site 3" ? 1 : row % 2)] };
        var options = new SelectOptions { Model = StratifiedCohorts.Model(isWeibull), Lambdas = [0.1, 1e-10] };

        FitResult selected = Survival.Select(cohort, options with { Backend = TestBackends.Require(backend) });

        double expected = 0;
        for (int fold = 0; fold < 2; fold++)
        {
            double[] training = [.. cohort.Folds.Select(own => own == fold ? 0.0 : 1)];
            FitResult fit = Survival.Fit(cohort with { Weights = training, Folds = null }, Options(isWeibull));
            double Predictor(int row) => cohort.Covariates.Zip(fit.Estimates(), (x, b) => x.Values[row] * b).Sum();
            Covariate offset = new("fitted", [.. Enumerable.Range(0, cohort.Count).Select(Predictor)]);
            Cohort held = cohort with { Covariates = [], Offset = offset, Folds = null };
            expected += Survival.Fit(held, Options(isWeibull)).LogLikelihood - fit.LogLikelihood;
        }

        Assert.Equal(expected, selected.Selection!.Path[1].CrossValidation!.Value, 1e-3);
    }

    [Fact]
    public void The_EM_algorithm_is_refused()
    {
        Cohort cohort = Cohorts.Random(100, 1, seed: 15).Stratify(2, seed: 16);

        var refusal = Assert.Throws<InputException>(() =>
            Survival.Fit(cohort, Options(false) with { Solver = SolverKind.Em })
        );

        Assert.Contains("strata", refusal.Message);
    }

    private static FitOptions Options(bool isWeibull, BackendKind backend = BackendKind.Cpu) =>
        new() { Model = StratifiedCohorts.Model(isWeibull), Backend = TestBackends.Require(backend) };

    private static IEnumerable<double> Entries(FitResult fit) => fit.Covariance!.Matrix.SelectMany(row => row);

    private static void AssertMaximum(Cohort cohort, FitResult fit)
    {
        var oracle = new StrataOracle(cohort, fit);
        Assert.Equal(oracle.LogLikelihood, fit.LogLikelihood, 1e-7);
        Assert.InRange(oracle.Score().InfinityNorm(), 0, 1e-5);
        AssertCovariance(oracle.Information().Inverse(), oracle, fit);
    }

    private static void AssertCovariance(Matrix<double> expected, StrataOracle oracle, FitResult fit)
    {
        foreach ((int number, Stratum stratum) in fit.Strata.Index())
        {
            int[] own = oracle.ParametersOf(number);
            IEnumerable<(int J, int K)> cells = own.SelectMany(j => own.Select(k => (j, k)));
            foreach (((int j, int k), double actual) in cells.Zip(Entries(fit.ForStratum(stratum.Name))))
                Assert.Equal(expected[j, k], actual, 1e-4 * Math.Sqrt(expected[j, j] * expected[k, k]));
        }
    }
}
