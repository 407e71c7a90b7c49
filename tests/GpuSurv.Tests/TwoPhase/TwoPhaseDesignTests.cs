using GpuSurv.Engine.Samples;
using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace GpuSurv.Tests;

/// <summary>Clusters, sampling weights, an offset and strata in the two-phase model.</summary>
public sealed class TwoPhaseDesignTests
{
    private static readonly TwoPhaseModel Simple = new() { Cuts = [12], RateCuts = [8] };

    [Theory]
    [InlineData(BackendKind.Cpu, TwoPhaseEstimation.Joint)]
    [InlineData(BackendKind.Cpu, TwoPhaseEstimation.TwoStage)]
    [InlineData(BackendKind.OpenCL, TwoPhaseEstimation.Joint)]
    public void The_sandwich_is_that_of_numerical_scores(BackendKind backend, TwoPhaseEstimation estimation)
    {
        CountData plain = WithOneCovariate(PhaseData.Draw(60));
        double[] weights = BySubject(plain, subject => 1.0 + subject % 2);
        CountData data = plain with
        {
            Clusters = BySubject(plain, subject => $"{subject % 20}"),
            SamplingWeights = weights,
        };
        FitResult fit = data.Fit(Simple with { Estimation = estimation }, new() { Backend = backend });

        // Repeating a subject stands for its weight of 2.
        CountData Weighted(IEnumerable<int> rows) => Doubled(plain.Rows(rows), subject => subject % 2 == 1);
        var whole = new PhaseOracle(Weighted(Enumerable.Range(0, plain.Ids.Count)), fit);
        int[] all = [.. Enumerable.Range(0, whole.Estimate.Length)];
        Func<double[], double> Equation(PhaseOracle oracle, int j) =>
            estimation == TwoPhaseEstimation.TwoStage && oracle.OnsetParameters.Contains(j)
                ? oracle.IntervalLogLikelihood
                : oracle.LogLikelihood;
        Dense inverse = Dense
            .Build.DenseOfRowVectors(all.Select(j => whole.Information(Equation(whole, j), [j], all).Row(0)))
            .Inverse();
        Dense meat = Dense.Build.Dense(all.Length, all.Length);
        foreach (var rows in Enumerable.Range(0, plain.Ids.Count).GroupBy(row => data.Clusters![row]))
        {
            var cluster = new PhaseOracle(Weighted(rows), fit);
            double At(int j, double step) => Equation(cluster, j)(PhaseOracle.Moved(cluster.Estimate, j, step));
            var score = Vector<double>.Build.Dense(all.Length, j => (At(j, 1e-5) - At(j, -1e-5)) / 2e-5);
            meat += score.OuterProduct(score);
        }

        Vector<double> expected = (inverse * meat * inverse.Transpose()).Diagonal().PointwiseSqrt();
        Cohorts.AssertClose(expected, Errors(fit), 2e-5);
        Assert.Equal((60, 20), (fit.Subjects, fit.Sandwich!.Units));
    }

