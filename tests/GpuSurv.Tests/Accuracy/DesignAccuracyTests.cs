using GpuSurv.Analyses.Accuracy;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using static GpuSurv.Tests.AccuracyData;

namespace GpuSurv.Tests;

/// <summary>Accuracy with strata, an offset, clusters and sampling weights.</summary>
public sealed class DesignAccuracyTests(ITestOutputHelper output)
{
    private static readonly FitResult Truth = Model(Weibull, ("x", 0.8));

    [Fact]
    public void An_offset_counts_as_a_covariate_whose_coefficient_is_one()
    {
        Cohort cohort = Joint(300, 1).Cohort;
        FitResult model = Model(Weibull) with { Offset = Coefficient.OfOffset("known", 500) };
        Cohort moved = cohort with
        {
            Covariates = [],
            Offset = new("known", [.. X(cohort).Select(x => 500 + 0.8 * x)]),
        };
        AssertClose(Numbers(Truth, cohort, At(1, 2)), Numbers(model, moved, At(1, 2)), 1e-7);
    }

    [Theory]
    [InlineData(BackendKind.Cpu)]
    [InlineData(BackendKind.OpenCL)]
    public void Strata_with_proportional_baselines_count_as_a_covariate(BackendKind backend)
    {
        const double Effect = 0.6;
        Cohort cohort = Joint(400, 2, dropOut: 0.1, coarse: true).Cohort;
        double[] second = [.. Enumerable.Range(0, cohort.Count).Select(row => row % 3 == 0 ? 1.0 : 0)];
        Cohort plain = cohort with { Covariates = [.. cohort.Covariates, new("second", second)] };
        Cohort stratified = cohort with { Strata = [.. second.Select(value => value == 1 ? "B" : "A")] };
        AssessOptions options = At(0.7, 2) with { Backend = TestBackends.Require(backend), AfterEvent = true };
        Assessment expected = Survival.Assess(Model(Weibull, ("x", 0.8), ("second", Effect)), plain, options);
        Assessment actual = Survival.Assess(Stratified(Weibull, Weibull.Shift(Effect)), stratified, options);

        // Each stratum has a time grid of its own, which moves the weights within the rule's error.
        AssertClose(expected.Landmarks.Numbers(), actual.Landmarks.Numbers(), 2e-4);
        IEnumerable<double> Curve(Assessment result) =>
            result.Landmarks[0].By(AccuracyEstimator.Imputation).Roc.Select(point => point.Sensitivity);
        AssertClose(Curve(expected), Curve(actual), 1e-9);
    }

    [Fact]
    public void Crossing_baselines_are_ranked_afresh_at_each_landmark()
    {
        // Stratum A has the higher risk by time 1 and the lower by time 3. Its subjects have the event at 0.5 and
        // never, and those of B at 2, 2 and never.
        const double Never = double.PositiveInfinity;
        FitResult model = Stratified(new PiecewiseBaseline([1], [0.5, 0.1]), new PiecewiseBaseline([1], [0.1, 0.8]));
        var cohort = new Cohort([0.5, 4, 2, 2, 4], [0.5, Never, 2, 2, Never], [new("x", new double[5])])
        {
            Strata = ["A", "A", "B", "B", "B"],
        };
        var landmarks = Survival.Assess(model, cohort, At(1, 3)).Landmarks;
        AssertClose(
            [3.5 / 4, 3.5 / 6],
            landmarks.Select(at => at.By(AccuracyEstimator.Unweighted).Auc.Estimate),
            1e-15
        );
    }

    [Fact]
    public void Sampling_weights_give_the_estimates_of_frequencies_at_any_scale_and_leave_the_counts_alone()
    {
        Cohort cohort = Joint(300, 3).Cohort;
        double[] weights = [.. cohort.Right.Select(right => double.IsFinite(right) ? 1.0 : 4)];
        AssessOptions options = At(1, 2) with { Bootstrap = 10 };
        Assessment Sampled(double scale) =>
            Survival.Assess(
                Truth,
                cohort with
                {
                    SamplingWeights = [.. weights.Select(weight => scale * weight)],
                },
                options
            );
        Assessment sampled = Sampled(1);
        AssertClose(Numbers(Truth, cohort with { Weights = weights }, At(1, 2)), sampled.Landmarks.Numbers(), 1e-7);
        AssertClose(Errors(sampled), Errors(Sampled(1e-5)), 1e-9);

        Assessment plain = Survival.Assess(Truth, cohort, At(1, 2));
        Assert.Equal((300, plain.Landmarks[0].KnownFree), (sampled.Subjects, sampled.Landmarks[0].KnownFree));
        Assert.True(sampled.Landmarks[0].Weights!.EffectiveSize < plain.Landmarks[0].Weights!.EffectiveSize);
        Assert.Null(sampled.VisitCoefficients![0].StandardError);
    }

