using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Families.Effects;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using static GpuSurv.Tests.RandomEffectsTests;

namespace GpuSurv.Tests;

/// <summary>Offsets, strata, sandwich errors, clusters and sampling weights in the mixed and the panel model.</summary>
public class EffectFeatureTests
{
    private static readonly EffectCase Mixed = new(1, false) { Nodes = 20 };
    private static readonly EffectCase Panel = new(3, true)
    {
        Rate = 0.5,
        Spread = 0.6,
        Nodes = 16,
    };
    private static readonly FitOptions MixedOptions = new()
    {
        Model = new MixedModel { Nodes = 20 },
        Backend = BackendKind.Cpu,
        Threads = 1,
    };
    private static readonly PanelOptions PanelOptions = new() { Backend = BackendKind.Cpu, Threads = 1 };

    private static readonly Dictionary<string, EffectCase> Cases = new()
    {
        ["offset"] = Mixed with { Offset = 1, Spread = 1.3, Transforms = ["po"] },
        ["strata of clusters"] = Mixed with { Strata = 3, Changing = true },
        ["strata across clusters"] = Mixed with { Strata = 2, Crossing = true, Types = 2, Shared = ["z"] },
        ["robust"] = Mixed with { Robust = true, Changing = true },
        ["all in a mixed model"] = Mixed with { Strata = 2, Crossing = true, Offset = 1, Sampled = true },
        ["panel strata"] = Panel with { Strata = 3, Offset = 1, Changing = true },
        ["panel clusters"] = Panel with { PanelCluster = 4 },
        ["all in a panel"] = new(5, true)
        {
            Clusters = 30,
            Types = 2,
            Shared = ["x", "z"],
            Rate = 0.4,
            Spread = 0.7,
            Nodes = 16,
            Strata = 2,
            Offset = 0.5,
            Sampled = true,
            PanelCluster = 2,
        },
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void The_fit_maximises_the_plain_likelihood_and_has_its_errors(string name)
    {
        EffectCase setting = Cases[name];
        FitResult fit = setting.Fit();
        var oracle = new EffectOracle(setting, fit, setting is { Panel: true, Types: 2 } ? 48 : 70);
        AssertMaximum(oracle, fit);
        bool sandwich = setting.Robust || setting.Sampled || setting.PanelCluster > 1;
        Assert.Equal(sandwich, fit.Sandwich is not null);
        Assert.All(oracle.Errors(sandwich).Zip(Errors(fit)), pair => Assert.Equal(1, pair.Second / pair.First, 0.005));
    }

    [Theory]
    [InlineData("all in a mixed model")]
    [InlineData("all in a panel")]
    public void A_device_agrees_with_the_CPU(string name)
    {
        FitResult onCpu = Cases[name].Fit();
        BackendKind device = TestBackends.Require(BackendKind.OpenCL);
        AssertSame(onCpu, Cases[name].Fit(device, doubles: true), 1e-6);

        // Floats take other steps. Each fit stops within 3e-5 standard errors of the maximum.
        double largestError = onCpu.Coefficients.Max(coefficient => coefficient.StandardError!.Value);
        AssertSame(onCpu, Cases[name].Fit(device), 2 * 3e-5 * largestError);
    }

    [Fact]
    public void An_offset_far_from_zero_takes_its_multiple_off_a_coefficient()
    {
        Cohort cohort = (Mixed with { Continuous = true, ExactShare = 0.3 }).Cohort();
        FitResult plain = Survival.Fit(cohort, MixedOptions);
        var offset = new Covariate("score", [.. cohort.Covariates[0].Values.Select(x => 1e6 + 3 * x)]);
        FitResult fit = Survival.Fit(cohort with { Offset = offset }, MixedOptions);
        Assert.Equal(plain.LogLikelihood, fit.LogLikelihood, 1e-4);
        Assert.Equal(plain.Coefficients[0].Estimate - 3, fit.Coefficients[0].Estimate, 1e-4);
        Cohorts.AssertClose(Errors(plain), Errors(fit), 1e-4);

        IEnumerable<double> Predicted(FitResult model, IReadOnlyList<Covariate> columns) =>
            model.RandomEffects!.PredictSurvival(cohort.Ids!, columns, [2]).Select(row => row.Values[0]);
        Cohorts.AssertClose(Predicted(plain, cohort.Covariates), Predicted(fit, [.. cohort.Covariates, offset]), 1e-4);
        Assert.Contains("'score'", Assert.Throws<InputException>(() => Predicted(fit, cohort.Covariates)).Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Strata_are_types_that_share_every_coefficient(bool crossing)
    {
        EffectCase setting = Mixed with
        {
            Clusters = 240,
            Strata = 40,
            Crossing = crossing,
            Continuous = true,
            ExactShare = 0.1,
        };
        Cohort cohort = setting.Cohort();
        FitResult strata = Survival.Fit(cohort, MixedOptions);
        FitResult types = Survival.Fit(
            cohort with
            {
                Strata = null,
                EventTypes = cohort.Strata,
            },
            MixedOptions with
            {
                Model = new MixedModel { SharedCovariates = ["x", "z"], Nodes = 20 },
            }
        );
        AssertSame(types, strata, 1e-4);
        Assert.Equal(types.RandomEffects!.BaselinesAtMeans[7].At(2), Part(strata, "7").BaselinesAtMeans[0].At(2), 1e-3);
        Assert.Contains(strata.Warnings, warning => warning.Contains("strata are small"));
        Assert.Equal(!crossing, strata.Warnings.Any(warning => warning.Contains("only 6 clusters each")));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public void Hundreds_of_strata_need_no_large_matrix_and_few_steps(bool panel, bool crossing)
    {
        var setting = new EffectCase(2, panel)
        {
            Clusters = 3000,
            Strata = 301,
            Crossing = crossing,
            Continuous = true,
        };
        using var job = new Job(new CpuBackend(1));
        EffectData data = panel
            ? PanelSubjects.Of(setting.Counts(), job)
            : MixedClusters.Of(IntervalData.From(setting.Cohort(), job));
        EffectStructure structure = data.Structure([], [], [Transform.ProportionalHazards], nested: false);
        var problem = new EffectProblem(structure, data.Sample, data.Paths);
        var solver = new EffectSolver(problem, new Integrator(problem.Layout, 16, job.Workspace, job), 40, job, null);
        EffectSolution solution = solver.Solve(new(structure.Start(), problem.StartJumps), []);
        Assert.Equal(Ending.Converged, solution.Summary.Ending);
        Assert.InRange(solution.Information!.Matrices.Max(matrix => matrix.Length), 4, 40);
        Assert.Equal(crossing, solution.Information.Parts.IsSplit);
    }

    [Fact]
    public void Strata_with_no_event_or_no_survivor_change_nothing()
    {
        Cohort cohort = Cases["strata of clusters"].Cohort() with { History = null };
        double infinity = double.PositiveInfinity;
        Cohort extended = new(
            [.. cohort.Left, 2, 3, 0, 0],
            [.. cohort.Right, infinity, infinity, 1, 2],
            [
                new("x", [.. cohort.Covariates[0].Values, 1, 2, 3, 4]),
                new("only there", [.. new double[cohort.Count], 0, 1, 0, 1]),
                new("of the stratum", [.. cohort.Strata!.Select(name => name == "1" ? 1.0 : 0), 2, 2, 3, 3]),
            ]
        )
        {
            Clusters = [.. cohort.Clusters!, "a", "b", "c", "0"],
            Strata = [.. cohort.Strata!, "none", "none", "all", "all"],
        };
        FitResult fit = Survival.Fit(extended, MixedOptions);
        AssertSame(Survival.Fit(cohort, MixedOptions), fit with { Coefficients = [fit.Coefficients[0]] }, 1e-4);
        Assert.Equal([double.NaN, double.NaN], fit.Coefficients.Skip(1).Select(c => c.Estimate));
        Assert.Contains("Left out because they are constant within every stratum: of the stratum.", fit.Warnings);
        Assert.Contains(fit.Warnings, warning => warning.Contains("no event") && warning.Contains("'none'"));

        double Predicted(string stratum) =>
            Part(fit, stratum).PredictSurvival(["s"], [new("x", [0]), new("only there", [0])], [2])[0].Values[0];
        Assert.Equal([1, 0], [Predicted("none"), Predicted("all")]);
    }

    [Fact]
    public void A_stratum_predicts_with_its_own_baseline_and_the_offset()
    {
        EffectCase setting = Cases["panel strata"];
        FitResult fit = setting.Fit();
        var oracle = new EffectOracle(setting, fit, 80);
        PanelCounts all = setting.Counts();
        Seen[] past = Array.FindAll(setting.Draw().Observations, seen => seen.Who.Number == 4 && seen.To <= 2);
        CountData subject = (all with { Visits = [.. all.Visits.Where(v => v.Subject == 4 && v.Time <= 2)] }).ByVisit();
        double frailty = oracle.Integral(oracle.Estimate, past, Math.Exp) / oracle.Integral(oracle.Estimate, past);
        double mass = oracle.Sums(oracle.Estimate, new(past[0].Who, 0, past[^1].To, 3, 0))[2..].Sum();
        Assert.Equal(mass * frailty, Part(fit, "1").PredictCounts(subject, [3])[0].Values[0], 1e-4);

        string Refusal(RandomEffectsFit model) =>
            Assert.Throws<InputException>(() => model.PredictCounts(subject, [3])).Message;
        Assert.Contains("ForStratum", Refusal(fit.RandomEffects!));
        Assert.Contains("in stratum '1'", Refusal(Part(fit, "2")));
    }

    [Fact]
    public void A_type_that_a_stratum_never_saw_has_no_prediction()
    {
        PanelCounts counts = (Cases["all in a panel"] with { Offset = 0 }).Counts();
        PanelVisit[] visits = [.. counts.Visits.Where(visit => visit.Type == "a" || visit.Subject % 2 == 0)];
        FitResult fit = Survival.FitPanel((counts with { Visits = visits }).ByVisit(), PanelOptions);
        CountData subject = new(["s"], [0], [new("a", [0])], [new("x", [0]), new("z", [0])]);
        Assert.Equal(
            [false, true],
            Part(fit, "1").PredictCounts(subject, [2]).Select(row => double.IsNaN(row.Values[0]))
        );
    }

    [Fact]
    public void Sampling_weights_estimate_as_frequencies_do_on_any_scale_and_count_nobody_twice()
    {
        EffectCase setting = Cases["all in a mixed model"] with { Types = 2 };
        Cohort cohort = setting.Cohort();
        FitResult fit = Survival.Fit(cohort, MixedOptions);
        FitResult counted = Survival.Fit(
            cohort with
            {
                SamplingWeights = null,
                Weights = cohort.SamplingWeights,
            },
            MixedOptions
        );
        Assert.Equal(counted.Variances[0].Estimate, fit.Variances[0].Estimate, 1e-4);
        Assert.Equal(counted.Coefficients[0].Estimate, fit.Coefficients[0].Estimate, 1e-4);
        Cohort scaled = cohort with { SamplingWeights = [.. cohort.SamplingWeights!.Select(weight => weight * 1e-7)] };
        AssertSame(fit, Survival.Fit(scaled, MixedOptions), 1e-9);

        Assert.Equal((120, cohort.Right.Count(double.IsFinite)), (fit.Subjects, fit.Events));
        Assert.Equal([60, 60], fit.Strata.Select(stratum => stratum.Subjects));
        Assert.Equal(fit.Events, fit.Strata.Sum(stratum => stratum.Events));
        Assert.Equal(new(40, Clustered: true, Weighted: true), fit.Sandwich);
    }

    [Fact]
    public void Copies_of_a_subject_add_information_unless_they_share_a_cluster()
    {
        CountData counts = Panel.Counts().ByVisit();
        CountData doubled = counts with { Weights = [.. counts.Ids.Select(_ => 2.0)] };
        PanelOptions robust = PanelOptions with { Robust = true, Nodes = 20 };
        double[] errors = Errors(Survival.FitPanel(counts, robust));
        Cohorts.AssertClose(
            errors.Select(error => error / Math.Sqrt(2)),
            Errors(Survival.FitPanel(doubled, robust)),
            1e-5
        );
        Cohorts.AssertClose(errors, Errors(Survival.FitPanel(doubled with { Clusters = counts.Ids }, robust)), 1e-5);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_bootstrap_agrees_with_the_sandwich(bool panel)
    {
        var setting = new EffectCase(9, panel)
        {
            Clusters = 300,
            Strata = 3,
            Offset = 1,
            Sampled = true,
        };
        FitResult resampled = setting.Fit(bootstrap: 80);
        Assert.Equal(new(80, 0, false), resampled.Bootstrap);
        Assert.All(Errors(setting.Fit()).Zip(Errors(resampled)), pair =>
            Assert.Equal(1, pair.Second / pair.First, 0.25)
        );
    }

    [Fact]
    public void Replicates_of_a_panel_take_whole_clusters()
    {
        // Each subject stands twice in its cluster, so a replicate is one of the plain subjects with all weights
        // doubled.
        CountData once = Panel.Counts().ByVisit();
        static T[] Twice<T>(IReadOnlyList<T> values) => [.. values, .. values];
        var twice = new CountData(
            [.. once.Ids, .. once.Ids.Select(id => $"twin of {id}")],
            Twice(once.Times),
            [new("count", Twice(once.Counts[0].Values))],
            [.. once.Covariates.Select(covariate => covariate with { Values = Twice(covariate.Values) })]
        )
        {
            Clusters = Twice(once.Ids),
        };
        PanelOptions options = PanelOptions with { Bootstrap = 10, Nodes = 20 };
        Cohorts.AssertClose(Errors(Survival.FitPanel(once, options)), Errors(Survival.FitPanel(twice, options)), 1e-4);
    }

    [Fact]
    public void What_has_no_meaning_is_refused()
    {
        Cohort cohort = Mixed.Cohort();
        string OfMixed(Cohort rows) => Assert.Throws<InputException>(() => Survival.Fit(rows, MixedOptions)).Message;
        double[] WithFirst(double first, int count) => [first, .. Enumerable.Repeat(1.0, count - 1)];
        Assert.Contains(
            "differ within cluster '0'",
            OfMixed(cohort with { SamplingWeights = WithFirst(2, cohort.Count) })
        );
        Assert.Contains(
            "differ within cluster '0'",
            OfMixed(cohort with { SamplingWeights = WithFirst(0, cohort.Count) })
        );
        Assert.Contains("No two clusters share a stratum", OfMixed(cohort with { Strata = cohort.Clusters }));

        CountData counts = Panel.Counts().ByVisit();
        string OfPanel(CountData rows) =>
            Assert.Throws<InputException>(() => Survival.FitPanel(rows, PanelOptions)).Message;
        double[] uneven = WithFirst(2, counts.Ids.Count);
        string[] labels = [.. uneven.Select(value => $"{value}")];
        Assert.Contains("sampling weight of subject '0'", OfPanel(counts with { SamplingWeights = uneven }));
        Assert.Contains("offset of subject '0'", OfPanel(counts with { Offset = new("score", uneven) }));
        Assert.Contains("stratum of subject '0'", OfPanel(counts with { Strata = labels }));
        Assert.Contains("cluster of subject '0'", OfPanel(counts with { Clusters = labels }));
        Assert.Contains("at least two clusters", OfPanel(counts with { Clusters = [.. labels.Select(_ => "one")] }));
    }

    private static RandomEffectsFit Part(FitResult fit, string stratum) => fit.ForStratum(stratum).RandomEffects!;

    private static double[] Errors(FitResult fit) =>
        [.. fit.Coefficients.Select(c => c.StandardError!.Value), .. fit.Variances.Select(v => v.StandardError!.Value)];
}