    [Fact]
    public void The_sandwich_covers_when_subjects_are_sampled_by_their_counts()
    {
        int cohorts = Fuzz.Rounds(100);
        double[] truth = [0.5, 0.5, -0.5, -0.5];
        double[] covered = new double[truth.Length];
        for (int seed = 0; seed < cohorts; seed++)
        {
            CountData whole = PhaseData.Draw(800, seed);
            var totals = whole.Ids.Zip(whole.Counts[0].Values).ToLookup(visit => visit.First, visit => visit.Second);
            double Chance(string id) => totals[id].Sum() > 20 ? 1 : 0.4;
            var random = new RandomSource(seed, stream: 1);
            HashSet<string> kept = [.. totals.Select(own => own.Key).Where(id => random.Bernoulli(Chance(id)))];
            CountData data = whole.Rows(
                Enumerable.Range(0, whole.Ids.Count).Where(row => kept.Contains(whole.Ids[row]))
            );
            FitResult fit = (data with { SamplingWeights = [.. data.Ids.Select(id => 1 / Chance(id))] }).Fit(Simple);
            foreach ((int j, Coefficient effect) in fit.Coefficients.Index())
                covered[j] += effect.Lower < truth[j] && truth[j] < effect.Upper ? 1.0 / cohorts : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine(string.Join(", ", covered.Select(share => $"{share:F3}")));
        double slack = Math.Max(0.02, 3 * Math.Sqrt(0.95 * 0.05 / cohorts));
        Assert.All(covered, share => Assert.InRange(share, 0.95 - slack, 0.95 + slack));
    }

    [Fact]
    public void An_offset_enters_the_onset_however_far_it_is_from_zero()
    {
        CountData data = PhaseData.Draw(100);
        CountData shifted = data with { Offset = new("known", [.. data.Covariates[0].Values.Select(x => 40 + x / 4)]) };
        FitResult plain = data.Fit(Simple);
        FitResult fit = shifted.Fit(Simple);
        Cohorts.AssertClose(plain.Estimates(), fit.Estimates().Select((beta, j) => j == 0 ? beta + 0.25 : beta), 1e-7);
        Assert.Equal(Math.Log(plain.TwoPhase!.Rates[0].Estimate), Math.Log(fit.TwoPhase!.Rates[0].Estimate) + 40, 1e-7);
        Assert.Equal(plain.TwoPhase.Rates[2].Estimate, fit.TwoPhase.Rates[2].Estimate, 1e-7);
        var options = new PredictOptions { Times = [20] };
        Covariate[] subject = [new("x1", [1]), new("x2", [0]), new("known", [40.25])];
        double Count(FitResult model) => model.Predict(subject, options).Subjects[0].ExpectedCounts[0].Upper!.Value;
        Assert.Equal(Count(plain), Count(fit), 1e-5);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Strata_maximise_the_sum_of_their_likelihoods(BackendKind backend)
    {
        CountData plain = WithOneCovariate(PhaseData.Draw(75));
        CountData data = plain with { Strata = BySubject(plain, subject => subject % 5 < 2 ? "a" : "b") };
        FitResult fit = data.Fit(Simple, new() { Backend = backend });
        Assert.True(fit.Converged);
        PhaseOracle OracleOf(Stratum stratum) =>
            new(
                data.Rows(Enumerable.Range(0, data.Ids.Count).Where(row => data.Strata![row] == stratum.Name)),
                fit.ForStratum(stratum.Name)
            );
        PhaseOracle[] oracles = [.. fit.Strata.Select(OracleOf)];
        Assert.Equal(oracles.Sum(oracle => oracle.LogLikelihood(oracle.Estimate)), fit.LogLikelihood, 1e-6);

        // The two coefficients, and then each stratum's four log rates.
        int[] own = [.. Enumerable.Range(0, 6)];
        Dense information = Dense.Build.Dense(10, 10);
        double[] gradient = new double[10];
        foreach ((int stratum, PhaseOracle oracle) in oracles.Index())
        {
            int Place(int j) => j < 2 ? j : j + 4 * stratum;
            foreach (
                (int j, int k, double value) in oracle.Information(oracle.LogLikelihood, own, own).EnumerateIndexed()
            )
                information[Place(j), Place(k)] += value;
            foreach (int j in own)
                gradient[Place(j)] += oracle.Slope(j);
        }

        Cohorts.AssertClose(new double[10], gradient, 1e-4);
        double[] errors = [.. Errors(fit.ForStratum("a")), .. Errors(fit.ForStratum("b")).Skip(2)];
        Cohorts.AssertClose(information.Inverse().Diagonal().PointwiseSqrt(), errors, 2e-5);
    }

    [Theory]
    [InlineData(1, 1200)]
    [InlineData(3, 100)]
    public void Strata_that_are_copies_within_clusters_give_the_robust_fit_of_one(int copies, int subjects)
    {
        CountData data = PhaseData.Draw(subjects);
        FitResult once = data.Fit(Simple, new() { Robust = true });
        CountData copied = Copies(data, copies);
        copied = copied with { Strata = [.. copied.Ids.Select(id => id.Split('/')[1])] };
        FitResult fit = copied.Fit(Simple);
        PhaseData.AssertSame(once, fit, 1e-7);
        Cohorts.AssertClose(Errors(once), Errors(fit.ForStratum($"{copies - 1}")), 1e-6);
    }

    [Fact]
    public void Strata_with_no_onset_or_no_later_event_spoil_neither_a_fit_nor_a_selection()
    {
        CountData plain = PhaseData.Draw(200);
        var totals = plain.Ids.Zip(plain.Counts[0].Values).ToLookup(visit => visit.First, visit => visit.Second);
        string StratumOf(int subject) =>
            (totals[$"{subject}"].Sum(), subject % 2) switch
            {
                (0, 0) => "quiet",
                (1, _) => "once",
                _ => $"s{subject % 3}",
            };
        CountData data = plain with { Strata = BySubject(plain, StratumOf) };
        int[] others = [.. Enumerable.Range(0, data.Ids.Count).Where(row => data.Strata![row] != "quiet")];
        FitResult fit = data.Fit(Simple);
        PhaseData.AssertSame(
            (data.Rows(others) with { Strata = [.. others.Select(row => data.Strata![row])] }).Fit(Simple),
            fit,
            1e-6
        );
        Assert.Contains(fit.Warnings, warning => warning.Contains("'quiet'", StringComparison.Ordinal));
        Assert.All(fit.ForStratum("once").TwoPhase!.RateAtMeans.Rates.Take(1), rate => Assert.Equal(0, rate));

        var options = new SelectOptions
        {
            Lambdas = [0.3, 0.1, 0.001],
            Folds = 3,
            Bootstrap = 6,
            Robust = true,
        };
        FitResult selected = data.Fit(Simple, options);
        Assert.Equal((0.001, 0), (selected.Selection!.Lambda, selected.Bootstrap!.Failed));
        Cohorts.AssertClose(fit.Estimates(), selected.Estimates(), 0.02);
        Assert.Throws<InputException>(() => data.Fit(Simple with { Estimation = TwoPhaseEstimation.TwoStage }));
    }

    [Fact]
    public void Copies_within_a_cluster_earn_no_more_pieces_of_the_rate()
    {
        CountData data = PhaseData.Draw(80, seed: 3);
        var model = new TwoPhaseModel { Cuts = [12] };
        static int Pieces(FitResult fit) => fit.TwoPhase!.RateAtMeans.Rates.Count;
        CountData copied = Copies(data, 15);
        Assert.Equal(4, Pieces(data.Fit(model)));
        Assert.Equal(4, Pieces(copied.Fit(model)));
        Assert.True(Pieces((copied with { Clusters = null }).Fit(model)) > 4);
    }

    [Fact]
    public void A_subject_has_one_stratum_cluster_and_sampling_weight()
    {
        CountData data = PhaseData.Draw(30);
        string[] byVisit = [.. data.Times.Select(time => time < 25 ? "early" : "late")];
        void Refused(string what, CountData faulty) =>
            Assert.Contains(
                $"the {what} of subject",
                Assert.Throws<InputException>(() => faulty.Fit()).Message,
                StringComparison.Ordinal
            );
        Refused("stratum", data with { Strata = byVisit });
        Refused("cluster", data with { Clusters = byVisit });
        Refused("sampling weight", data with { SamplingWeights = data.Times });
    }

    private static CountData WithOneCovariate(CountData data) => data with { Covariates = [data.Covariates[0]] };

    private static T[] BySubject<T>(CountData data, Func<int, T> value) =>
        [.. Enumerable.Range(0, data.Ids.Count).Select(row => value(data.Subject(row)))];

    /// <summary>Those of the coefficients, and then of the log rates for covariates at zero.</summary>
    private static IEnumerable<double> Errors(FitResult fit) =>
        fit
            .Coefficients.Select(c => c.StandardError!.Value)
            .Concat(fit.TwoPhase!.Rates.Select(rate => rate.StandardError!.Value / rate.Estimate));

    private static CountData Doubled(CountData data, Func<int, bool> isDoubled)
    {
        int[] again = [.. Enumerable.Range(0, data.Ids.Count).Where(row => isDoubled(data.Subject(row)))];
        CountData both = data.Rows([.. Enumerable.Range(0, data.Ids.Count), .. again]);
        return both with { Ids = [.. data.Ids, .. again.Select(row => $"{data.Ids[row]} again")] };
    }

    /// <summary>A subject's copies form a cluster, and have the ids "subject/copy".</summary>
    private static CountData Copies(CountData data, int copies)
    {
        CountData copied = data.Rows(Enumerable.Range(0, copies * data.Ids.Count).Select(row => row / copies));
        return copied with { Clusters = copied.Ids, Ids = [.. copied.Ids.Select((id, row) => $"{id}/{row % copies}")] };
    }
}
