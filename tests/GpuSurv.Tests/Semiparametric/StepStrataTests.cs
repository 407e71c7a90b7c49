using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Families.Profile;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using static GpuSurv.Tests.StepFits;

namespace GpuSurv.Tests;

/// <summary>Strata and offsets in the transformation model.</summary>
public sealed class StepStrataTests
{
    private const double Inf = double.PositiveInfinity;

    private static readonly Cohort Sample = StepCohorts.Draw(5, 240, [0.6, -0.7], exact: 0.2, grid: 0.25, entry: true);
    private static readonly Cohort Stratified = Sample with { Strata = Sample.ByRow(row => $"s{row % 3}") };

    /// <summary>
    /// Two 2 × 2 tables, each with an odds ratio of 4 and a visit of its own. The information is the sum of Woolf's.
    /// </summary>
    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Tables_with_one_odds_ratio_give_it_whatever_their_baselines(BackendKind backend)
    {
        double[] counts = [100, 300, 200, 150, 500, 100, 800, 40];
        var cohort = new Cohort([0, 1, 0, 1, 0, 2, 0, 2], [1, Inf, 1, Inf, 2, Inf, 2, Inf], [])
        {
            Covariates = [new("x", [0, 0, 1, 1, 0, 0, 1, 1])],
            Weights = counts,
            Strata = ["a", "a", "a", "a", "b", "b", "b", "b"],
        };
        FitResult fit = Survival.Fit(cohort, Options("po") with { Backend = TestBackends.Require(backend) });
        double information = counts.Chunk(4).Sum(table => 1 / table.Sum(count => 1 / count));
        Assert.Equal(Math.Log(4), fit.Coefficients[0].Estimate, 1e-7);
        Assert.Equal(1 / Math.Sqrt(information), Errors(fit)[0], 2e-4);
        Assert.Equal(0.75, SurvivalAt(fit.ForStratum("a"), 1, new Covariate("x", [0])), 1e-7);
        Assert.Equal(40.0 / 840, SurvivalAt(fit.ForStratum("b"), 2, new Covariate("x", [1])), 1e-7);
        Assert.Equal([(750, 300), (1440, 1300)], fit.Strata.Select(stratum => (stratum.Subjects, stratum.Events)));
    }

    [Theory]
    [InlineData("ph", SolverKind.Newton, false)]
    [InlineData("ph", SolverKind.Em, false)]
    [InlineData("ph", SolverKind.Newton, true)]
    [InlineData("log:0.5", SolverKind.Newton, true)]
    public void A_stratum_that_repeats_another_doubles_the_information(
        string transform,
        SolverKind solver,
        bool history
    )
    {
        Cohort once = StepCohorts.Draw(8, 400, [0.6], exact: 0.2, grid: 0.25, entry: true);
        once = once with { Ids = once.ByRow(row => $"{row}") };
        Cohort twice = once.Twice();
        twice = twice with { Ids = [.. once.Ids, .. once.Ids], Strata = twice.ByRow(row => $"{row / once.Count}") };
        FitOptions options = Options(transform) with { Solver = solver };
        FitResult expected = Survival.Fit(history ? once.WithChangingCovariate() : once, options);
        FitResult fit = Survival.Fit(history ? twice.WithChangingCovariate() : twice, options);
        Assert.Equal(2 * expected.LogLikelihood, fit.LogLikelihood, 1e-6);
        Cohorts.AssertClose(expected.Estimates(), fit.Estimates(), 1e-6);
        Cohorts.AssertClose(Errors(expected).Select(error => error / Math.Sqrt(2)), Errors(fit), 3e-4);
    }

