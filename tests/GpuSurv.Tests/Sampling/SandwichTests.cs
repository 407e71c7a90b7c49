using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace GpuSurv.Tests;

public sealed class SandwichTests
{
    private static readonly FitOptions Piecewise = new()
    {
        Backend = BackendKind.Cpu,
        Model = new PiecewiseModel { Cuts = [0.4, 1] },
    };

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.Emulator)]
    [InlineData(BackendKind.OpenCL)]
    public void The_whole_covariance_is_the_sandwich_of_numerical_scores(BackendKind kind)
    {
        TestBackends.Require(kind);
        Cohort cohort = Cohorts.Random(150, 2, seed: 3, truncated: true).Clustered(40).Sampled();
        foreach (EventModel model in new[] { Piecewise.Model, new WeibullModel() })
        {
            FitResult fit = Survival.Fit(cohort, new() { Backend = kind, Model = model });
            Cohort weighted = cohort with { Weights = cohort.SamplingWeights };
            var whole = new Oracle(weighted, fit);
            int size = whole.Estimate.Length;
            Dense bread = Dense.Build.Dense(size, size, whole.Information).Inverse();
            Dense meat = Dense.Build.Dense(size, size);
            foreach (var rows in Enumerable.Range(0, cohort.Count).GroupBy(row => cohort.Clusters![row]))
            {
                var score = Vector<double>.Build.Dense(size, new Oracle(weighted.Take(rows), fit).Score);
                meat += score.OuterProduct(score);
            }

            Dense expected = bread * meat * bread;
            Cohorts.AssertClose(expected.ToRowMajorArray(), Entries(fit), 1e-6);
            var effects = Vector<double>.Build.Dense(fit.Estimates());
            ChiSquareTest test = Assert.Single(fit.Tests);
            Assert.Equal(("Wald", 2), (test.Name, test.DegreesOfFreedom));
            Assert.Equal(effects * expected.SubMatrix(0, 2, 0, 2).Solve(effects), test.Statistic, 1e-3);
            Assert.Equal(new SandwichSummary(40, Clustered: true, Weighted: true), fit.Sandwich);
        }
    }

    [Fact]
    public void Copies_within_a_cluster_add_no_information()
    {
        Cohort cohort = Cohorts.Random(200, 3, seed: 4);
        int[] thrice = [.. Enumerable.Range(0, 600).Select(row => row % 200)];
        string[] labels = Array.ConvertAll(thrice, row => $"{row}");
        FitResult once = Survival.Fit(cohort, Piecewise with { Robust = true });
        FitResult clustered = Survival.Fit(cohort.Take(thrice) with { Clusters = labels }, Piecewise);
        FitResult byId = Survival.Fit(cohort.Take(thrice) with { Ids = labels }, Piecewise with { Robust = true });
        Cohorts.AssertClose(Entries(once), Entries(clustered), 1e-9);
        Cohorts.AssertClose(Entries(once), Entries(byId), 1e-9);
        Assert.Empty(byId.Warnings.Except(once.Warnings));
        Assert.Null(Survival.Fit(cohort, Piecewise).Sandwich);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_frequency_is_as_good_as_repeated_rows(bool clustered)
    {
        Cohort cohort = Cohorts.Random(150, 2, seed: 5, weighted: true).Sampled();
        cohort = clustered ? cohort.Clustered(45) : cohort;
        IEnumerable<int> repeated = Enumerable
            .Range(0, cohort.Count)
            .SelectMany(row => Enumerable.Repeat(row, (int)cohort.Weights![row]));
        FitResult counted = Survival.Fit(cohort, Piecewise);
        FitResult listed = Survival.Fit(cohort.TakeWithDesign(repeated) with { Weights = null }, Piecewise);
        Cohorts.AssertClose(Entries(listed), Entries(counted), 1e-9);
        Assert.Equal(listed.LogLikelihood, counted.LogLikelihood, 1e-8);
        Assert.Equal((listed.Subjects, listed.Events), (counted.Subjects, counted.Events));
        Assert.Equal(listed.Sandwich, counted.Sandwich);
    }

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e300)]
    public void Nothing_depends_on_the_scale_of_sampling_weights_or_the_order_of_rows(double scale)
    {
        Cohort cohort = Cohorts.Random(300, 5, seed: 6).Clustered(70).Sampled();
        Cohort other = cohort with { SamplingWeights = [.. cohort.SamplingWeights!.Select(weight => scale * weight)] };
        other = other.TakeWithDesign(Enumerable.Range(0, 300).Reverse());
        var options = new SelectOptions { Backend = BackendKind.Cpu, Bootstrap = 10 };
        FitResult expected = Survival.Select(cohort, options);
        FitResult actual = Survival.Select(other, options);
        Cohorts.AssertClose(Entries(expected), Entries(actual), 1e-8);
        Cohorts.AssertClose(Criteria(expected), Criteria(actual), 1e-5);
        Assert.Equal(expected.Warnings, actual.Warnings);
        Assert.Equal((300, cohort.Right.Count(double.IsFinite)), (actual.Subjects, actual.Events));

        static IEnumerable<double> Criteria(FitResult fit) =>
            fit.Selection!.Path.SelectMany(point => new[] { point.Lambda, point.Bic, point.CrossValidation!.Value });
    }

    [Fact]
    public void An_offset_and_the_EM_algorithm_leave_the_sandwich_as_it_is()
    {
        Cohort cohort = Cohorts.Random(200, 2, seed: 7).Clustered(50);
        Cohort shifted = cohort with { Offset = new("known", [.. cohort.Covariates[0].Values.Select(x => 9 + x / 2)]) };
        FitResult plain = Survival.Fit(cohort, Piecewise);
        Cohorts.AssertClose(Entries(plain), Entries(Survival.Fit(shifted, Piecewise)), 1e-8);
        Cohorts.AssertClose(
            Entries(plain),
            Entries(Survival.Fit(cohort, Piecewise with { Solver = SolverKind.Em })),
            1e-7
        );
    }

    [Fact]
    public void A_profiled_block_has_the_covariance_that_it_would_have_among_the_parameters()
    {
        // Two common parameters, then two blocks of two. Clusters reach across the blocks.
        var random = new RandomSource(1);
        var units = new IndependentUnits([1, 2, 1, 3, 1], [0, 1, 2, 3, 4, 0, 1, 2, 4, 4], random.Times(10, 1, 3));
        Dense scores = Dense.Build.Dense(6, 10, (j, row) => j < 2 || j / 2 - 1 == row / 5 ? random.Normal() : 0);
        Dense information = scores * scores.Transpose() + Dense.Build.DenseIdentity(6);
        Dense inverse = information.Inverse();
        Dense whole = Dense.Build.DenseOfRowArrays(
            new Sandwich(units, scores.ToRowArrays(), inverse.ToRowArrays()).Covariance
        );

        ProfiledBlock Block(int block)
        {
            Dense own = information.SubMatrix(2 + 2 * block, 2, 2 + 2 * block, 2).Inverse();
            return new(
                [.. Enumerable.Range(5 * block, 5)],
                scores.SubMatrix(2 + 2 * block, 2, 5 * block, 5).ToRowArrays(),
                own.ToRowArrays(),
                (-own * information.SubMatrix(2 + 2 * block, 2, 0, 2)).ToRowArrays()
            );
        }

        RowScores efficient = RowScores.Profile(scores.SubMatrix(0, 2, 0, 10).ToRowArrays(), [Block(0), Block(1)]);
        var sandwich = new Sandwich(units, efficient.ByParameter, inverse.SubMatrix(0, 2, 0, 2).ToRowArrays());
        (double[][] withParameters, double[][] within) = sandwich.Of(efficient.Blocks[1]);
        AssertPart(0, 0, sandwich.Covariance);
        AssertPart(4, 0, withParameters);
        AssertPart(4, 4, within);

        void AssertPart(int row, int column, double[][] actual) =>
            Cohorts.AssertClose(whole.SubMatrix(row, 2, column, 2).ToRowMajorArray(), actual.SelectMany(x => x), 1e-12);
    }

    [Fact]
    public void Few_or_unequal_units_and_fractional_frequencies_earn_warnings()
    {
        Cohort cohort = Cohorts.Random(200, 3, seed: 8);
        string Warnings(Cohort data) => string.Join(' ', Survival.Fit(data, Piecewise).Warnings);
        double[] lopsided = [.. Enumerable.Range(0, 200).Select(row => row < 10 ? 50.5 : 1)];
        Assert.Contains("only 12 clusters", Warnings(cohort.Clustered(12)), StringComparison.Ordinal);
        Assert.Contains("no joint test", Warnings(cohort.Clustered(3)), StringComparison.Ordinal);
        Assert.Contains(
            "count as only 19",
            Warnings(cohort with { SamplingWeights = lopsided }),
            StringComparison.Ordinal
        );
        Assert.Contains("--sampling-weights", Warnings(cohort with { Weights = lopsided }), StringComparison.Ordinal);
        Assert.Empty(Warnings(cohort.Clustered(60).Sampled()));
    }

    [Fact]
    public void Faulty_designs_are_refused_with_their_cause()
    {
        Cohort cohort = Cohorts.Random(60, 1, seed: 9);
        T[] OneOdd<T>(T usual, T odd) => [.. Enumerable.Range(0, 60).Select(row => row == 4 ? odd : usual)];
        void Refused(string words, Cohort data) =>
            Assert.Contains(
                words,
                Assert.Throws<InputException>(() => Survival.Fit(data, Piecewise with { Robust = true })).Message,
                StringComparison.Ordinal
            );
        Refused("Row 5: the sampling weight is -1", cohort with { SamplingWeights = OneOdd(1.0, -1) });
        Refused("Row 5: the sampling weight is NaN", cohort with { SamplingWeights = OneOdd(1, double.NaN) });
        Refused("Row 5: the offset is", cohort with { Offset = new("known", OneOdd(1, double.PositiveInfinity)) });
        Refused("Row 5: the cluster is missing", cohort with { Clusters = OneOdd("a", "") });
        Refused("60 rows but 2 cluster labels", cohort with { Clusters = ["a", "b"] });
        Refused("at least two clusters", cohort with { Clusters = OneOdd("a", "a") });
        Refused("counts whole subjects", cohort with { Ids = OneOdd("a", "a"), Weights = OneOdd(1.0, 2) });
    }

    private static IEnumerable<double> Entries(FitResult fit) => fit.Covariance!.Matrix.SelectMany(row => row);
}
