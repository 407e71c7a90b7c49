using GpuSurv.Engine.Samples;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Tests;

/// <summary>
/// The tests of the baseline's shape, on data that are not independent subjects with one baseline. GPUSURV_FUZZ_ROUNDS
/// sets the number of cohorts.
/// </summary>
public class DesignLevelTests
{
    private const double LastVisit = 3;

    private static readonly FitOptions Default = new() { Backend = BackendKind.Cpu, Threads = 1 };

    public enum Sample
    {
        Offset,
        History,
        Copies,
        FewClusters,
        CaseCohort,
        ThreeStrata,
        SmallStrata,
        ClustersAcrossStrata,
    }

    public static TheoryData<Sample> Samples { get; } = [.. Enum.GetValues<Sample>()];

    [Theory]
    [MemberData(nameof(Samples))]
    public void A_right_shape_is_kept_in_any_design(Sample sample)
    {
        int cohorts = Fuzz.Rounds(8);
        (int refined, int cutsWarned, int weibullWarned) = Tally(sample, cohorts, startsLate: false);

        double Most(double chance) => 1 + chance * cohorts + 3 * Math.Sqrt(chance * cohorts);
        Assert.InRange(refined, 0, Most(0.02));
        Assert.InRange(cutsWarned + weibullWarned, 0, Most(0.004));
    }

    [Theory]
    [MemberData(nameof(Samples))]
    public void A_wrong_shape_is_found_in_any_design(Sample sample)
    {
        int cohorts = Math.Max(2, Fuzz.Rounds(8) / 10);
        (int refined, int cutsWarned, int weibullWarned) = Tally(sample, cohorts, startsLate: true);

        Assert.All([refined, cutsWarned, weibullWarned], found => Assert.InRange(found, 0.9 * cohorts, cohorts));
    }

    [Fact]
    public void Misfits_that_are_opposite_in_two_strata_do_not_cancel()
    {
        var random = new RandomSource(1);
        double[] times = [.. Enumerable.Range(0, 2000).Select(row => random.Weibull(row % 2 == 0 ? 0.7 : 1.6, 0.3))];
        Cohort cohort = Observe(times, random) with { Strata = Labels(times.Length, row => row % 2) };

        Assert.True(IsWarned(cohort, new PiecewiseModel { Pieces = 1 }));
        Assert.False(IsWarned(cohort, new WeibullModel()));
    }

    [Fact]
    public void A_covariate_does_not_follow_time_by_differences_between_strata()
    {
        var random = new RandomSource(2);
        double[] exits = [.. Enumerable.Range(0, 400).Select(row => 1 + 5 * (row % 2) + random.Uniform())];
        double[] ends = [.. exits.Select((exit, row) => row < 40 ? exit : double.PositiveInfinity)];
        Cohort cohort = new Cohort(exits, ends, []).With("x", row => 4 * (row % 2) + random.Normal());
        using var job = new Job(new CpuBackend(1));

        Assert.Single(TimeFollowers.Of(IntervalData.From(cohort, job)));
        Assert.Empty(TimeFollowers.Of(IntervalData.From(cohort with { Strata = Labels(400, row => row % 2) }, job)));
    }

    [Fact]
    public void Ties_among_the_cases_of_a_case_cohort_sample_are_no_heap()
    {
        double[] times = [.. Enumerable.Range(0, 200).Select(row => row < 100 ? 1.0 + row % 5 : 6)];
        double[] ends = [.. times.Select(time => time < 6 ? time : double.PositiveInfinity)];
        var cohort = new Cohort(times, ends, []);
        bool IsHeaped(Cohort data) => Survival.Fit(data, Default).Warnings.Any(warning => warning.Contains("heaped"));

        Assert.True(IsHeaped(cohort));
        Assert.False(IsHeaped(cohort with { SamplingWeights = [.. times.Select(time => time < 6 ? 1.0 : 50)] }));
    }

    private static (int Refined, int CutsWarned, int WeibullWarned) Tally(Sample sample, int cohorts, bool startsLate)
    {
        int refined = 0;
        int cutsWarned = 0;
        int weibullWarned = 0;
        for (int seed = 0; seed < cohorts; seed++)
        {
            Cohort cohort = Draw(sample, startsLate, new RandomSource(seed));
            Baseline baseline = JudgedStrata.Baselines(Survival.Fit(cohort, Default))[0];
            refined += ((PiecewiseBaseline)baseline).IsRefined ? 1 : 0;
            cutsWarned += IsWarned(cohort, new PiecewiseModel { Cuts = [2] }) ? 1 : 0;
            weibullWarned += IsWarned(cohort, new WeibullModel()) ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{sample}, late start {startsLate}, of {cohorts}: "
                + $"{refined} refined, {cutsWarned} and {weibullWarned} warnings"
        );
        return (refined, cutsWarned, weibullWarned);
    }