    [Theory]
    [InlineData("ph")]
    [InlineData("po")]
    public void The_baseline_takes_up_an_offset_of_the_stratum_and_a_coefficient_its_own(string transform)
    {
        Cohort plain = Stratified with { TruncateLeft = null };
        IReadOnlyList<double> x = plain.Covariates[0].Values;
        var offset = new Covariate("o", plain.ByRow(row => 1e6 + 40 * (row % 3) + 2 * x[row]));
        FitResult expected = Survival.Fit(plain, Options(transform));
        FitResult fit = Survival.Fit(plain with { Offset = offset }, Options(transform));
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-6);
        Cohorts.AssertClose([expected.Estimates()[0] - 2, expected.Estimates()[1]], fit.Estimates(), 1e-6);
        Cohorts.AssertClose(Errors(expected), Errors(fit), 1e-5);
        Covariate[] subject = [new("x1", [2]), new("x2", [1]), new("o", [1e6 + 80 + 4])];
        Assert.Equal(
            SurvivalAt(expected.ForStratum("s2"), 1, subject),
            SurvivalAt(fit.ForStratum("s2"), 1, subject),
            1e-6
        );
    }

    [Fact]
    public void An_offset_at_a_coefficients_estimate_leaves_the_rest_as_they_were()
    {
        Cohort cohort = (Sample with { Ids = Sample.ByRow(row => $"{row}") }).WithChangingCovariate();
        FitResult full = Survival.Fit(cohort, Options());
        var offset = new Covariate("o", [.. cohort.Covariates[0].Values.Select(x => x * full.Estimates()[0] - 500)]);
        FitResult fit = Survival.Fit(cohort with { Covariates = [cohort.Covariates[1]], Offset = offset }, Options());
        Assert.Equal(full.LogLikelihood, fit.LogLikelihood, 1e-6);
        Cohorts.AssertClose(full.Estimates()[1..], fit.Estimates(), 1e-6);
    }

    [Fact]
    public void Strata_with_no_event_or_no_survivor_or_one_row_change_nothing()
    {
        int count = Stratified.Count;
        Cohort more = Stratified.Take([.. Enumerable.Range(0, count), 0, 1, 2, 3, 4]) with
        {
            Left = [.. Stratified.Left, 1, 2, 0, 0, 1],
            Right = [.. Stratified.Right, Inf, Inf, 1, 2, 2],
            TruncateLeft = [.. Stratified.TruncateLeft!, 0, 0, 0, 0, 0],
            Strata = [.. Stratified.Strata!, "no event", "no event", "no survivor", "no survivor", "one row"],
        };
        more = more.With("only there", row => row < count ? 0 : row).With("level", row => row < count ? row % 3 : 7);
        FitResult expected = Survival.Fit(Stratified, Options());
        FitResult fit = Survival.Fit(more, Options());
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-7);
        Cohorts.AssertClose([.. expected.Estimates(), double.NaN, double.NaN], fit.Estimates(), 1e-7);
        Assert.Equal(Errors(expected)[0], fit.Coefficients[0].StandardError!.Value, 1e-5);
        AssertWarns("'no event', 'no survivor', 'one row'", fit.Warnings);
        AssertWarns("only there, level", fit.Warnings);
        Covariate[] subject = [new("x1", [1]), new("x2", [0])];
        Assert.Equal(1, SurvivalAt(fit.ForStratum("no event"), 2, subject));
        Assert.Equal(0, SurvivalAt(fit.ForStratum("no survivor"), 2, subject));
    }

    [Fact]
    public void Small_strata_earn_a_warning_and_one_for_each_row_is_refused()
    {
        Cohort InStrataOf(int size) => Sample with { Strata = Sample.ByRow(row => $"{row / size}") };
        AssertWarns("strata are small", Survival.Fit(InStrataOf(10), Options()).Warnings);
        Assert.DoesNotContain(Survival.Fit(InStrataOf(120), Options()).Warnings, text => text.Contains("small"));
        AssertRefused("No stratum has both", () => Survival.Fit(InStrataOf(1), Options()));
    }

    /// <summary>
    /// Most replicates and some folds leave a stratum of three rows with no weight, or with no event.
    /// </summary>
    [Theory]
    [InlineData(BackendKind.Cpu, 3)]
    [InlineData(BackendKind.OpenCL, 1)]
    public void Folds_and_replicates_may_empty_a_stratum_on_any_back_end(BackendKind backend, int threads)
    {
        Cohort cohort = Sample with
        {
            Strata = Sample.ByRow(row => row < 24 ? $"small {row / 3}" : $"large {row % 2}"),
            Offset = new("o", Sample.ByRow(row => Math.Sin(row) / 3)),
            Clusters = Sample.ByRow(row => $"{row / 3}"),
        };
        var options = new SelectOptions
        {
            Model = new TransformationModel(),
            Backend = BackendKind.Cpu,
            Threads = 1,
            Lambdas = [0.1, 0.03, 0.01],
            Folds = 3,
            Bootstrap = 8,
        };
        FitResult expected = Survival.Select(cohort, options);
        FitResult fit = Survival.Select(
            cohort,
            options with
            {
                Backend = TestBackends.Require(backend),
                Threads = threads,
            }
        );
        static double[] Criteria(FitResult fit) =>
            [.. fit.Selection!.Path.Select(point => point.CrossValidation!.Value)];
        Assert.Equal(0, fit.Bootstrap!.Failed);
        Assert.Equal(3, Criteria(fit).Count(double.IsFinite));
        Cohorts.AssertClose(Criteria(expected), Criteria(fit), backend == BackendKind.Cpu ? 0 : 1e-3);
        Cohorts.AssertClose(Errors(expected), Errors(fit), backend == BackendKind.Cpu ? 0 : 1e-4);
    }

    [Fact]
    public void Every_fit_with_many_uneven_strata_is_the_oracles_maximum()
    {
        List<string> faults = [];
        foreach (int seed in Fuzz.Seeds(Fuzz.Rounds(24)))
        {
            if (Fault(seed) is { } fault)
                faults.Add($"{seed}: {fault}");
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    private static string? Fault(int seed)
    {
        var random = new RandomSource(seed);
        bool odds = seed % 3 == 0;
        Cohort cohort = StepCohorts.Draw(
            seed,
            200 + random.Index(800),
            [0.5, -0.5],
            visits: 1 + random.Index(6),
            exact: 0.3 * random.Index(3),
            grid: 0.125 * random.Index(2),
            entry: !odds && random.Bernoulli(0.5),
            transform: odds ? "po" : "ph"
        );
        int strata = 2 + random.Index(cohort.Count / 10);
        cohort = cohort with
        {
            Strata = cohort.ByRow(_ => $"{(int)(strata * Math.Pow(random.Uniform(), 3))}"),
            Offset = new("o", cohort.ByRow(_ => random.Normal(100, 0.5))),
            Weights = seed % 4 == 0 ? cohort.ByRow(_ => 1.0 + random.Index(5)) : null,
        };
        using var job = new Job(new CpuBackend(1));
        var transform = odds ? Transform.ProportionalOdds : Transform.ProportionalHazards;
        var data = IntervalData.From(cohort, job);
        var likelihood = new TransformationLikelihood(data, transform, ProfileVariance.SecondDifferences, job);
        FitResult fit = Estimator.Fit(likelihood, new(), job, out Solution solution);
        if (!fit.Converged || fit.Warnings.Any(warning => warning.Contains("irregular", StringComparison.Ordinal)))
            return string.Join(" ", fit.Warnings);

        // A saved baseline ends at its first infinite jump, so the jumps come from the solver.
        double[] jumps = likelihood.SolveAt(job.Workspace, [solution.Parameters], StepSolver.FineTolerance).Jumps(0);
        Cohort withOffset = cohort with { Covariates = [.. cohort.Covariates, cohort.Offset] };
        StepOracle Oracle(StratumRows rows, int stratum)
        {
            double factor = Math.Exp(likelihood.PredictorAtMeans(stratum, solution.Parameters));
            var own = Enumerable
                .Range(0, rows.Grid.Count)
                .ToDictionary(k => rows.Grid.Rights[k], k => factor * jumps[rows.EarlierJumps + 1 + k]);
            Cohort members = withOffset.Take(rows.Positions.Select(row => data.Rows[row]));
            return new(members, odds, [.. fit.Coefficients, fit.Offset!], own, cohort.Weights?.Average());
        }

        StepOracle[] oracles = [.. likelihood.Problem.ByStratum.Select(Oracle)];
        double logLikelihood = oracles.Sum(oracle => oracle.LogLikelihood);
        return Math.Abs(logLikelihood - fit.LogLikelihood) < 1e-6
            ? StepOracle.Fault(oracles, fit.Coefficients.Count)
            : $"the log-likelihood is {logLikelihood}, not {fit.LogLikelihood}";
    }
}
