using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

/// <summary>
/// Simulations of the intervals under clusters and sampling weights. GPUSURV_FUZZ_ROUNDS sets the number of cohorts.
/// </summary>
public sealed class SandwichCoverageTests
{
    private const double Shape = 1.3;
    private const double End = 5;

    // A positive stable frailty with this index keeps the marginal hazards proportional (Hougaard 1986).
    private const double StableIndex = 0.5;

    internal static readonly double[] Effects = [0.5, -0.3];

    [Theory]
    [InlineData("clusters", "weibull")]
    [InlineData("clusters", "piecewise")]
    [InlineData("case-cohort", "weibull")]
    [InlineData("case-cohort", "piecewise")]
    public void The_sandwich_covers(string design, string model)
    {
        EventModel fitted = model == "weibull" ? new WeibullModel() : new PiecewiseModel();
        double[] ignoring = Simulate(design, fitted, replicates: 0, Fuzz.Rounds(300));
        Assert.True(ignoring[0] < 0.9, "Errors that ignore the design do no harm here, so the test shows nothing.");
    }

    [Theory]
    [InlineData("clusters")]
    [InlineData("case-cohort")]
    public void The_bootstrap_covers(string design) =>
        Simulate(design, new WeibullModel(), replicates: 400, Fuzz.Rounds(30) / 2);

    /// <summary>
    /// Asserts the coverages, and gives those of a fit that ignores clusters and takes weights for counts.
    /// </summary>
    private static double[] Simulate(string design, EventModel model, int replicates, int cohorts)
    {
        var options = new FitOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Model = model,
        };
        double[] covered = new double[3];
        double[] ignoring = new double[3];
        for (int seed = 0; seed < cohorts; seed++)
        {
            var random = new RandomSource(seed);
            Cohort cohort = design == "clusters" ? Families(random) : CaseCohort(random);
            double rate = design == "clusters" ? 0.2 : 0.02;
            Tally(covered, Survival.Fit(cohort, options with { Bootstrap = replicates, Seed = seed }), rate);
            Cohort plain = cohort with { Clusters = null, SamplingWeights = null, Weights = cohort.SamplingWeights };
            Tally(ignoring, Survival.Fit(plain, options), rate);
        }

        static string Percentages(double[] shares) => string.Join(", ", shares.Select(share => $"{100 * share:F1}"));
        TestContext.Current.TestOutputHelper!.WriteLine(
            $"{design}, {model.Family.Name}, {replicates} replicates, {cohorts} cohorts: x1, x2 and S(3) "
                + $"{Percentages(covered)}; ignoring the design {Percentages(ignoring)}"
        );
        double error = Math.Sqrt(0.95 * 0.05 / cohorts);
        double slack = Math.Max(0.02, 3 * error);
        Assert.All(covered, share => Assert.InRange(share, 0.95 - slack, 0.95 + slack));
        return ignoring;

        void Tally(double[] shares, FitResult fit, double rate)
        {
            Assert.True(fit.Converged);
            for (int j = 0; j < Effects.Length; j++)
                shares[j] += Share(fit.Coefficients[j].Lower, Effects[j], fit.Coefficients[j].Upper);
            PredictionResult predicted = fit.Predict(
                [new("x1", [0]), new("x2", [0])],
                new PredictOptions { Times = [3] }
            );
            PredictedValue survival = predicted.Subjects[0].Survival[0];
            shares[2] += Share(survival.Lower, Math.Exp(-Math.Pow(3 * rate, Shape)), survival.Upper);
        }

        double Share(double? lower, double truth, double? upper) => lower < truth && truth < upper ? 1.0 / cohorts : 0;
    }

    /// <summary>200 clusters of 1 to 8 who share a frailty and x1. Kendall's τ within a cluster is 0.5.</summary>
    internal static Cohort Families(RandomSource random)
    {
        List<Subject> subjects = [];
        for (int cluster = 0; cluster < 200; cluster++)
        {
            // With the index ½, the stable law is Lévy's.
            double frailty = 0.5 / Math.Pow(random.Normal(), 2);
            double shared = random.Index(2);
            int size = 1 + random.Index(8);
            for (int member = 0; member < size; member++)
            {
                double own = random.Normal();
                double predictor = Math.Log(frailty) + (Effects[0] * shared + Effects[1] * own) / StableIndex;
                double time = random.Weibull(Shape / StableIndex, 0.2, predictor);
                subjects.Add(Visit(time, random) with { X1 = shared, X2 = own, Cluster = $"{cluster}" });
            }
        }

        return Of(subjects) with
        {
            Clusters = [.. subjects.Select(subject => subject.Cluster)],
        };
    }

    /// <summary>
    /// Of 5,000 subjects, all who are seen to have the event, and the rest by chances that follow x1.
    /// </summary>
    internal static Cohort CaseCohort(RandomSource random)
    {
        List<Subject> subjects = [];
        for (int member = 0; member < 5000; member++)
        {
            double x1 = random.Index(2);
            double x2 = random.Normal();
            Subject subject = Visit(random.Weibull(Shape, 0.02, Effects[0] * x1 + Effects[1] * x2), random);
            double chance = double.IsFinite(subject.Right) ? 1 : 0.08 + 0.08 * x1;
            if (random.Bernoulli(chance))
                subjects.Add(subject with { X1 = x1, X2 = x2, Weight = 1 / chance });
        }

        return Of(subjects) with
        {
            SamplingWeights = [.. subjects.Select(subject => subject.Weight)],
        };
    }

    private static Subject Visit(double time, RandomSource random)
    {
        double[] visits = random.Times(5, 0, End);
        double left = visits.LastOrDefault(visit => visit < time);
        return new(left, visits.FirstOrDefault(visit => visit >= time, double.PositiveInfinity));
    }

    private static Cohort Of(List<Subject> subjects)
    {
        double[] Column(Func<Subject, double> value) => [.. subjects.Select(value)];
        Covariate[] covariates = [new("x1", Column(each => each.X1)), new("x2", Column(each => each.X2))];
        return new(Column(each => each.Left), Column(each => each.Right), covariates);
    }

    private sealed record Subject(double Left, double Right, double X1 = 0, double X2 = 0)
    {
        public string Cluster { get; init; } = "";

        public double Weight { get; init; } = 1;
    }
}
