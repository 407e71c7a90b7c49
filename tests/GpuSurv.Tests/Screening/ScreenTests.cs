using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

public class ScreenTests
{
    private static readonly ScreenOptions Cpu = Screens.On(BackendKind.Cpu);

    public static TheoryData<BackendKind, bool> Models =>
        new()
        {
            { BackendKind.Cpu, false },
            { BackendKind.Cpu, true },
            { BackendKind.OpenCL, false },
        };

    [Theory]
    [MemberData(nameof(Models))]
    public void The_score_and_its_variance_are_the_likelihoods_derivatives(BackendKind kind, bool weibull)
    {
        Cohort cohort = (
            Cohorts.Random(250, 2, 1, truncated: true, weighted: true) with
            {
                TruncateRight = null,
            }
        ).Named();
        var markers = new SimulatedGenotypes(260, 3, 1, missing: 0.03);
        ScreenResult result = Screens.Run(
            cohort,
            markers,
            Screens.On(kind) with
            {
                Model = Model(weibull),
                RefitBelow = 0,
            }
        );
        foreach ((int j, MarkerResult row) in result.Markers.Index())
        {
            var oracle = new Oracle(
                cohort.With(markers, [j]),
                result.NullFit with
                {
                    Coefficients = [.. result.NullFit.Coefficients, new("g", 0)],
                }
            );
            double variance = Matrix<double>
                .Build.Dense(oracle.Estimate.Length, oracle.Estimate.Length, oracle.Information)
                .Inverse()[2, 2];
            Cohorts.AssertClose(
                [oracle.Score(2) * variance, Math.Sqrt(variance)],
                [row.Estimates[0], row.StandardErrors[0]],
                2e-5
            );
            double z = row.Estimates[0] / row.StandardErrors[0];
            Assert.Equal(-Math.Log10(Inference.TwoSidedP(z)), row.NegLog10P, Math.Abs(z) < 2 ? 1e-9 : 0.5);
        }
    }

    /// <summary>
    /// The observed information is near zero or negative for some of these markers, and so is no variance.
    /// </summary>
    [Fact]
    public void Right_truncation_leaves_the_score_test_calibrated_and_able_to_find_an_effect()
    {
        int noise = 0;
        for (int seed = 0; seed < 6; seed++)
        {
            var random = new Random(seed);
            (double X, double Time, double Cutoff)[] seen =
            [
                .. Enumerable
                    .Range(0, 100_000)
                    .Select(_ => (double)random.Next(3))
                    .Select(x =>
                        (
                            X: x,
                            Time: -Math.Log(1 - random.NextDouble()) / (0.15 * Math.Exp(1.2 * x)),
                            Cutoff: 1 + 3 * random.NextDouble()
                        )
                    )
                    .Where(row => row.Time <= row.Cutoff)
                    .Take(400),
            ];
            double[] times = Array.ConvertAll(seen, row => row.Time);
            Cohort cohort = new Cohort(times, times, [])
            {
                TruncateRight = Array.ConvertAll(seen, row => row.Cutoff),
            }.Named();
            MarkerSet markers = Screens.Table(
                cohort,
                [
                    i => seen[i].X,
                    .. Enumerable.Repeat<Func<int, double>>(
                        _ => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1),
                        1000
                    ),
                ]
            );
            MarkerResult[] rows = [.. Screens.Run(cohort, markers, Cpu with { Model = Model(true) }).Markers];
            Assert.InRange(rows[0].NegLog10P, 4, 100);
            noise += rows.Skip(1).Count(row => row.NegLog10P > 3);
        }

