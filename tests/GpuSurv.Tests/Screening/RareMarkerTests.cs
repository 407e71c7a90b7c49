using GpuSurv.Analyses.Screening;
using GpuSurv.Api;
using GpuSurv.Contracts;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;
using GpuSurv.Families.Pooled;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class RareMarkerTests
{
    private static readonly ScreenOptions Cpu = Screens.On(BackendKind.Cpu);

    private static readonly Dictionary<string, RareMarkerStudy> Studies = new()
    {
        ["rare events"] = new("piecewise", 0.05, 6),
        ["one visit"] = new("piecewise", 0.6, 1),
        ["late entry"] = new("weibull", 0.3, 0) { LateEntry = true },
        ["right truncation"] = new("piecewise", 0.8, 6) { RightTruncated = true },
        ["cox"] = new("cox", 0.3, 3) { LateEntry = true },
        ["proportional odds"] = new("po", 0.1, 3) { LateEntry = true },
        ["pooled"] = new("pooled", 0.1, 6),
    };

    public static TheoryData<string> Names => [.. Studies.Keys];

    /// <summary>
    /// 200 rejections are expected, so the limits are over three standard errors from the measured rates.
    /// </summary>
    [Theory]
    [InlineData("rare events")]
    [InlineData("one visit")]
    [InlineData("proportional odds")]
    [InlineData("pooled")]
    public void Null_markers_keep_their_level_and_their_estimates_claim_no_more(string name)
    {
        var rows = Studies[name].ScreenNulls(1, 200_000).ToList();
        Assert.InRange(rows.Where(each => each.Row.NegLog10P >= 3).Sum(each => each.Count), 0.7 * 200, 1.4 * 200);
        Assert.All(rows, each => AssertReportable(each.Row));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_strong_hit_has_about_the_p_value_of_the_likelihood_ratio(string name)
    {
        RareMarkerStudy study = Studies[name] with { Subjects = 2000 };
        int strong = 0;
        foreach (double effect in new[] { -3, 2.5, 4 })
        {
            Cohort cohort = study.Draw(2, effect);
            using var job = new Job(new CpuBackend(1));
            var markers = new CarrierLists(
                cohort.Ids!,
                [
                    [.. Enumerable.Range(0, study.Carriers)],
                ]
            );
            MarkerResult Screen(double refitBelow) =>
                Screener
                    .Run(
                        study.FitNull(cohort, job),
                        new(cohort.Ids, markers),
                        markers,
                        Cpu with
                        {
                            RefitBelow = refitBelow,
                        },
                        job
                    )
                    .Markers.Single();
            FitResult without = study.FitNull(cohort, job).Fit,
                with = Fit(study, cohort.With("g", i => i < study.Carriers ? 1 : 0));
            double expected = -LogTails.ChiSquare(2 * (with.LogLikelihood - without.LogLikelihood), 1) / Math.Log(10);
            (MarkerResult refitted, MarkerResult shifted) = (Screen(1e-4), Screen(0));
            Assert.Equal(expected, refitted.NegLog10P, 1.0);
            Assert.Equal(expected, shifted.NegLog10P, Math.Max(1, 0.1 * expected));
            AssertReportable(refitted);
            if (with.Converged && expected > 4)
                Assert.Equal(
                    with.Coefficients.Single(c => c.Name == "g").Estimate,
                    refitted.Estimates[0],
                    0.6 * refitted.StandardErrors[0]
                );
            strong += expected > 6 ? 1 : 0;
        }

        Assert.InRange(strong, 1, 3);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void The_shift_likelihood_has_the_models_own_score_and_consistent_derivatives(string name)
    {
        RareMarkerStudy study = Studies[name] with { Subjects = 300 };
        using var job = new Job(new CpuBackend(1));
        AssertShiftsAgree(
            study.FitNull(study.Draw(3) with { Weights = [.. Enumerable.Range(0, 300).Select(i => 1.0 + i % 3)] }, job),
            !study.RightTruncated
        );
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void So_has_that_of_two_progressions(bool separate)
    {
        using var job = new Job(new CpuBackend(1));
        AssertShiftsAgree(
            new PooledNullModel(
                new(Panels.Draw(1, 200, 2, covariates: 1, visits: 5), new(), job),
                separate,
                Panels.Cpu,
                job
            ),
            true
        );
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void So_has_that_of_exact_times_and_changing_covariates(BackendKind kind)
    {
        Cohort cohort = Cohorts.Random(200, 2, 4).Named();
        int[] rows = [.. Enumerable.Range(0, 400)];
        Covariate changing = new("z", Array.ConvertAll(rows, k => k * 7 % 5 / 4.0));
        cohort = cohort with
        {
            History = new(
                Array.ConvertAll(rows, k => cohort.Ids![k / 2]),
                Array.ConvertAll(rows, k => k % 2 * 0.5),
                [changing]
            ),
        };
        var model = new TransformationModel { Transforms = [Transform.BoxCox(0.5)] };
        NullModel Fit(Job job) => model.Family.FitNull(cohort, new() { Model = model }, job)!;
        AssertShiftsAgree(JobRunner.Run(Screens.On(kind), 0, null, Fit, TestContext.Current.CancellationToken), true);
    }

    /// <summary>
    /// With a constant hazard, k events where m were expected give log((k + ½)/m), with a variance of 1/(k + ½).
    /// </summary>
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(9)]
    public void Firths_estimate_is_the_one_worked_on_paper(int events)
    {
        // Everyone is followed for one unit of time. A tenth of the 100,000 others have the event at its end.
        double[] weights = [events, 25 - events, 10_000, 90_000],
            infinite = [1, double.PositiveInfinity, 1, double.PositiveInfinity];
        Cohort cohort = new Cohort([1, 1, 1, 1], infinite, []) { Weights = weights, Ids = ["a", "b", "c", "d"] };
        MarkerResult row = Screens
            .Run(
                cohort,
                new CarrierLists(
                    cohort.Ids,
                    [
                        [0, 1],
                    ]
                ),
                Cpu with
                {
                    Model = new PiecewiseModel { Pieces = 1 },
                }
            )
            .Markers.Single();
        Assert.Equal(Math.Log((events + 0.5) / 2.5), row.Estimates[0], 2e-3);
        Assert.Equal((true, MarkerNote.None, events), (row.Penalized, row.Note, row.CarrierEvents));
        Assert.InRange(row.StandardErrors[0] * Math.Sqrt(events + 0.5), 0.999, events == 9 ? 1.3 : 1.001);
    }

    [Fact]
    public void Carriers_who_all_or_never_have_the_event_get_a_finite_estimate_except_from_Wald()
    {
        Cohort cohort = Studies["one visit"].Draw(5);
        int[] Some(bool events) =>
            [.. Enumerable.Range(0, cohort.Count).Where(i => double.IsFinite(cohort.Right[i]) == events).Take(40)];
        var markers = new CarrierLists(cohort.Ids!, [Some(true), Some(false)]);
        ScreenOptions options = Cpu with { Model = Studies["one visit"].EventModel() };
        MarkerResult[] rows = [.. Screens.Run(cohort, markers, options).Markers];
        MarkerResult[] wald = [.. Screens.Run(cohort, markers, options with { Test = MarkerTest.Wald }).Markers];
        Assert.All(rows, AssertReportable);
        Assert.Equal([(1, 40.0), (-1, 0.0)], rows.Select(row => (Math.Sign(row.Estimates[0]), row.CarrierEvents)));
        Assert.Equal([double.PositiveInfinity, double.NegativeInfinity], wald.Select(row => row.Estimates[0]));
        Assert.Equal(rows.Select(row => (row.NegLog10P, false)), wald.Select(row => (row.NegLog10P, row.Penalized)));
    }

    /// <summary>
    /// Rare in either allele, with missing calls, weights, and subjects of the file who are not in the cohort.
    /// </summary>
    [Theory]
    [InlineData(0.005, 0.03)]
    [InlineData(0.97, 0.995)]
    public void Packed_rare_genotypes_equal_a_table_with_repeated_rows(double rarest, double commonest)
    {
        Cohort cohort = Cohorts.Random(500, 2, 3, truncated: true, weighted: true).Named();
        var markers = new SimulatedGenotypes(531, 60, 3, rarest, commonest, 0.02);
        int[] rows = [.. Enumerable.Range(0, 500).SelectMany(i => Enumerable.Repeat(i, (int)cohort.Weights![i]))];
        Cohort repeated = (cohort.Take(rows) with { Weights = null }).Named();
        Func<int, double>[] copies =
        [
            .. Enumerable
                .Range(0, 60)
                .Select(markers.Column)
                .Select(Func<int, double> (column) => i => column[499 - rows[i]]),
        ];
        ScreenOptions options = Cpu with
        {
            Model = new WeibullModel(),
            Filter = new() { MinAlleleCount = 0 },
        };
        ScreenResult packed = Screens.Run(cohort, markers, options);
        Cohorts.AssertClose(
            packed.Numbers(),
            Screens.Run(repeated, Screens.Table(repeated, copies), options).Numbers(),
            1e-4
        );
        Assert.Contains(packed.Markers, row => row.Penalized);
        int Events(Func<int, double> of) =>
            Enumerable
                .Range(0, rows.Length)
                .Count(i =>
                    Math.Abs(of(i) - (rarest < 0.5 ? 0 : 2)) >= 1
                    && double.IsFinite(Math.Min(repeated.Right[i], repeated.TruncateRight![i]))
                );
        Assert.Equal(copies.Select(of => (double)Events(of)), packed.Markers.Select(row => row.CarrierEvents));
    }

    [Fact]
    public void Rare_markers_do_not_hide_the_inflation_of_common_ones()
    {
        // The first covariate is left out of the model, and the common markers follow it.
        Cohort full = (Studies["rare events"] with { Subjects = 2000 }).Draw(6),
            cohort = full with { Covariates = [] };
        var random = new Random(6);
        int[] Common() =>
            [
                .. Enumerable
                    .Range(0, 2000)
                    .Where(i => random.NextDouble() < 0.25 + 0.05 * Math.Min(4, full.Covariates[0].Values[i])),
            ];
        int[] Rare() => [.. Enumerable.Range(0, 12).Select(k => 160 * k + random.Next(160))];
        int[][] common = [.. Enumerable.Range(0, 200).Select(_ => Common())],
            rare = [.. Enumerable.Range(0, 3000).Select(_ => Rare())];
        ScreenResult Screen(Cohort data, int[][] carriers) =>
            Screens.Run(data, new CarrierLists(cohort.Ids!, carriers), Cpu with { RefitBelow = 0 });
        static bool Warns(ScreenResult result) =>
            result.Warnings.Any(warning => warning.Contains("ancestry", StringComparison.Ordinal));
        ScreenResult mixed = Screen(cohort, [.. common, .. rare]),
            alone = Screen(cohort, rare);
        Assert.Equal(
            (200, Screen(cohort, common).Inflation, true),
            (mixed.CommonMarkers, mixed.Inflation, Warns(mixed))
        );
        Assert.Equal((0, false), (alone.CommonMarkers, Warns(alone)));
        Assert.False(Warns(Screen(full, [.. common, .. rare])));
    }

    private static FitResult Fit(RareMarkerStudy study, Cohort cohort) =>
        study.Model == "pooled"
            ? Survival.FitPooled(study.Visited(cohort), new(), Panels.Cpu)
            : Survival.Fit(
                cohort,
                new()
                {
                    Model = study.EventModel(),
                    Backend = BackendKind.Cpu,
                    Threads = 1,
                },
                null,
                TestContext.Current.CancellationToken
            );

    private static void AssertReportable(MarkerResult row)
    {
        double claimed = -LogTails.ChiSquare(Math.Pow(row.Estimates[0] / row.StandardErrors[0], 2), 1) / Math.Log(10);
        Assert.Equal(MarkerNote.None, row.Note);
        Assert.InRange(row.Estimates[0], -10, 10);
        Assert.InRange(claimed, 0, row.NegLog10P + Math.Log10(row.NegLog10P > 1 ? 1.21 : 2.11));
    }

    private static void AssertShiftsAgree(NullModel model, bool curvatureIsObserved)
    {
        const double Step = 1e-4;
        var carriers = new Carriers(
            [.. Enumerable.Range(0, model.Rows.Length)],
            [.. model.Rows.Select(row => row % 3 - 0.7)]
        );
        ShiftLikelihood likelihood = model.Shifts.For(carriers);
        for (int a = 0; a < model.Effects.Count; a++)
        {
            ShiftTerms At(double effect) => likelihood([.. model.Effects.Select((_, b) => b == a ? effect : 0.3)], a);
            ShiftTerms atNull = likelihood(new double[model.Effects.Count], a),
                here = At(0.8),
                above = At(0.8 + Step),
                below = At(0.8 - Step);
            Cohorts.AssertClose([carriers.Moments(model.Residuals(a)).First], [atNull.Score], 1e-6);
            if (curvatureIsObserved)
                Cohorts.AssertClose([carriers.Moments(model.Curvature(a, a)).Second], [atNull.Curvature], 1e-6);
            double[] differences =
            [
                (above.LogLikelihood - below.LogLikelihood) / (2 * Step),
                (below.Score - above.Score) / (2 * Step),
            ];
            Cohorts.AssertClose(
                differences.Select(d => d / here.Information),
                [here.Score / here.Information, here.Curvature / here.Information],
                1e-6
            );
        }
    }
}
