using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class ProfileVarianceTests(ITestOutputHelper output)
{
    private static readonly FitOptions Cox = new() { Model = new TransformationModel(), Threads = 1 };
    private static readonly FitOptions Marginal = new() { Model = new MarginalModel(), Threads = 1 };

    private static readonly Cohort Families = new RealisticScenario(3)
    {
        Subjects = 300,
        Types = 2,
        ClusterSize = 2,
        ClusterCorrelation = 0.4,
        RareShare = 0.2,
    }
        .Draw()
        .Cohort;

    /// <summary>
    /// About 9 of 300 subjects have the level. The Weibull model is the true one, so its standard error is the mark.
    /// </summary>
    [Fact]
    public void TheDefaultErrorOfARareLevelIsSteadyAndCovers()
    {
        List<(double Ratio, double FirstRatio, bool Covers)> fits = [];
        for (int seed = 0; seed < Fuzz.Rounds(300); seed++)
        {
            Cohort cohort = new RealisticScenario(seed)
            {
                Subjects = 300,
                EventShare = 0.6,
                Skew = 0.5,
            }
                .Draw()
                .Cohort;
            double? Error(EventModel model) =>
                Survival.Fit(cohort, Cox with { Model = model }).Coefficients[^1].StandardError;
            if (
                Survival.Fit(cohort, Cox).Coefficients[^1] is not { StandardError: { } error } level
                || Error(new WeibullModel()) is not { } mark
            )
            {
                continue;
            }
            double first = Error(new TransformationModel { Variance = ProfileVariance.FirstDifferences })
                ?? double.PositiveInfinity;
            fits.Add(
                (
                    error / mark,
                    first / mark,
                    level.Lower < RealisticCohorts.Effects[^1] && RealisticCohorts.Effects[^1] < level.Upper
                )
            );
        }

        double coverage = fits.Average(fit => fit.Covers ? 1 : 0);
        double steady = fits.Average(fit => Math.Abs(fit.Ratio - 1) < 0.2 ? 1 : 0);
        double steadyFirst = fits.Average(fit => Math.Abs(fit.FirstRatio - 1) < 0.2 ? 1 : 0);
        output.WriteLine(
            $"{fits.Count} fits; coverage {coverage:F3}; within 20% of the mark {steady:F3}, "
                + $"and {steadyFirst:F3} by first differences"
        );
        Assert.InRange(coverage, 0.91, 0.98);
        Assert.InRange(steady, 0.97, 1);
        Assert.InRange(steadyFirst, 0, 0.8);
    }

    [Theory]
    [InlineData(1e-3)]
    [InlineData(1e6)]
    public void FrequenciesScaleTheErrorsByTheirRoot(double weight)
    {
        Cohort cohort = new RealisticScenario(1) { RareShare = 0.2 }
            .Draw()
            .Cohort;
        FitResult plain = Survival.Fit(cohort, Cox);
        FitResult weighted = Survival.Fit(cohort with { Weights = [.. cohort.Left.Select(_ => weight)] }, Cox);
        Assert.All(Errors(weighted).Zip(Errors(plain)), pair =>
            Assert.Equal(1, pair.First * Math.Sqrt(weight) / pair.Second, 0.02)
        );
    }

    [Theory]
    [InlineData(1e-12, 1e-12)]
    [InlineData(0.002, 0.002)]
    [InlineData(1e9, 1e9)]
    [InlineData(1e-4, 1e4)]
    public void TheSandwichIgnoresTheSizeOfEachTypesWeights(double first, double second)
    {
        FitResult plain = Survival.Fit(Families, Marginal);
        FitResult weighted = Survival.Fit(
            Families with
            {
                Weights = [.. Families.EventTypes!.Select(type => type == "type1" ? first : second)],
            },
            Marginal
        );
        Cohorts.AssertClose(plain.Estimates(), weighted.Estimates(), 1e-6);
        Assert.All(Errors(weighted).Zip(Errors(plain)), pair => Assert.Equal(1, pair.First / pair.Second, 1e-3));
        if (first == second)
            Assert.Equal(1, weighted.LogLikelihood / first / plain.LogLikelihood, 1e-9);
    }

    /// <summary>Rows of next to no weight change nothing.</summary>
    [Fact]
    public void WeightsMaySpanManyPowersOfTen()
    {
        double Weight(int row) => row < 300 ? 1 : Math.Pow(10, -6 - row % 7);
        FitResult weighted = Survival.Fit(
            Families with
            {
                Weights = [.. Enumerable.Range(0, 600).Select(Weight)],
            },
            Marginal
        );
        FitResult heavy = Survival.Fit(
            Families with
            {
                Weights = [.. Enumerable.Range(0, 600).Select(row => row < 300 ? 1.0 : 0)],
            },
            Marginal
        );
        Cohorts.AssertClose(heavy.Estimates(), weighted.Estimates(), 1e-3);
        Assert.All(Errors(weighted).Zip(Errors(heavy)), pair => Assert.Equal(1, pair.First / pair.Second, 0.01));
        Assert.Contains("--sampling-weights", Assert.Single(weighted.Warnings), StringComparison.Ordinal);
        Cohort lopsided = Families with { Weights = [.. Enumerable.Range(0, 600).Select(row => row < 80 ? 1 : 1e-6)] };
        Assert.Contains(Survival.Fit(lopsided, Marginal).Warnings, warning =>
            warning.Contains("count as only 20,", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void TheMarginalModelReportsEachTypesScaleAndCountsPeople()
    {
        double deviation = MathNet.Numerics.Statistics.Statistics.PopulationStandardDeviation(
            Families.Covariates[0].Values
        );
        FitResult fit = Survival.Fit(Families, Marginal);
        Assert.Equal(deviation, fit.Coefficients.Single(c => c.Name == "bmi[type2]").Scale, 1e-9);
        Assert.Equal(300, fit.Subjects);
        Assert.Equal(300, Survival.Fit(Families with { Ids = null }, Marginal).Subjects);

        // Checkpoints hold replicates in units of the deviation over all rows, half of which are zero here.
        using var job = new Job(new CpuBackend(1));
        Assert.Equal(deviation / Math.Sqrt(2), new MarginalModel().Family.Bind(Families, job)!.Columns[0].Scale, 1e-9);
    }

    private static double[] Errors(FitResult fit) => [.. fit.Coefficients.Select(c => c.StandardError!.Value)];
}
