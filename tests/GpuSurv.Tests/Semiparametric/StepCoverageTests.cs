using GpuSurv.Engine.Samples;
using GpuSurv.Studies;
using static GpuSurv.Tests.StepFits;

namespace GpuSurv.Tests;

/// <summary>
/// Simulations of the Cox model's intervals under clusters, sampling weights and strata. GPUSURV_FUZZ_ROUNDS sets the
/// number of cohorts.
/// </summary>
public sealed class StepCoverageTests
{
    private const int StratifiedSubjects = 1200;

    private static readonly double[] Effects = SandwichCoverageTests.Effects;

    [Theory]
    [InlineData("clusters")]
    [InlineData("case-cohort")]
    public void The_sandwich_covers(string design) =>
        AssertCovers(design, design == "clusters" ? SandwichCoverageTests.Families : SandwichCoverageTests.CaseCohort);

    /// <summary>A cluster's members take turns at two event types, whose effects are the same.</summary>
    [Fact]
    public void Shared_coefficients_cover()
    {
        static Cohort Draw(RandomSource random)
        {
            Cohort families = SandwichCoverageTests.Families(random);
            return families with { EventTypes = families.ByRow(row => $"{row % 2}") };
        }

        AssertCovers("shared coefficients", Draw, new MarginalModel { SharedCovariates = ["x1", "x2"] });
    }

    [Fact]
    public void Large_strata_cover() => AssertCovers("strata of 400", random => Stratified(random, 400));

    [Theory]
    [InlineData(10, 0.15, 0.3)]
    [InlineData(40, 0.02, 0.1)]
    [InlineData(100, 0, 0.05)]
    public void Small_strata_bias_the_effects_away_from_zero(int size, double leastBias, double mostBias)
    {
        Summary summary = Simulate($"strata of {size}", random => Stratified(random, size), null, Fuzz.Rounds(80) / 2);
        Assert.InRange(summary.Means[0] / Effects[0] - 1, leastBias, mostBias);
    }

    private static void AssertCovers(string design, Func<RandomSource, Cohort> draw, EventModel? model = null)
    {
        int cohorts = Fuzz.Rounds(80);
        double slack = Math.Max(0.02, 3 * Math.Sqrt(0.95 * 0.05 / cohorts));
        Summary summary = Simulate(design, draw, model, cohorts);
        Assert.All(summary.Coverages, share => Assert.InRange(share, 0.95 - slack, 0.95 + slack));
    }

    private static Summary Simulate(string design, Func<RandomSource, Cohort> draw, EventModel? model, int cohorts)
    {
        FitOptions options = Options() with { Model = model ?? new TransformationModel() };
        var summary = new Summary(new double[Effects.Length], new double[Effects.Length]);
        double events = 0;
        for (int seed = 0; seed < cohorts; seed++)
        {
            FitResult fit = Survival.Fit(draw(new RandomSource(seed)), options);
            Assert.True(fit.Converged, $"seed {seed}");
            events += fit.Events / cohorts;
            foreach ((int j, Coefficient estimate) in fit.Coefficients.Index())
            {
                summary.Means[j] += estimate.Estimate / cohorts;
                summary.Coverages[j] += estimate.Lower < Effects[j] && Effects[j] < estimate.Upper ? 1.0 / cohorts : 0;
            }
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{design}, {cohorts} cohorts of {events:F0} events: means {summary.Means[0]:F3}, {summary.Means[1]:F3}; "
                + $"coverages {summary.Coverages[0]:F3}, {summary.Coverages[1]:F3}"
        );
        return summary;
    }

    /// <summary>Each stratum has a Weibull law of its own, whose rate goes with x1. There are five visits.</summary>
    private static Cohort Stratified(RandomSource random, int size)
    {
        double[] left = new double[StratifiedSubjects];
        double[] right = new double[StratifiedSubjects];
        double[] x1 = new double[StratifiedSubjects];
        double[] x2 = new double[StratifiedSubjects];
        foreach (int[] stratum in Enumerable.Range(0, StratifiedSubjects).Chunk(size))
        {
            double level = random.Normal(0, 0.3);
            double shape = random.Uniform(0.8, 2);
            foreach (int row in stratum)
            {
                x1[row] = random.Normal(level);
                x2[row] = random.Normal();
                double time = random.Weibull(shape, 0.2, level + Effects[0] * x1[row] + Effects[1] * x2[row]);
                (left[row], right[row]) = SimulatedVisits.Bracket(time, random.Times(5, 0, 5));
            }
        }

        var cohort = new Cohort(left, right, [new("x1", x1), new("x2", x2)]);
        return cohort with { Strata = cohort.ByRow(row => $"{row / size}") };
    }

    private sealed record Summary(double[] Means, double[] Coverages);
}