    [Fact]
    public void Copies_within_a_cluster_add_no_precision()
    {
        Cohort cohort = Joint(150, 4).Cohort;
        int[] rows = [.. Enumerable.Range(0, cohort.Count)];
        Cohort Clustered(int[] taken) => Take(cohort, taken) with { Clusters = [.. taken.Select(row => $"{row}")] };
        AssessOptions options = At(1) with { Bootstrap = 20 };
        Assessment once = Survival.Assess(Truth, Clustered(rows), options);
        AssertClose(
            Errors(once),
            Errors(Survival.Assess(Truth, Clustered([.. rows, .. rows, .. rows]), options)),
            1e-6
        );
    }

    [Fact]
    public void Outer_folds_take_whole_clusters()
    {
        Cohort cohort = Joint(120, 5).Cohort with
        {
            Clusters = [.. Enumerable.Range(0, 120).Select(row => $"{row / 4}")],
        };
        using var job = new Job(new CpuBackend(1));
        var selection = new SelectOptions { Lambdas = [0.01] };
        var whole = new ValidationSample(cohort, At(1), job);
        (ValidationSample sample, Forecast forecast) = OuterFolds.Predict(
            selection.Model.Family,
            whole,
            selection,
            1,
            3,
            job
        );
        int ClustersIn(ForecastPart part) => sample.Column(cohort.Clusters, part.Subjects)!.Distinct().Count();
        Assert.Equal([10, 10, 10], forecast.Parts.Select(ClustersIn));
    }

    [Fact]
    public void Cross_validation_credits_strata_and_an_offset()
    {
        // The selection has no signal to find. It lies in the offset, or in the strata.
        Cohort cohort = Joint(600, 6, coarse: true).Cohort;
        double[] x = X(cohort);
        Cohort noise = cohort with { Covariates = [new("noise", [.. x.Select((_, row) => Math.Sin(row))])] };
        double Auc(Cohort data) =>
            Survival
                .CrossValidate(data, new() { Lambdas = [0.05] }, At(1), 3)
                .Landmarks[0]
                .By(AccuracyEstimator.Aipw)
                .Auc.Estimate;
        double truth = Survival.Assess(Truth, cohort, At(1)).Landmarks[0].By(AccuracyEstimator.Aipw).Auc.Estimate;
        Assert.Equal(0.5, Auc(noise), 0.06);
        Assert.Equal(truth, Auc(noise with { Offset = new("known", [.. x.Select(value => 0.8 * value)]) }), 0.02);
        Assert.Equal(truth, Auc(noise with { Strata = [.. x.Select(value => $"{value}")] }), 0.02);
    }

    [Fact]
    public void What_no_model_uses_or_a_model_lacks_is_refused()
    {
        Cohort cohort = Joint(60, 7).Cohort;
        string[] strata = [.. X(cohort).Select((_, row) => row == 9 ? "C" : "A")];
        FitResult stratified = Stratified(Weibull, Weibull);
        void Refused(string cause, Func<object> run) =>
            Assert.Contains(cause, Assert.Throws<InputException>(run).Message);
        Assessment Assess(FitResult model, Cohort data) => Survival.Assess(model, data, At(1));
        Refused("no assessed model has", () => Assess(Truth, cohort with { Strata = strata }));
        Refused("offset 'known', but no", () => Assess(Truth, cohort with { Offset = new("known", X(cohort)) }));
        Refused("the model's offset", () => Assess(Truth with { Offset = Coefficient.OfOffset("known", 0) }, cohort));
        Refused("stratum must be given", () => Assess(stratified, cohort));
        Refused("Row 10: The model has no baseline for the stratum 'C'", () =>
            Assess(stratified, cohort with { Strata = strata })
        );
        Refused("nobody is left in the stratum 'C'", () =>
            Survival.CrossValidate(cohort with { Strata = strata }, new() { Lambdas = [0.05] }, At(1))
        );
        FitResult By(string column) => stratified with { StrataColumns = [column] };
        Refused("different columns", () =>
            Survival.AssessPair(By("site"), By("sex"), cohort with { Strata = strata }, At(1))
        );
    }

