using GpuSurv.Engine.Samples;
using static GpuSurv.Tests.Panels;

namespace GpuSurv.Tests;

/// <summary>The pooled model with clusters, sampling weights, an offset and strata.</summary>
public class PooledDesignTests
{
    private static readonly PredictOptions AtVisits = new() { Times = [2, 5] };

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void An_effect_held_at_its_estimate_leaves_the_fit_and_its_predictions(BackendKind backend)
    {
        const double FarFromZero = 900;
        PooledData data = Draw(1, 300, progressions: 1, covariates: 1);
        data = data with
        {
            Covariates = [.. data.Covariates, new("z", [.. data.Times.Select((_, row) => Math.Sin(row))])],
        };
        FitOptions options = Cpu with { Backend = TestBackends.Require(backend) };
        FitResult full = Survival.FitPooled(data, null, options);
        double[] known = [.. data.Covariates[1].Values.Select(z => FarFromZero + full.Coefficients[2].Estimate * z)];
        PooledData held = data with { Covariates = [data.Covariates[0]], Offset = new("known", known) };

        FitResult fit = Survival.FitPooled(held, null, options);

        Assert.Equal(full.LogLikelihood, fit.LogLikelihood, 1e-7);
        Close([full.Coefficients[0].Estimate - FarFromZero, full.Coefficients[1].Estimate], fit.Estimates(), 1e-7);
        Close(
            Predictions(full, data).Select(value => value.Estimate),
            Predictions(fit, held).Select(value => value.Estimate),
            1e-7
        );
        Assert.Contains("known", Assert.Throws<InputException>(() => Predictions(fit, data)).Message);
    }

    [Theory]
    [InlineData(BackendKind.Cpu, 1, false, false)]
    [InlineData(BackendKind.Cpu, 2, false, true)]
    [InlineData(BackendKind.Cpu, 2, false, false)]
    [InlineData(BackendKind.Cpu, 1, true, false)]
    [InlineData(BackendKind.OpenCL, 2, false, true)]
    public void Strata_are_the_indicators_of_the_strata(
        BackendKind backend,
        int progressions,
        bool byVisit,
        bool clustered
    )
    {
        PooledData data = Draw(2, 900, progressions, visits: 5);
        if (clustered)
            data = data with
            {
                Clusters = data.BySubject(subject => $"{subject / 5}"),
                SamplingWeights = data.BySubject(subject => 1.0 + subject % 4),
            };
        int[] strata = data.BySubject(subject => subject % 2);
        var model = new PooledModel { VisitIntercepts = byVisit };

        // Filling carries a constant but not an indicator of time, so the visits' intercepts are compared alone.
        Covariate second = new("second", [.. strata.Select(stratum => (double)stratum)]);
        PooledData withIndicator = byVisit
            ? data with
            {
                Covariates = [],
                Weights = second.Values,
            }
            : data with
            {
                Covariates = [.. data.Covariates, second],
            };
        PooledData stratified = data with
        {
            Covariates = byVisit ? [] : data.Covariates,
            Strata = [.. strata.Select(stratum => $"{stratum}")],
        };
        FitResult expected = Survival.FitPooled(withIndicator, model, Cpu);
        FitResult actual = Survival.FitPooled(stratified, model, Cpu with { Backend = TestBackends.Require(backend) });

        foreach (Coefficient effect in actual.Coefficients)
        {
            Coefficient same = expected.Coefficients.Single(other => other.Name == effect.Name);
            Close([same.Estimate, same.StandardError!.Value], [effect.Estimate, effect.StandardError!.Value], 1e-6);
        }

        int[] rows = [.. Enumerable.Range(0, strata.Length).Where(row => data.Subject(row) == 1)];
        IEnumerable<double> Limits(FitResult fit, PooledData paths) =>
            Predictions(fit, paths.Take(rows), progressions)
                .SelectMany(value => new[] { value.Estimate, value.Lower!.Value });
        Close(Limits(expected, withIndicator), Limits(actual.ForStratum("1"), stratified), 1e-6);
    }

