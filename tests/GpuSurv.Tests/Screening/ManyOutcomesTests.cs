using GpuSurv.Analyses.Screening.Outcomes;
using GpuSurv.Api;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Tests;

public class ManyOutcomesTests
{
    private static readonly ScreenOptions OnCpu = Screens.On(BackendKind.Cpu) with
    {
        Model = new PiecewiseModel { Cuts = [1, 2, 3] },
    };
    private static readonly OutcomesStudy Small = new(subjects: 2000, markers: 40, isImputed: false);
    private static readonly Dictionary<string, Cohort> SmallOutcomes = Small.Outcomes();

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Awkward_outcomes_agree_with_their_own_screens(bool isImputed)
    {
        var study = new OutcomesStudy(subjects: 6000, markers: 320, isImputed);
        IReadOnlyList<OutcomeScreen> screens = Agree(study.Outcomes(), study.Markers, OnCpu);

        // The agreement would prove nothing if every test were exact, or if none were in the tail.
        Assert.All(screens.Where(screen => screen.Name != "few events"), screen =>
            Assert.InRange(screen.ExactTests, 1, 290)
        );
        Assert.True(screens[0].Result!.Top[0] is { Marker.Id: "rs0", Refitted: true });
    }

    [Theory]
    [InlineData("weibull", true)]
    [InlineData("odds", true)]
    [InlineData("refits", true)]
    [InlineData("filter", true)]
    [InlineData("wald", false)]
    [InlineData("robust", false)]
    public void Each_option_gives_what_it_does_for_one_outcome(string option, bool hasFirstPass)
    {
        ScreenOptions options = option switch
        {
            "weibull" => OnCpu with { Model = new WeibullModel() },
            "odds" => OnCpu with { Model = new TransformationModel { Transforms = [Transform.ProportionalOdds] } },
            "refits" => OnCpu with { RefitBelow = 0.3 },
            "filter" => OnCpu with
            {
                Filter = new() { MinAlleleCount = 400, MaxMissing = 0.025 },
            },
            "wald" => OnCpu with { Test = MarkerTest.Wald },
            _ => OnCpu with { Robust = true },
        };
        IReadOnlyList<OutcomeScreen> screens = Agree(Some("common", "one sex"), Small.Markers, options);
        Assert.Equal(hasFirstPass, screens[0].ExactTests < Small.Markers.Count);
    }

    [Fact]
    public void A_table_of_markers_is_tested_exactly()
    {
        MarkerSet table = Screens.Table(
            SmallOutcomes["common"],
            i => Math.Sin(i),
            i => i % 7 == 0 ? double.NaN : i % 5
        );
        Assert.All(Agree(Some("common", "small"), table, OnCpu), screen => Assert.Equal(2, screen.ExactTests));
    }

    [Theory]
    [InlineData(BackendKind.OpenCL, false)]
    [InlineData(BackendKind.OpenCL, true)]
    public void A_device_agrees_and_rounds_nothing_if_told_to_keep_to_doubles(BackendKind kind, bool inDoubles)
    {
        ScreenOptions options = OnCpu with { Backend = TestBackends.Require(kind), DoublePrecision = inDoubles };
        IReadOnlyList<OutcomeScreen> screens = Agree(Some("common", "one sex"), Small.Markers, options);
        Assert.Equal(inDoubles, screens[0].ExactTests == Small.Markers.Count);
    }

    [Fact]
    public void Threads_memory_and_the_other_outcomes_change_no_bit()
    {
        var markers = new CountedMarkers(new SimulatedGenotypes(2000, 1100, seed: 3, missing: 0.01));
        OutcomeSource[] sources =
        [
            .. Some("common", "one sex", "strata").Select(y => new OutcomeSource(y.Key, () => y.Value)),
        ];
        double[][] Run(OutcomeSource[] some, int threads, long? memory) =>
            [
                .. ManyOutcomes
                    .Screen(some, markers, OnCpu with { Threads = threads }, null, Cancellation, memory)
                    .Select(screen => screen.Result!.Numbers()),
            ];
        double[][] usual = Run(sources, threads: 1, memory: null);
        Assert.Equal(markers.Count, markers.Reads);
        Assert.Equal(usual, Run(sources, threads: 4, memory: null));
        Assert.Equal(usual, Run(sources, threads: 1, memory: 0));
        Assert.Equal(3 * markers.Count, markers.Reads);
        Assert.Equal(usual[1..], Run(sources[1..], threads: 1, memory: null));
    }

    [Fact]
    public void An_outcome_with_no_fit_is_reported_and_stops_no_other()
    {
        Cohort cohort = SmallOutcomes["common"];
        double[] open = [.. cohort.Right.Select(_ => double.PositiveInfinity)];
        Dictionary<string, Cohort> outcomes = new()
        {
            ["no events"] = new([.. cohort.Left.Select(left => left + 1)], open, cohort.Covariates)
            {
                Ids = cohort.Ids,
            },
            ["sound"] = cohort,
            ["strangers"] = cohort with { Ids = [.. cohort.Ids!.Select(id => $"x{id}")] },
        };
        IReadOnlyList<OutcomeScreen> screens = Survival.ScreenOutcomes(
            outcomes,
            Small.Markers,
            OnCpu,
            null,
            Cancellation
        );
        foreach (OutcomeScreen failed in new[] { screens[0], screens[2] })
        {
            var alone = Assert.Throws<InputException>(() => Screens.Run(outcomes[failed.Name], Small.Markers, OnCpu));
            Assert.Equal((null, alone.Message), (failed.Result, failed.Failure));
        }
        Assert.Equal(Agree(Some("common"), Small.Markers, OnCpu)[0].Result!.Numbers(), screens[1].Result!.Numbers());
    }

    private static Dictionary<string, Cohort> Some(params string[] names) =>
        names.ToDictionary(name => name, name => SmallOutcomes[name]);

    private static IReadOnlyList<OutcomeScreen> Agree(
        Dictionary<string, Cohort> outcomes,
        MarkerSet markers,
        ScreenOptions options
    )
    {
        IReadOnlyList<OutcomeScreen> screens = Survival.ScreenOutcomes(outcomes, markers, options, null, Cancellation);
        Assert.Equal(outcomes.Keys, screens.Select(screen => screen.Name));
        foreach (OutcomeScreen screen in screens)
        {
            Assert.Null(screen.Failure);
            ScreenResult alone = Screens.Run(outcomes[screen.Name], markers, options);
            OutcomeAgreement found = OutcomeAgreement.Of(alone, screen.Result!);
            Assert.True(found is { Largest: < 0.01, LargestOfCounts: < 1e-10, Unlike: 0 }, $"{screen.Name}: {found}");
            Assert.Equal(alone.Warnings, screen.Result!.Warnings);
            Assert.Equal(alone.Subjects, screen.Result.Subjects);
        }
        return screens;
    }

    /// <summary>Counts the markers that are read.</summary>
    private sealed class CountedMarkers(MarkerSet inner) : MarkerSet
    {
        private int reads;

        public int Reads => reads;

        public override IReadOnlyList<string> Subjects => inner.Subjects;

        public override int Count => inner.Count;

        public override IEnumerable<Marker> Markers => inner.Markers;

        public override bool IsGenotypes => true;

        internal override long BytesPerMarker => inner.BytesPerMarker;

        internal override MarkerBlock Read(int first, int count, MarkerBlock? spent)
        {
            Interlocked.Add(ref reads, count);
            return inner.Read(first, count, spent);
        }
    }
}