    private static bool IsWarned(Cohort cohort, EventModel model) =>
        Survival.Fit(cohort, Default with { Model = model }).Warnings.Any(warning => warning.Contains("data reject"));

    /// <summary>The baseline is 0.2, or with a late start 0 until time 1 and then 0.4.</summary>
    private static Cohort Draw(Sample sample, bool startsLate, RandomSource random)
    {
        double onset = startsLate ? 1 : 0;
        double rate = startsLate ? 0.4 : 0.2;
        double Cumulative(double time) => rate * Math.Max(0, time - onset);
        double TimeOf(double hazard) => onset + hazard / rate;
        double Time(double predictor) => TimeOf(random.Exponential(Math.Exp(predictor)));
        double[] Each(int count, Func<int, double> value) => [.. Enumerable.Range(0, count).Select(value)];
        Cohort InStrata(int count, int strata) =>
            Observe(Each(count, row => Time(3.0 * (row % strata) / strata - 1)), random) with
            {
                Strata = Labels(count, row => row % strata),
            };
        Cohort Copies(int copies)
        {
            Cohort originals = Observe(Each(800, _ => Time(0)), random) with { Clusters = Labels(800, row => row) };
            return originals.TakeWithDesign(Enumerable.Range(0, 800 * copies).Select(row => row / copies));
        }

        Cohort WithOffset()
        {
            double[] offset = Each(1000, _ => 1.5 * random.Normal());
            return Observe(Array.ConvertAll(offset, Time), random) with { Offset = new("known", offset) };
        }

        // Exposure starts at a random time, and multiplies the hazard by e.
        Cohort WithHistory()
        {
            double[] exposures = Each(1000, _ => random.Uniform(0, 4));
            double TimeAfter(double exposure)
            {
                double hazard = random.Exponential();
                return TimeOf(Math.Min(hazard, Cumulative(exposure) + (hazard - Cumulative(exposure)) / Math.E));
            }

            double[] starts = Each(2000, row => row % 2 * exposures[row / 2]);
            return Observe(Array.ConvertAll(exposures, TimeAfter), random) with
            {
                Ids = Labels(1000, row => row),
                History = new(Labels(2000, row => row / 2), starts, [new("exposed", Each(2000, row => row % 2))]),
            };
        }

        // A Gaussian copula with a correlation of 0.36 leaves each subject's own hazard as it is.
        Cohort InFewClusters()
        {
            double[] shared = Each(25, _ => random.Normal());
            double Uniform(int row) => Normal.CDF(0, 1, 0.6 * shared[row % 25] + 0.8 * random.Normal());
            return Observe(Each(2500, row => TimeOf(-Math.Log(Uniform(row)))), random) with
            {
                Clusters = Labels(2500, row => row % 25),
            };
        }

        Cohort CaseCohort()
        {
            Cohort all = Observe(Each(6000, _ => Time(-2)), random);
            double[] weights = Each(all.Count, row => double.IsFinite(all.Right[row]) ? 1 : 20);
            return (all with { SamplingWeights = weights }).TakeWithDesign(
                Enumerable.Range(0, all.Count).Where(row => random.Bernoulli(1 / weights[row]))
            );
        }

        return sample switch
        {
            Sample.Offset => WithOffset(),
            Sample.History => WithHistory(),
            Sample.Copies => Copies(4),
            Sample.FewClusters => InFewClusters(),
            Sample.CaseCohort => CaseCohort(),
            Sample.ThreeStrata => InStrata(1200, strata: 3),
            Sample.SmallStrata => InStrata(2000, strata: 100),
            _ => Copies(3) with { Strata = Labels(2400, row => row % 3) },
        };
    }

    /// <summary>At visits about 0.15 apart, until a time from half of the last visit's on.</summary>
    private static Cohort Observe(double[] times, RandomSource random)
    {
        double[] left = new double[times.Length];
        double[] right = new double[times.Length];
        for (int row = 0; row < times.Length; row++)
        {
            double end = random.Uniform(LastVisit / 2, LastVisit);
            while (right[row] < times[row] && right[row] < end)
            {
                left[row] = right[row];
                right[row] += random.Uniform(0.05, 0.25);
            }

            if (right[row] >= times[row])
                continue;
            left[row] = right[row];
            right[row] = double.PositiveInfinity;
        }

        return new(left, right, []);
    }

    private static string[] Labels(int count, Func<int, int> label) =>
        [.. Enumerable.Range(0, count).Select(row => $"{label(row)}")];
}
