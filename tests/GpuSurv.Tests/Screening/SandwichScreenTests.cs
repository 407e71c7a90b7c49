using MathNet.Numerics.Distributions;

namespace GpuSurv.Tests;

/// <summary>Score tests with clusters, sampling weights or a model that is not trusted.</summary>
public sealed class SandwichScreenTests
{
    private static readonly ScreenOptions Cpu = Screens.On(BackendKind.Cpu) with
    {
        Model = StudyCases.Model("piecewise"),
    };

    public static TheoryData<string> Designs => [.. Studies.Keys];

    private static Dictionary<string, DesignStudy> Studies { get; } =
        new()
        {
            ["siblings"] = new("", 0.2) { Children = 4, Frailty = 1 },
            ["case-cohort"] = new("", 0.02) { Subcohort = 0.05 },
            ["small strata"] = new("", 0.2)
            {
                Role = GroupRole.Strata,
                Groups = 128,
                StrataPerGroup = 4,
            },
        };

    [Theory]
    [MemberData(nameof(Designs))]
    public void Null_markers_keep_their_level(string design)
    {
        foreach (double frequency in new[] { 0.3, 0.004 })
        {
            double[] tested =
            [
                .. Studies[design]
                    .Screen(1, Fuzz.Rounds(4000), frequency)
                    .Markers.Select(row => row.NegLog10P)
                    .Where(double.IsFinite),
            ];
            foreach (double level in new[] { 0.05, 0.001 })
            {
                double expected = level * tested.Length;
                double margin = 3 * Math.Sqrt(expected);
                Assert.InRange(
                    tested.Count(value => value >= -Math.Log10(level)),
                    0.85 * expected - margin,
                    1.1 * expected + margin
                );
            }
        }
    }

