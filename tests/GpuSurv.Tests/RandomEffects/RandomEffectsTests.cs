using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public class RandomEffectsTests
{
    private static readonly Dictionary<string, (EffectCase Case, int Nodes)> Cases = new()
    {
        ["two transformations"] = (
            new(1, false)
            {
                Types = 2,
                Transforms = ["po", "boxcox:0.5"],
                Shared = ["z"],
                Nodes = 24,
            },
            50
        ),
        ["slope that changes"] = (
            new(4, false)
            {
                Clusters = 24,
                Size = 5,
                Slopes = ["z"],
                Changing = true,
                Transforms = ["log:1.5"],
                Spread = 1.1,
                Nodes = 20,
            },
            24
        ),
        ["one count"] = (
            new(3, true)
            {
                Changing = true,
                Rate = 0.5,
                Spread = 0.6,
                Nodes = 24,
            },
            80
        ),
        ["two counts"] = (
            new(4, true)
            {
                Clusters = 30,
                Types = 2,
                Shared = ["x", "z"],
                Rate = 0.4,
                Spread = 0.6,
                Nodes = 16,
            },
            30
        ),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void The_fit_maximises_the_plain_likelihood_and_has_its_curvature(string name)
    {
        (EffectCase setting, int nodes) = Cases[name];
        FitResult fit = setting.Fit();
        Assert.True(fit.Converged && fit.Warnings.Count == 0, string.Join(' ', fit.Warnings));
        var oracle = new EffectOracle(setting, fit, nodes);
        AssertMaximum(oracle, fit);
        double[] errors =
        [
            .. fit.Coefficients.Select(c => c.StandardError!.Value),
            .. fit.Variances.Select(v => v.StandardError!.Value),
        ];
        Assert.All(oracle.Errors().Zip(errors), pair => Assert.Equal(1, pair.Second / pair.First, 0.01));
    }

    [Theory]
    [InlineData(false, true, 0)]
    [InlineData(false, false, 0.4)]
    [InlineData(true, true, 0)]
    [InlineData(true, false, 0)]
    public void With_continuous_times_no_jump_anywhere_would_help(bool panel, bool changing, double exact)
    {
        var setting = new EffectCase(5, panel)
        {
            Clusters = 25,
            Continuous = true,
            Changing = changing,
            ExactShare = exact,
            Spread = 0.6,
            Nodes = 24,
        };
        FitResult fit = setting.Fit();
        AssertMaximum(new(setting, fit, 60), fit);
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void Three_dimensions_give_the_plain_likelihood_and_consistent_derivatives(bool panel, bool split)
    {
        var setting = panel
            ? new EffectCase(6, true)
            {
                Clusters = 25,
                Types = 2,
                Slopes = ["z"],
                Changing = true,
                Rate = 0.3,
                Spread = 0.5,
                Nodes = 10,
            }
            : new EffectCase(6, false)
            {
                Clusters = 20,
                Size = 6,
                Slopes = ["x", "z"],
                Changing = true,
                Transforms = ["po"],
                Nodes = 10,
            };
        FitResult fit = setting.Fit();
        var oracle = new EffectOracle(setting, fit, 26);
        Assert.Equal(oracle.LogLikelihood(oracle.Estimate), fit.LogLikelihood, 0.01);

        using var job = new Job(new CpuBackend(1));
        EffectData data = panel
            ? PanelSubjects.Of(setting.Counts(), job)
            : MixedClusters.Of(IntervalData.From(setting.Cohort(), job));
        var problem = new EffectProblem(EffectStructure.Of(fit.RandomEffects!.Parameters), data.Sample, data.Paths);
        using var integrator = new Integrator(problem.Layout, 4, job.Workspace, job);
        var score = new JumpScore(integrator);
        var point = new EffectPoint(
            [.. problem.Layout.Structure.Start().Select((value, j) => value + 0.1 * Math.Sin(j + 1))],
            problem.StartJumps
        );
        var support = new JumpSupport(
            problem.Layout.Grid,
            point.Jumps,
            score.At(point, adapt: true).Gradient,
            problem.Exact
        );
        EffectInformation information = LouisInformation.At(integrator, support, split);
        (double Value, double[] Gradient) Moved(int a, double by)
        {
            var moved = new EffectPoint([.. point.Parameters], [.. point.Jumps]);
            (
                a < support.Groups.Length
                    ? ref moved.Jumps[support.Groups[a].First]
                    : ref moved.Parameters[a - support.Groups.Length]
            ) += by;
            return (score.At(moved, adapt: false).Value, LouisInformation.At(integrator, support).Gradient);
        }

        for (int a = 0; a < information.Gradient.Length; a++)
        {
            var (up, down) = (Moved(a, 1e-6), Moved(a, -1e-6));
            Assert.Equal((up.Value - down.Value) / 2e-6, information.Gradient[a], 1e-5);
            double[] column = information.Times([.. information.Gradient.Select((_, b) => a == b ? 1.0 : 0)]);
            Assert.All(column.Index(), cell =>
                Assert.Equal((down.Gradient[cell.Index] - up.Gradient[cell.Index]) / 2e-6, cell.Item, 1e-4)
            );
        }
    }

    [Fact]
    public void Many_exact_times_give_what_narrow_intervals_give()
    {
        var setting = new EffectCase(7, false)
        {
            Clusters = 150,
            Continuous = true,
            ExactShare = 0.9,
        };
        Cohort cohort = setting.Cohort();
        Assert.True(cohort.Left.Zip(cohort.Right).Count(ends => ends.First == ends.Second) > 200);
        FitResult exact = setting.Fit();
        FitResult narrow = Survival.Fit(
            cohort with
            {
                Left = [.. cohort.Left.Zip(cohort.Right, (l, r) => l == r ? l * (1 - 1e-12) : l)],
            },
            new() { Model = setting.Model, Backend = BackendKind.Cpu }
        );
        AssertSame(narrow, exact, 1e-4);
    }

    [Theory]
    [InlineData("slope that changes")]
    [InlineData("two counts")]
    public void A_device_agrees_with_the_CPU(string name)
    {
        EffectCase setting = Cases[name].Case with { Nodes = 9, Clusters = 20 };
        AssertSame(setting.Fit(), setting.Fit(TestBackends.Require(BackendKind.OpenCL)), 1e-6);
    }

    [Fact]
    public void Weights_equal_repeated_clusters_and_units_and_order_do_not_matter()
    {
        var setting = new EffectCase(8, false) { Continuous = true };
        Cohort cohort = setting.Cohort();
        var options = new FitOptions { Model = new MixedModel(), Backend = BackendKind.Cpu };
        int Copies(int row) => row / 3 % 3;
        (int Row, int Copy)[] rows =
        [
            .. Enumerable
                .Range(0, cohort.Count)
                .SelectMany(row => Enumerable.Range(0, Copies(row)).Select(copy => (row, copy)))
                .Reverse(),
        ];
        double[] Take(IReadOnlyList<double> values, double scale, double shift = 0) =>
            [.. rows.Select(at => values[at.Row] * scale + shift)];
        var repeated = new Cohort(
            Take(cohort.Left, 1e7),
            Take(cohort.Right, 1e7),
            [.. cohort.Covariates.Select(c => c with { Values = Take(c.Values, 1, 1e9) })]
        )
        {
            Clusters = [.. rows.Select(at => $"{at.Copy} of {cohort.Clusters![at.Row]}")],
        };
        AssertSame(
            Survival.Fit(cohort with { Weights = [.. cohort.Left.Select((_, row) => (double)Copies(row))] }, options),
            Survival.Fit(repeated, options),
            1e-4
        );
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_bootstrap_agrees_with_the_profile_likelihood_on_any_number_of_threads(bool panel)
    {
        var setting = new EffectCase(9, panel) { Clusters = 300 };
        FitResult plain = setting.Fit(),
            resampled = setting.Fit(bootstrap: 60);
        Assert.Equal(new(60, 0, false), resampled.Bootstrap);
        Assert.Equal(
            1,
            resampled.Coefficients[0].StandardError!.Value / plain.Coefficients[0].StandardError!.Value,
            0.3
        );
        Assert.Equal(1, resampled.Variances[0].StandardError!.Value / plain.Variances[0].StandardError!.Value, 0.3);
        Assert.Equal(resampled.Variances, setting.Fit(bootstrap: 60, threads: 3).Variances);
    }

    [Fact]
    public void A_variance_at_zero_is_reported_as_such()
    {
        // Counts more even than Poisson's: each arm's mean is its rate, and the log ratio has variance 1/40 + 1/80.
        int[] all = [.. Enumerable.Range(0, 40)];
        var counts = new CountData(
            [.. all.Select(s => $"{s}")],
            [.. all.Select(_ => 1.0)],
            [new("count", [.. all.Select(s => 2 + 2 * (s % 2))])],
            [new("arm", [.. all.Select(s => s % 2.0)])]
        );
        FitResult fit = Survival.FitPanel(counts, new() { Backend = BackendKind.Cpu });
        Assert.Equal(new("(intercept)", 0) { Note = "at zero" }, fit.Variances.Single());
        Assert.Contains("estimated at zero", fit.Warnings.Single());
        Assert.Equal(Math.Log(2), fit.Coefficients[0].Estimate, 1e-5);
        Assert.Equal(Math.Sqrt(1 / 40.0 + 1 / 80.0), fit.Coefficients[0].StandardError!.Value, 1e-5);
    }

    [Theory]
    [InlineData(600, 1)]
    [InlineData(6, 200)]
    public void Clusters_of_one_and_of_two_hundred_work(int clusters, int size)
    {
        var setting = new EffectCase(10, false) { Clusters = clusters, Size = size };
        FitResult fit = setting.Fit();
        var oracle = new EffectOracle(setting, fit, 300);
        Assert.Equal(oracle.LogLikelihood(oracle.Estimate), fit.LogLikelihood, 0.02);
        Assert.InRange(0.4, fit.Coefficients[0].Lower!.Value, fit.Coefficients[0].Upper!.Value);
    }

    [Fact]
    public void Too_few_nodes_draw_a_warning_and_the_default_adds_more()
    {
        var setting = new EffectCase(11, false) { Clusters = 300, Spread = 2.5 };
        Assert.Contains((setting with { Nodes = 4 }).Fit().Warnings, warning => warning.Contains("too coarse"));
        Assert.False(setting.Fit().Quadrature!.Matters);
    }

    [Fact]
    public void A_variance_that_runs_away_is_named()
    {
        // Eight subjects, of whom one has nine tenths of the events.
        FitResult fit = EffectCase.Any(79).Fit();
        Assert.False(fit.Converged);
        Assert.Equal(double.PositiveInfinity, fit.Variances[0].Estimate);
    }

    [Fact]
    public void A_marker_whose_carriers_have_no_events_has_an_infinite_estimate()
    {
        PanelCounts counts = new EffectCase(12, true).Counts();
        FitResult fit = Survival.FitPanel(
            (
                counts with
                {
                    Visits = [.. counts.Visits.Select(visit => visit.Subject < 3 ? visit with { Count = 0 } : visit)],
                    Covariates =
                    [
                        .. counts.Covariates,
                        new("marker", [.. counts.Ids.Select((_, s) => s < 3 ? 1.0 : 0)]),
                        new("again", counts.Covariates[0].Values),
                    ],
                }
            ).ByVisit(),
            new() { Backend = BackendKind.Cpu }
        );
        Assert.False(fit.Converged);
        Assert.Equal([double.NegativeInfinity, double.NaN], fit.Coefficients.Skip(2).Select(c => c.Estimate));
    }

    [Fact]
    public void Predicted_counts_and_effects_are_posterior_means()
    {
        EffectCase setting = Cases["two counts"].Case with { Changing = true };
        FitResult fit = setting.Fit();
        var oracle = new EffectOracle(setting, fit, 60);
        PanelCounts counts = setting.Counts();
        var predicted = fit.RandomEffects!.PredictCounts(
            (
                counts with
                {
                    Visits =
                    [
                        .. counts.Ids.Select((_, s) => new PanelVisit(s, 0, 0, "a")),
                        .. counts.Visits.Where(visit => visit.Time <= 2 && visit.Subject > 0),
                    ],
                }
            ).ByVisit(),
            [3]
        );
        foreach (
            Seen[] own in setting
                .Draw()
                .Observations.GroupBy(seen => seen.Who.Number)
                .Take(6)
                .Select(group => group.ToArray())
        )
        {
            Person who = own[0].Who;
            Seen[] past = Array.FindAll(own, seen => seen.To <= 2 && who.Number > 0);
            double Mean(Seen[] given, Func<double, double> f) =>
                oracle.Integral(oracle.Estimate, given, f) / oracle.Integral(oracle.Estimate, given);
            double from = past.Select(seen => seen.To).DefaultIfEmpty().Max();
            Assert.Equal(from, predicted[2 * who.Number].From);
            Assert.Equal(
                oracle.Sums(oracle.Estimate, new(who, 0, from, 3, 0))[2..].Sum() * Mean(past, Math.Exp),
                predicted[2 * who.Number].Values[0],
                1e-4
            );
            Assert.Equal(
                Mean(own, b => b),
                fit.RandomEffects.Effects.Take(2).Sum(effect => effect.Means[who.Number]),
                1e-4
            );
        }
    }

    [Fact]
    public void Predicted_survival_averages_over_the_effects()
    {
        EffectCase setting = Cases["slope that changes"].Case;
        FitResult fit = setting.Fit();
        var oracle = new EffectOracle(setting, fit, 60);
        Cohort cohort = setting.Cohort();
        Covariate x = cohort.Covariates[0] with { Values = [double.NaN, .. cohort.Covariates[0].Values.Skip(1)] };
        var predicted = fit.RandomEffects!.PredictSurvival(cohort.Ids!, [x], [0.5, 2], cohort.History);
        Assert.Equal([double.NaN, double.NaN], predicted[0].Values);
        foreach (Person who in setting.Draw().People[1..8])
        {
            Assert.Equal(1, predicted[who.Number].Values[0]);
            Assert.Equal(
                oracle.Integral(oracle.Estimate, [new(who, 0, 2, double.PositiveInfinity, 0)]),
                predicted[who.Number].Values[1],
                1e-4
            );
        }
    }

    internal static void AssertMaximum(EffectOracle oracle, FitResult fit)
    {
        double centre = oracle.LogLikelihood(oracle.Estimate);
        Assert.Equal(centre, fit.LogLikelihood, 2e-3);
        foreach ((int j, double value) in oracle.Estimate.Index().Where(entry => double.IsFinite(entry.Item)))
        {
            double slope = (oracle.LogLikelihood(oracle.Moved((j, 1e-8))) - centre) / 1e-8;
            Assert.InRange(slope, value == 0 ? double.NegativeInfinity : -0.03, 0.03);
        }
    }

    internal static void AssertSame(FitResult expected, FitResult actual, double tolerance)
    {
        Assert.True(expected.Converged && actual.Converged);
        static double[] Numbers(FitResult fit) =>
            [
                fit.LogLikelihood,
                .. fit.Coefficients.SelectMany(c => new[] { c.Estimate, c.StandardError!.Value }),
                .. fit.Variances.SelectMany(v => new[] { v.Estimate, v.StandardError ?? 0 }),
            ];
        Assert.All(Numbers(expected).Zip(Numbers(actual)), pair => Assert.Equal(pair.First, pair.Second, tolerance));
    }
}