    /// <summary>GPUSURV_FUZZ_ROUNDS sets the number of cohorts.</summary>
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Bootstrap_intervals_cover_with_clusters_and_with_sampling_weights(bool clustered)
    {
        // The true values are those of a large cohort in which everybody is sampled, and which has exact times.
        const AccuracyEstimator Estimator = AccuracyEstimator.Unweighted;
        AccuracyEstimate truth = Survival
            .Assess(Truth, Families(40_000, -1) with { Clusters = null }, At(1))
            .Landmarks[0]
            .By(Estimator);
        int cohorts = Fuzz.Rounds(50);
        AccuracyEstimate Estimate(int seed)
        {
            Cohort cohort = clustered ? Families(100, seed) : CaseCohort(seed);
            return Survival
                .Assess(Truth, cohort, At(1) with { Bootstrap = 200, Seed = seed })
                .Landmarks[0]
                .By(Estimator);
        }

        AccuracyEstimate[] estimates = [.. Enumerable.Range(0, cohorts).Select(Estimate)];
        double Coverage(Func<AccuracyEstimate, AccuracyMeasure> of) =>
            estimates
                .Select(of)
                .Average(measure => measure.Lower <= of(truth).Estimate && of(truth).Estimate <= measure.Upper ? 1 : 0);
        double[] coverages = [Coverage(each => each.Brier), Coverage(each => each.Auc)];
        output.WriteLine($"Clusters {clustered}: Brier score {coverages[0]:P1}, AUC {coverages[1]:P1}");
        double slack = 0.01 + 3 * Math.Sqrt(0.95 * 0.05 / cohorts);
        Assert.All(coverages, coverage => Assert.InRange(coverage, 0.95 - slack, 0.95 + slack));
    }

    private static double[] X(Cohort cohort) => [.. cohort.Covariates[0].Values];

    private static double[] Numbers(FitResult model, Cohort cohort, AssessOptions options) =>
        Survival.Assess(model, cohort, options).Landmarks.Numbers();

    private static double[] Errors(Assessment result) =>
        result.Landmarks.Numbers(measure => measure.StandardError!.Value);

    private static FitResult Stratified(Baseline first, Baseline second)
    {
        Stratum[] strata = [new("A", 1, 1) { BaselineAtMeans = first }, new("B", 1, 1) { BaselineAtMeans = second }];
        return StratifiedFit.Split(Truth, strata, _ => []);
    }

    /// <summary>Relatives share most of their covariate and of their luck, and each follows the true model.</summary>
    private static Cohort Families(int families, int seed, int size = 4)
    {
        var random = new RandomSource(seed, 0);
        double[] Correlated()
        {
            double[] shared = [.. Enumerable.Range(0, families).Select(_ => random.Normal(0, 0.8))];
            return [.. Enumerable.Range(0, families * size).Select(row => shared[row / size] + random.Normal(0, 0.6))];
        }

        static double TimeOf(double x, double luck) =>
            Math.Pow(-LogTails.Normal(luck) / Math.Exp(0.8 * x), 1 / Weibull.Shape) / Weibull.Rate;
        double[] x = Correlated();
        double[] times = [.. x.Zip(Correlated(), TimeOf)];
        return new(times, times, [new("x", x)]) { Clusters = [.. x.Select((_, row) => $"{row / size}")] };
    }

    /// <summary>All who have the event by the landmark, and a quarter of the rest.</summary>
    private static Cohort CaseCohort(int seed)
    {
        Cohort whole = Families(600, seed, size: 1);
        var random = new RandomSource(seed, 1);
        Cohort sample = Take(
            whole,
            Enumerable.Range(0, whole.Count).Where(row => whole.Right[row] <= 1 || random.Bernoulli(0.25))
        );
        return sample with { SamplingWeights = [.. sample.Right.Select(time => time <= 1 ? 1.0 : 4)] };
    }
}
