using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class FewEventsTests
{
    private static readonly ScreenOptions Cpu = Screens.On(BackendKind.Cpu) with
    {
        Model = new PiecewiseModel { Pieces = 1 },
    };

    [Theory]
    [InlineData(0.002, double.NegativeInfinity)]
    [InlineData(0.998, double.PositiveInfinity)]
    public void Missing_calls_do_not_make_an_infinite_estimate_finite(double frequency, double expected)
    {
        var markers = new SimulatedGenotypes(4000, 20, 1, frequency, frequency, 0.05);
        Cohort cohort = Visited(4000, i => i % 50 == 0);
        var pairs = Screens
            .Run(cohort, markers, Cpu with { Test = MarkerTest.Wald })
            .Markers.Zip(Screens.Run(cohort, markers, Cpu).Markers)
            .Where(pair => pair.First is { CarrierEvents: 0, Source: not PValueSource.None })
            .ToList();
        Assert.InRange(pairs.Count, 8, 20);
        foreach ((MarkerResult wald, MarkerResult byDefault) in pairs)
            Assert.Equal(
                (MarkerNote.InfiniteEstimate, expected, byDefault.NegLog10P),
                (wald.Note, wald.Estimates[0], wald.NegLog10P)
            );
    }

    [Fact]
    public void A_Wald_hit_that_rests_on_few_events_draws_a_warning()
    {
        Cohort cohort = Visited(4000, i => i % 50 == 0);
        bool Warns(MarkerTest test, Func<int, double> marker)
        {
            ScreenResult result = Screens.Run(cohort, Screens.Table(cohort, marker), Cpu with { Test = test });
            Assert.Equal(1, result.Bonferroni.Count);
            return result.Warnings.Any(warning => warning.Contains("Wald's p-value", StringComparison.Ordinal));
        }

        static double Rare(int i) => i < 10 || i is 50 or 100 ? 1 : 0;
        Assert.True(Warns(MarkerTest.Wald, Rare));
        Assert.False(Warns(MarkerTest.Score, Rare));
        Assert.False(Warns(MarkerTest.Wald, i => i % 2 == 1 || i % 250 == 0 ? 1 : 0));
    }

    [Theory]
    [InlineData(3, false)]
    [InlineData(20, true)]
    public void A_few_true_hits_are_not_called_inflation(int count, bool warns)
    {
        Cohort cohort = Visited(1000, i => i % 4 == 0);
        Func<int, double> Hit(int j) => i => Math.Sin(i * (j + 1.0)) + (i % 4 == 0 ? 0.5 : 0);
        ScreenResult result = Screens.Run(
            cohort,
            Screens.Table(cohort, [.. Enumerable.Range(0, count).Select(Hit)]),
            Cpu
        );
        Assert.Equal(count, result.Bonferroni.Count);
        Assert.Equal(warns, result.Warnings.Any(warning => warning.Contains("inflation", StringComparison.Ordinal)));
    }

    /// <summary>With nearly every subject an event, the counters are as full as they can get.</summary>
    [Theory]
    [InlineData(37)]
    [InlineData(20_011)]
    public void Carriers_events_are_counted_at_any_length(int subjects)
    {
        var markers = new SimulatedGenotypes(subjects, 6, 1, 0.3, 0.7, 0.02);
        foreach (
            (int j, MarkerResult row) in Screens.Run(Visited(subjects, i => i % 30 != 0), markers, Cpu).Markers.Index()
        )
        {
            double major = row.Mean <= 1 ? 0 : 2;
            Assert.Equal(
                markers.Column(j).Where((copies, i) => i % 30 != 0 && Math.Abs(copies - major) > 0).Count(),
                row.CarrierEvents
            );
        }
    }

    /// <summary>A group for each carrier is never pooled, so it gives the plain sum.</summary>
    [Theory]
    [InlineData(-3)]
    [InlineData(0)]
    [InlineData(1.03)]
    [InlineData(2.5)]
    public void Pooling_subjects_with_low_odds_leaves_the_offset_likelihood_as_it_is(double effect)
    {
        var study = new RareMarkerStudy("pooled", 0.03, 6) { Subjects = 2000 };
        using var job = new Job(new CpuBackend(1));
        NullModel model = study.FitNull(
            study.Draw(1) with
            {
                Weights = [.. Enumerable.Range(0, 2000).Select(i => 1.0 + i % 3)],
            },
            job
        );
        int[] rows = [.. Enumerable.Range(0, 900)];
        double[] Terms(Carriers carriers) =>
            model.Shifts.For(carriers)([effect], 0) is var terms
                ? [terms.LogLikelihood, terms.Score, terms.Curvature, terms.Information]
                : [];
        Cohorts.AssertClose(
            Terms(new(rows, [.. rows.Select(row => row < 600 ? 1.0 : 2)])),
            Terms(new(rows, [0, 600, 900], [1, 2])),
            1e-8
        );
    }

    private static Cohort Visited(int subjects, Func<int, bool> hasEvent)
    {
        int[] all = [.. Enumerable.Range(0, subjects)];
        return new(
            [.. all.Select(i => 1.0 + i % 3)],
            [.. all.Select(i => hasEvent(i) ? 2.0 + i % 3 : double.PositiveInfinity)],
            []
        )
        {
            Ids = [.. all.Select(i => $"s{i}")],
        };
    }
}