    [Fact]
    public void Selection_and_the_bootstrap_under_strata_are_those_with_free_indicators()
    {
        PooledData data = Draw(3, 400, progressions: 1, covariates: 4);
        Covariate second = new("second", data.BySubject(subject => subject < 200 ? 0.0 : 1));
        PooledData stratified = data with { Strata = data.BySubject(subject => subject < 200 ? "a" : "b") };
        var options = new SelectOptions
        {
            Lambdas = [0.03],
            Bootstrap = 8,
            Threads = 1,
        };

        FitResult expected = Survival.SelectPooled(
            data with
            {
                Covariates = [.. data.Covariates, second],
            },
            null,
            options with
            {
                Unpenalized = ["second"],
            }
        );
        FitResult actual = Survival.SelectPooled(stratified, null, options);
        FitResult tuned = Survival.SelectPooled(stratified, null, new() { Threads = 1 });

        Close(expected.Estimates()[1..^1], actual.Estimates(), 1e-6);
        Close([expected.Coefficients[1].StandardError!.Value], [actual.Coefficients[0].StandardError!.Value], 1e-5);
        Assert.InRange(tuned.Coefficients[0].Estimate, 0.4, 0.9);
    }

    [Fact]
    public void A_stratum_with_no_progression_and_a_covariate_of_the_strata_change_nothing()
    {
        PooledData data = Draw(4, 300, progressions: 1, covariates: 1, visits: 3);
        HashSet<string> progressors = [.. data.Ids.Where((_, row) => data.States[row] > 0)];
        bool IsQuiet(int subject) => subject < 40 && !progressors.Contains($"{subject}");
        PooledData stratified = data with
        {
            Strata = data.BySubject(subject => IsQuiet(subject) ? "quiet" : "usual"),
            Covariates = [.. data.Covariates, new("site", data.BySubject(subject => IsQuiet(subject) ? 3.0 : 5))],
        };

        FitResult expected = Survival.FitPooled(data.Where(subject => !IsQuiet(subject)), null, Cpu);
        FitResult actual = Survival.FitPooled(stratified, null, Cpu);

        Assert.True(actual.Converged);
        Assert.Equal(expected.Coefficients[1].Estimate, actual.Coefficients[0].Estimate, 1e-6);
        Assert.Equal(expected.Pooled!.ScoreTests[0].Statistic, actual.Pooled!.ScoreTests[0].Statistic, 1e-5);
        Assert.Equal(double.NegativeInfinity, actual.ForStratum("quiet").Pooled!.Intercepts[0].AtMeans);
        Assert.Contains(actual.Warnings, warning => warning.Contains("constant within every stratum: site"));
    }

    [Fact]
    public void Copies_within_a_cluster_and_the_scale_of_sampling_weights_change_no_test()
    {
        PooledData data = Draw(5, 200, progressions: 2);
        data = data with { SamplingWeights = data.BySubject(subject => 1.0 + subject % 3) };
        PooledData copied = data with
        {
            Clusters = data.Ids,
            Weights = data.BySubject(_ => 4.0),
            SamplingWeights = [.. data.SamplingWeights!.Select(weight => 1000 * weight)],
        };
        static IEnumerable<double> Numbers(FitResult fit) =>
            [
                .. fit.Coefficients.Select(c => c.StandardError!.Value),
                .. fit.Tests.Concat(fit.Pooled!.ScoreTests).Select(test => test.Statistic),
            ];

        FitResult expected = Survival.FitPooled(data, null, Cpu);

        Close(Numbers(expected), Numbers(Survival.FitPooled(copied, null, Cpu)), 1e-6);
        Assert.Equal(["Wald", "score"], expected.Tests.Select(test => test.Name).Where(name => !name.Contains(',')));
        Assert.Equal(
            Survival.FitPooled(data with { SamplingWeights = null }, null, Cpu).Pooled!.Events,
            expected.Pooled!.Events
        );
    }