    /// <summary>
    /// Only some clusters share a frailty, and the marker varies most among those. No common design effect describes
    /// that.
    /// </summary>
    [Fact]
    public void A_common_markers_error_is_the_sandwich_of_a_whole_fit()
    {
        const int Subjects = 24_000;
        var random = new Random(1);
        double[] shared = [.. Enumerable.Range(0, Subjects / 4).Select(_ => Exponential.Sample(random, 1))];
        double[] genes =
        [
            .. Enumerable
                .Range(0, Subjects / 4)
                .Select(family => (family % 2 == 0 ? 1 : 0.1) * (random.NextDouble() - 0.5)),
        ];
        double[] times =
        [
            .. Enumerable
                .Range(0, Subjects)
                .Select(i => i / 4 % 2 == 0 ? shared[i / 4] : Exponential.Sample(random, 1)),
        ];
        Cohort cohort = new Cohort(
            Array.ConvertAll(times, time => Math.Min(1.5, time)),
            Array.ConvertAll(times, time => time < 1.5 ? time : double.PositiveInfinity),
            []
        )
        {
            Clusters = [.. times.Select((_, i) => $"{i / 4}")],
        }.Named();
        MarkerResult row = Screens.Run(cohort, Screens.Table(cohort, i => genes[i / 4]), Cpu).Markers.Single();
        var options = new FitOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Model = Cpu.Model,
        };
        FitResult whole = Survival.Fit(
            cohort.With("g", i => genes[i / 4]),
            options,
            null,
            TestContext.Current.CancellationToken
        );
        Assert.Equal(1, row.StandardErrors[0] / whole.Coefficients[0].StandardError!.Value, 0.02);
    }

    /// <summary>
    /// Half of a case-cohort sample are cases, so under the null hypothesis each carrier is a case with that chance,
    /// whatever the weights say of the cohort.
    /// </summary>
    [Theory]
    [InlineData(20, 17)]
    [InlineData(20, 20)]
    [InlineData(60, 12)]
    public void A_rare_marker_in_a_case_cohort_sample_gets_the_binomial_tail(int carriers, int cases)
    {
        const int Half = 10_000;
        T[] Both<T>(T ofCase, T ofOther) => [.. Enumerable.Repeat(ofCase, Half), .. Enumerable.Repeat(ofOther, Half)];
        Cohort cohort = new Cohort(Both(0.0, 1), Both(1, double.PositiveInfinity), [])
        {
            SamplingWeights = Both(1.0, 50),
        }.Named();
        MarkerSet marker = Screens.Table(cohort, i => i >= Half - cases && i < Half - cases + carriers ? 1 : 0);
        MarkerResult row = Screens
            .Run(cohort, marker, Cpu with { Model = new PiecewiseModel { Cuts = [] } })
            .Markers.Single();
        int fewer = Math.Min(cases, carriers - cases);
        double midP = 2 * Binomial.CDF(0.5, carriers, fewer) - Binomial.PMF(0.5, carriers, fewer);
        Assert.Equal(-Math.Log10(midP), row.NegLog10P, 0.35);

        // Firth's estimate adds half a case, and here about half a case's worth to those who are not.
        if (fewer > 0)
            Assert.Equal(Math.Log((cases + 0.5) / (carriers - cases)), row.Estimates[0], 0.15);
    }

    [Fact]
    public void Sampling_weights_have_no_scale_and_count_no_subjects()
    {
        Cohort cohort = StudyCases.Cohort(400, "sampled");
        var markers = new SimulatedGenotypes(400, 60, 1, 0.005, 0.1, 0.02);
        ScreenResult result = Screens.Run(cohort, markers, Cpu);
        Cohort rescaled = cohort with
        {
            SamplingWeights = [.. cohort.SamplingWeights!.Select(weight => 1e-3 * weight)],
        };
        Cohorts.AssertClose(result.Numbers(), Screens.Run(rescaled, markers, Cpu).Numbers(), 1e-6);
        static (double, double, double, MarkerNote) Counts(MarkerResult row) =>
            (row.Mean, row.Subjects, row.CarrierEvents, row.Note);
        Assert.Equal(
            Screens.Run(cohort with { SamplingWeights = null }, markers, Cpu).Markers.Select(Counts),
            result.Markers.Select(Counts)
        );
        Assert.Contains(MarkerNote.LowAlleleCount, result.Notes.Keys);
    }

    [Theory]
    [InlineData("weighted sampled strata")]
    [InlineData("weighted clusters")]
    public void A_frequency_counts_as_so_many_rows(string features)
    {
        Cohort cohort = StudyCases.Cohort(300, features);
        int[] rows = [.. Enumerable.Range(0, 300).SelectMany(row => Enumerable.Repeat(row, (int)cohort.Weights![row]))];
        Cohort expanded = (cohort.TakeAll(rows) with { Weights = null }).Named();
        Func<int, double>[] markers =
        [
            i => Math.Sin(i),
            i => i % 23 == 1 ? 1 : 0,
            i => cohort.Right[i] < 0.3 && i % 7 == 0 ? 1 : 0,
        ];
        MarkerSet spread = Screens.Table(
            expanded,
            [.. markers.Select(Func<int, double> (marker) => i => marker(rows[i]))]
        );
        Cohorts.AssertClose(
            Screens.Run(expanded, spread, Cpu).Numbers(),
            Screens.Run(cohort, Screens.Table(cohort, markers), Cpu).Numbers(),
            1e-4
        );
    }

    [Fact]
    public void Start_and_stop_rows_change_nothing()
    {
        var markers = new SimulatedGenotypes(300, 40, 2, 0.02, 0.3);
        double[] Numbers(string features) => Screens.Run(StudyCases.Cohort(300, features), markers, Cpu).Numbers();
        Cohorts.AssertClose(Numbers("clusters sampled strata"), Numbers("clusters sampled strata cut"), 1e-5);
    }

    [Fact]
    public void A_marker_gets_a_note_where_its_test_cannot_keep_the_level()
    {
        Cohort cohort = StudyCases.Cohort(800, "clusters");
        MarkerSet markers = Screens.Table(cohort, i => i < 8 ? 1 : 0, i => i % 41 == 0 ? 1 : 0, i => Math.Sin(i));
        MarkerResult[] scores = [.. Screens.Run(cohort, markers, Cpu).Markers];
        MarkerResult[] walds = [.. Screens.Run(cohort, markers, Cpu with { Test = MarkerTest.Wald }).Markers];
        Assert.Equal([MarkerNote.TooFewClusters, MarkerNote.None, MarkerNote.None], scores.Select(row => row.Note));
        Assert.Equal(
            [MarkerNote.TooFewClusters, MarkerNote.TooFewEventsForWald, MarkerNote.None],
            walds.Select(row => row.Note)
        );
        Assert.True(double.IsNaN(scores[0].NegLog10P));
        Assert.Equal(scores[1].NegLog10P, walds[1].NegLog10P);
    }
}