        // Six are expected.
        Assert.InRange(noise, 0, 14);
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void Wald_tests_equal_separate_fits(BackendKind kind, bool weibull)
    {
        Cohort cohort = Cohorts.Random(300, weibull ? 0 : 2, 2, truncated: true, weighted: true).Named();
        var markers = new SimulatedGenotypes(300, 8, 2, missing: 0.03);
        foreach (
            (int j, MarkerResult row) in Screens
                .Run(cohort, markers, Screens.On(kind) with { Model = Model(weibull), Test = MarkerTest.Wald })
                .Markers.Index()
        )
        {
            var options = new FitOptions { Model = Model(weibull), Backend = BackendKind.Cpu };
            Coefficient alone = Survival
                .Fit(cohort.With(markers, [j]), options, null, TestContext.Current.CancellationToken)
                .Coefficients[^1];
            Assert.Equal((PValueSource.Wald, true), (row.Source, row.Refitted));
            Cohorts.AssertClose(
                [alone.Estimate, alone.StandardError!.Value, -Math.Log10(alone.PValue!.Value)],
                [row.Estimates[0], row.StandardErrors[0], row.NegLog10P],
                5e-5
            );
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Weighted_genotypes_equal_a_table_with_repeated_rows(BackendKind kind)
    {
        Cohort cohort = Cohorts.Random(200, 2, 3, weighted: true).Named();
        var markers = new SimulatedGenotypes(200, 120, 3, 0.1, 0.9, 0.02);
        int[] rows = [.. Enumerable.Range(0, 200).SelectMany(i => Enumerable.Repeat(i, (int)cohort.Weights![i]))];
        Cohort repeated = (cohort.Take(rows) with { Weights = null }).Named();
        MarkerSet table = Screens.Table(
            repeated,
            [
                .. Enumerable
                    .Range(0, 120)
                    .Select(markers.Column)
                    .Select(Func<int, double> (column) => i => column[199 - rows[i]]),
            ]
        );
        ScreenOptions options = Screens.On(kind) with { Model = Model(false) };
        ScreenResult packed = Screens.Run(cohort, markers, options);
        Assert.Contains(packed.Markers, row => row.Source == PValueSource.Saddlepoint);
        Cohorts.AssertClose(packed.Numbers(), Screens.Run(repeated, table, options).Numbers(), 1e-4);
    }

    [Fact]
    public void Threads_change_no_digit_over_several_blocks()
    {
        Cohort cohort = Cohorts.Random(150, 1, 4).Named();
        var markers = new SimulatedGenotypes(150, 5000, 4, missing: 0.01);
        ScreenResult one = Screens.Run(cohort, markers, Cpu with { RefitBelow = 0.01 });
        Assert.Equal(
            one.Numbers(),
            Screens.Run(cohort, markers, Cpu with { RefitBelow = 0.01, Threads = 3 }).Numbers()
        );
        Assert.Equal(
            one.Markers.Where(row => row.Source != PValueSource.None)
                .OrderByDescending(row => row.NegLog10P)
                .Take(100)
                .Select(row => row.Marker),
            one.Top.Select(row => row.Marker)
        );
        var unrefitted = Screens.Run(cohort, markers, Cpu with { RefitBelow = 0 }).Markers;
        Assert.Equal(unrefitted.Select(row => row.NegLog10P >= 2), one.Markers.Select(row => row.Refitted));
    }

    [Fact]
    public void Floats_leave_the_tail_as_doubles_have_it()
    {
        Cohort cohort = Cohorts.Random(600, 2, 5).Named();
        var markers = new SimulatedGenotypes(600, 300, 5, 0, 1, 0.02);
        ScreenOptions options = Screens.On(BackendKind.OpenCL) with { RefitBelow = 0 };
        using var doubles = new Job(TestBackends.Open(BackendKind.OpenCL, usesFloats: false));
        using var floats = new Job(TestBackends.Open(BackendKind.OpenCL));

        // Null fits in the two precisions agree only to the solver's tolerance, so both screens have the same one.
        var (model, match) = CohortScreen.FitNull(options.Model.Family, cohort, markers, options, doubles);
        IEnumerable<MarkerResult> In(Job job) => Screener.Run(model, match, markers, options, job).Markers;
        var pairs = In(doubles).Zip(In(floats)).ToList();
        Assert.All(pairs, pair =>
            Cohorts.AssertClose(
                [pair.First.NegLog10P],
                [pair.Second.NegLog10P],
                pair.First.Source == PValueSource.Saddlepoint ? 1e-9 : 1e-3
            )
        );
        Assert.Contains(pairs, pair => Math.Abs(pair.First.NegLog10P - pair.Second.NegLog10P) > 1e-9);
    }

    [Fact]
    public void Each_marker_without_a_test_or_an_estimate_says_why()
    {
        Cohort cohort = Cohorts.Random(300, 2, 6).Named();
        MarkerSet markers = Screens.Table(
            cohort,
            _ => 0.1,
            _ => double.NaN,
            i => i < 31 ? double.NaN : i % 3,
            i => 5 - 2 * cohort.Covariates[1].Values[i],
            i => double.IsInfinity(cohort.Right[i]) && i % 3 == 0 ? 1 : 0,
            i => cohort.Left[i] == 0 && i % 9 == 0 ? 1 : 0,
            i => i < 30 ? double.NaN : i % 3
        );
        ScreenResult result = Screens.Run(cohort, markers, Cpu with { Test = MarkerTest.Wald });
        MarkerResult[] rows = [.. result.Markers];
        Assert.Equal(
            [
                MarkerNote.Constant,
                MarkerNote.TooManyMissing,
                MarkerNote.TooManyMissing,
                MarkerNote.NoInformation,
                MarkerNote.InfiniteEstimate,
                MarkerNote.InfiniteEstimate,
                MarkerNote.None,
            ],
            rows.Select(row => row.Note)
        );
        Assert.Equal((double.NegativeInfinity, double.PositiveInfinity), (rows[4].Estimates[0], rows[5].Estimates[0]));
        Assert.Equal((3, PValueSource.Saddlepoint, 270), (result.Tested, rows[4].Source, rows[6].Subjects));
    }

    [Fact]
    public void The_allele_count_is_that_of_the_rarer_allele_among_the_analysed()
    {
        Cohort cohort = Cohorts.Random(100, 0, 7).Named();
        var markers = new SimulatedGenotypes(400, 300, 7, 0, 1);
        foreach ((int j, MarkerResult row) in Screens.Run(cohort, markers).Markers.Index())
        {
            double copies = markers.Column(j).Take(100).Sum(),
                minor = Math.Min(copies, 200 - copies);
            Assert.Equal(
                minor == 0 ? MarkerNote.Constant
                    : minor < 10 ? MarkerNote.LowAlleleCount
                    : MarkerNote.None,
                row.Note
            );
        }
    }

    [Fact]
    public void A_markers_units_do_not_matter_and_p_goes_below_the_smallest_double()
    {
        Cohort full = Cohorts.Random(400, 1, 8),
            cohort = (full with { Covariates = [], Weights = [.. full.Left.Select(_ => 50.0)] }).Named();
        IReadOnlyList<double> x = full.Covariates[0].Values;
        MarkerResult[] rows =
        [
            .. Screens.Run(cohort, Screens.Table(cohort, i => x[i], i => 1e9 - x[i], i => 1e-200 * x[i])).Markers,
        ];
        Assert.InRange(rows[0].NegLog10P, 400, 5000);
        Cohorts.AssertClose(
            [1, 1, 1, 1],
            [
                rows[1].NegLog10P / rows[0].NegLog10P,
                rows[2].NegLog10P / rows[0].NegLog10P,
                -rows[1].Estimates[0] / rows[0].Estimates[0],
                1e-200 * rows[2].Estimates[0] / rows[0].Estimates[0],
            ],
            1e-3
        );
    }

    [Fact]
    public void Subjects_without_markers_are_left_out_and_bad_ids_are_refused()
    {
        Cohort cohort = Cohorts.Random(120, 1, 9).Named();
        var markers = new SimulatedGenotypes(100, 4, 9);
        ScreenResult result = Screens.Run(cohort, markers);
        Assert.Equal(new SubjectCounts(120, 100, 100), result.Subjects);
        Assert.Contains(result.Warnings, warning => warning.Contains("Left out 20 of", StringComparison.Ordinal));
        Assert.Equal(Screens.Run(cohort.Take(Enumerable.Range(20, 100)).Named(), markers).Numbers(), result.Numbers());
        string Refusal(IReadOnlyList<string>? ids) =>
            Assert.Throws<InputException>(() => Screens.Run(cohort with { Ids = ids }, markers)).Message;
        Assert.Contains("no ids", Refusal(null));
        Assert.Contains("'s1' is repeated", Refusal([.. cohort.Ids!.SkipLast(1), "s1"]));
        Assert.Contains("share no id", Refusal([.. cohort.Ids!.Select(id => id.ToUpperInvariant())]));
    }

    [Fact]
    public void Two_effects_give_the_sum_of_two_independent_regressions()
    {
        var model = new TwoRegressions();
        var markers = MarkerSet.FromColumns(["a", "b", "c", "d"], [new("g", [0, 1, 2, 1])]);
        using var job = new Job(new CpuBackend(1));
        MarkerResult row = Screener.Run(model, new(markers.Subjects, markers), markers, Cpu, job).Markers.Single();

        // The centred marker is (−1, 0, 1, 0), so the slopes are 4/2 and −1/2, each with variance 1/2.
        Cohorts.AssertClose(
            [2, -0.5, Math.Sqrt(0.5), Math.Sqrt(0.5), (8 + 0.5) / 2 / Math.Log(10)],
            [.. row.Estimates, .. row.StandardErrors, row.NegLog10P],
            1e-12
        );
        Assert.Throws<InputException>(() =>
            Screener.Run(model, new(markers.Subjects, markers), markers, Cpu with { Test = MarkerTest.Wald }, job)
        );
    }

    private static EventModel Model(bool weibull) =>
        weibull ? new WeibullModel() : new PiecewiseModel { Cuts = [0.4, 1] };

    private sealed class NormalShifts(NullModel model) : ShiftModel
    {
        public override double[] LateSurprise => new double[4];

        public override double[]? EarlySurprise => null;

        public override ShiftLikelihood For(Carriers carriers) =>
            (effects, effect) =>
                carriers
                    .Rows.Zip(carriers.Values)
                    .Aggregate(default(ShiftTerms), (sum, carrier) =>
                    {
                        double[] errors =
                        [
                            .. effects.Select((beta, a) => model.Residuals(a)[carrier.First] - beta * carrier.Second),
                        ];
                        return sum.Add(
                            new(-errors.Sum(error => error * error) / 2, errors[effect], 1, 1),
                            carrier.Second,
                            1
                        );
                    });
    }

    /// <summary>Two normal responses of unit variance, each with its own intercept.</summary>
    private sealed class TwoRegressions : NullModel
    {
        public override FitResult Fit =>
            new()
            {
                Model = "normal",
                Backend = "cpu",
                Converged = true,
                Subjects = 4,
                Events = 4,
                LogLikelihood = 0,
                Coefficients = [],
            };

        public override int[] Rows => [0, 1, 2, 3];

        public override double[] Frequencies => [1, 1, 1, 1];

        public override bool[] HasEvent => [true, true, true, true];

        public override ShiftModel Shifts => new NormalShifts(this);

        public override IReadOnlyList<string> Effects => ["1", "2"];

        public override double[][] NuisanceCovariance =>
            [
                [0.25, 0],
                [0, 0.25],
            ];

        public override bool CanRefit => false;

        public override double[] Residuals(int effect) => effect == 0 ? [-2, 1, 2, -1] : [1, 1, 0, -2];

        public override double[] Curvature(int effect, int other) => effect == other ? Frequencies : new double[4];

        public override double[][] Cross(int effect) => [Curvature(effect, 0), Curvature(effect, 1)];

        public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) =>
            throw new InvalidOperationException();
    }
}