    /// <summary>
    /// Clusters of four share a covariate and much of their risk, and those who progress are sampled three times as
    /// often. GPUSURV_FUZZ_ROUNDS sets the number of cohorts.
    /// </summary>
    [Fact]
    public void Tests_keep_their_level_under_clusters_and_sampling_weights()
    {
        int cohorts = Fuzz.Rounds(100);
        int byWald = 0;
        int byScore = 0;
        int ignoringDesign = 0;
        for (int seed = 0; seed < cohorts; seed++)
        {
            PooledData data = ClusteredSample(new RandomSource(seed));
            FitResult fit = Survival.FitPooled(data, null, Cpu);
            byWald += fit.Coefficients[1].PValue < 0.05 ? 1 : 0;
            byScore += fit.Pooled!.ScoreTests[0].PValue < 0.05 ? 1 : 0;
            FitResult naive = Survival.FitPooled(data with { Clusters = null, SamplingWeights = null }, null, Cpu);
            ignoringDesign += naive.Coefficients[1].PValue < 0.05 ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine(
            $"Of {cohorts}: Wald {byWald}, score {byScore}, ignoring the design {ignoringDesign}"
        );
        double margin = 3 * Math.Sqrt(0.0475 * cohorts);
        Assert.All([byWald, byScore], rejected =>
            Assert.InRange(rejected, 0.05 * cohorts - margin, 0.05 * cohorts + margin)
        );
        Assert.True(ignoringDesign > 1.5 * byWald, "The design does no harm here, so the test shows nothing.");
    }

    [Fact]
    public void What_belongs_to_a_subject_may_not_change_and_strata_refuse_what_they_cannot_do()
    {
        PooledData data = Draw(6, 60, progressions: 1);
        PooledData stratified = data with { Strata = data.BySubject(subject => $"{subject % 2}") };
        string[] changing = [.. data.Times.Select(time => $"{time}")];
        static string Refusal(Func<FitResult> analysis) => Assert.Throws<InputException>(analysis).Message;

        Assert.Contains("the stratum of", Refusal(() => Survival.FitPooled(data with { Strata = changing })));
        Assert.Contains("the cluster of", Refusal(() => Survival.FitPooled(data with { Clusters = changing })));
        Assert.Contains(
            "strata",
            Refusal(() => Survival.FitPooled(stratified, null, new() { Solver = SolverKind.Em }))
        );
        Assert.Contains(
            "strata",
            Refusal(() => Survival.SelectPooled(stratified, null, new() { Tune = TuningRule.PredictionError }))
        );
    }

    private static PredictedValue[] Predictions(FitResult fit, PooledData paths, int progression = 1) =>
        [
            .. fit.PredictPooled(
                    paths.Ids,
                    paths.Times,
                    [.. paths.Covariates.Append(paths.Offset).OfType<Covariate>()],
                    AtVisits,
                    progression
                )
                .Subjects.SelectMany(subject => subject.Survival),
        ];

    private static PooledData ClusteredSample(RandomSource random)
    {
        const int Visits = 4;
        List<(int Subject, int Time, int State, double X, double Weight)> rows = [];
        for (int cluster = 0; cluster < 250; cluster++)
        {
            double x = random.Normal();
            double chance = 1 / (1 + Math.Exp(2 + 2 * random.Normal()));
            for (int subject = 4 * cluster; subject < 4 * cluster + 4; subject++)
            {
                double onset = Math.Ceiling(Math.Log(random.Uniform()) / Math.Log(1 - chance));
                double weight = onset <= Visits ? 1 : 3;
                if (!random.Bernoulli(1 / weight))
                    continue;
                foreach (
                    int time in Enumerable
                        .Range(0, Visits + 1)
                        .Where(time => time % Visits == 0 || random.Bernoulli(0.7))
                )
                    rows.Add((subject, time, time >= onset ? 1 : 0, x, weight));
            }
        }

        Covariate shared = new("x", [.. rows.Select(row => row.X)]);
        return new(
            [.. rows.Select(row => $"{row.Subject}")],
            [.. rows.Select(row => (double)row.Time)],
            [.. rows.Select(row => row.State)],
            [shared]
        )
        {
            Clusters = [.. rows.Select(row => $"{row.Subject / 4}")],
            SamplingWeights = [.. rows.Select(row => row.Weight)],
        };
    }
}
