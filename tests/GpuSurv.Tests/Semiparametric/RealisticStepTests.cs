using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class RealisticStepTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData("ph", 100)]
    [InlineData("po", 16)]
    [InlineData("marginal", 50)]
    [InlineData("curve", 100)]
    public void RealisticCohortsReachTheirMaximum(string model, int quickRounds)
    {
        int rounds = Fuzz.Rounds(quickRounds);
        var outcomes = Enumerable
            .Range(0, rounds)
            .Select(seed => (Seed: seed, Verdict: RealisticSteps.Judge(model, RealisticSteps.Draw(model, seed).Cohort)))
            .ToLookup(each => each.Verdict.Outcome, each => $"{each.Seed}: {each.Verdict.Detail}");
        output.WriteLine(string.Join(", ", outcomes.Select(kind => $"{kind.Key} {kind.Count()}")));
        Assert.Empty(outcomes[StepOutcome.Wrong]);
        Assert.True(
            outcomes[StepOutcome.Failed].Count() <= rounds / 1000,
            string.Join('\n', outcomes[StepOutcome.Failed])
        );
        Assert.InRange(outcomes[StepOutcome.Maximum].Count(), (model == "po" ? 0.4 : 0.85) * rounds, rounds);
    }

    /// <summary>
    /// 132 and 207 lost the baseline's level in a rejected step, 173 ended at a lower maximum, and the rest had no
    /// standard errors.
    /// </summary>
    [Theory]
    [InlineData("po", 132)]
    [InlineData("po", 173)]
    [InlineData("po", 207)]
    [InlineData("po", 722)]
    [InlineData("marginal", 145)]
    public void CohortsThatOnceFailedDoNot(string model, int seed) =>
        Assert.Contains(
            RealisticSteps.Judge(model, RealisticSteps.Draw(model, seed).Cohort).Outcome,
            new[] { StepOutcome.Maximum, StepOutcome.NoFiniteOptimum }
        );

    [Fact]
    public void TheOracleRejectsWhatIsNotAMaximum()
    {
        var cohort = new Cohort([0, 1], [1, double.PositiveInfinity], []);
        Assert.Null(
            new StepOracle(cohort, odds: false, [], new Dictionary<double, double> { [1] = Math.Log(2) }).Fault()
        );
        Assert.NotNull(new StepOracle(cohort, odds: false, [], new Dictionary<double, double> { [1] = 0.7 }).Fault());
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(true, 0)]
    [InlineData(true, 0.2)]
    public void ExtremeRisksAreFitted(bool lateEntry, double exactShare)
    {
        for (int seed = 0; seed < 8; seed++)
            Assert.Equal(StepOutcome.Maximum, RealisticSteps.Judge("ph", Skewed(seed, lateEntry, exactShare)).Outcome);
    }

    /// <summary>
    /// In a larger cohort, the jump that a row of extreme risk needs lies in other rows' intervals too.
    /// </summary>
    [Fact]
    public void ExtremeRisksAreFittedAlikeWithAHistory()
    {
        var options = new FitOptions { Model = new TransformationModel(), Threads = 1 };
        for (int seed = 0; seed < 4; seed++)
        {
            Cohort cohort = Skewed(seed, lateEntry: true, subjects: 5000, raisedShare: 0.02);
            Covariate last = cohort.Covariates[3];
            double[] starts = [.. cohort.Left.Select(_ => 0.0), .. cohort.Left.Select(left => left + 0.5)];
            var history = new CovariateHistory(
                [.. cohort.Ids!, .. cohort.Ids!],
                starts,
                [last with { Values = [.. last.Values, .. last.Values] }]
            );
            cohort = cohort with { Factors = [], Covariates = [.. cohort.Covariates.Take(3)] };
            FitResult whole = Survival.Fit(cohort with { Covariates = [.. cohort.Covariates, last] }, options);
            FitResult split = Survival.Fit(cohort with { History = history }, options);
            Assert.True(whole.Converged && split.Converged, $"seed {seed}");
            Assert.Equal(whole.LogLikelihood, split.LogLikelihood, 1e-6);
        }
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void LateEntryAndExtremeRisksAreResampled(BackendKind backend)
    {
        var options = new FitOptions
        {
            Model = new TransformationModel(),
            Backend = TestBackends.Require(backend),
            Bootstrap = 10,
        };
        FitResult fit = Survival.Fit(Skewed(1, lateEntry: true), options);
        Assert.Equal(0, fit.Bootstrap!.Failed);
        Cohorts.AssertClose(
            Survival.Fit(Skewed(1, lateEntry: true), new() { Model = options.Model }).Estimates(),
            fit.Estimates(),
            1e-6
        );
    }

    [Fact]
    public void LateEntryAndExtremeRisksAreSelectedAndScreened()
    {
        var model = new TransformationModel();
        for (int seed = 0; seed < 3; seed++)
        {
            Cohort cohort = Skewed(seed, lateEntry: true);
            FitResult selected = Survival.Select(cohort, new() { Model = model });
            Assert.Equal(100, selected.Selection!.Path.Count(point => double.IsFinite(point.CrossValidation!.Value)));

            // The null model's variance of a score for sex is that of the fit with sex.
            using var job = new Job(new CpuBackend(1));
            NullModel without = model.Family.FitNull(
                cohort with
                {
                    Covariates = [.. cohort.Covariates.Where(x => x.Name != "male")],
                },
                new(),
                job
            )!;
            double[] marker = Array.ConvertAll(without.Rows, row => cohort.Covariates[1].Values[row] - 0.5);
            double Dot(double[] values) => Cholesky.Dot(marker, values, marker.Length);
            double[] cross = Array.ConvertAll(without.Cross(0), Dot);
            double explained = cross
                .Select((a, j) => a * Cholesky.Dot(cross, without.NuisanceCovariance[j], cross.Length))
                .Sum();
            double variance = Dot([.. marker.Zip(without.Curvature(0, 0), (g, c) => g * c)]) - explained;
            Assert.Equal(
                1,
                Survival.Fit(cohort, new() { Model = model }).Coefficients[1].StandardError!.Value
                    * Math.Sqrt(variance),
                0.08
            );
        }
    }

    /// <summary>
    /// Some of those whose event came before their first visit get a value of crp in the hundreds, and a hazard ratio
    /// up to e^80 or more.
    /// </summary>
    private static Cohort Skewed(
        int seed,
        bool lateEntry,
        double exactShare = 0,
        int subjects = 400,
        double raisedShare = 0.2
    )
    {
        var scenario = new RealisticScenario(seed)
        {
            Subjects = subjects,
            RareShare = 0.15,
            Skew = 1.5,
            ExactShare = exactShare,
        };
        Cohort cohort = (lateEntry ? scenario with { AgeScale = true, LateEntry = true, Shape = 4 } : scenario)
            .Draw()
            .Cohort;
        var random = new RandomSource(seed, 9);
        bool IsEarly(int row) =>
            double.IsFinite(cohort.Right[row]) && cohort.Left[row] == (cohort.TruncateLeft?[row] ?? 0);
        double Raise(double value, int row) =>
            IsEarly(row) && random.Bernoulli(raisedShare) ? value + Math.Exp(random.Normal(5, 1.2)) : value;
        return cohort with
        {
            Covariates =
            [
                .. cohort.Covariates.Select(x => x.Name == "crp" ? x with { Values = [.. x.Values.Select(Raise)] } : x),
            ],
        };
    }
}
