using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

internal enum RealisticWeights
{
    None,

    /// <summary>Whole numbers from 1 to 5.</summary>
    Frequencies,

    /// <summary>Spread evenly over the powers of ten from 0.01 to 100.</summary>
    Sampling,
}

/// <summary>
/// A kind of cohort that users have. Start from <see cref="Any"/> or the defaults, change what a model needs, and draw.
/// </summary>
internal sealed record RealisticScenario(int Seed)
{
    public int Subjects { get; init; } = 1000;

    /// <summary>Time is age, and follow-up starts at 45 to 75. Otherwise it is years since onset.</summary>
    public bool AgeScale { get; init; }

    /// <summary>
    /// Only those free of the event at the start of follow-up are sampled. Otherwise an earlier event is left-censored.
    /// </summary>
    public bool LateEntry { get; init; }

    /// <summary>The Weibull shape of the baseline.</summary>
    public double Shape { get; init; } = 1.3;

    /// <summary>
    /// r of the transformation log(1 + rx)/r: 0 for proportional hazards and 1 for proportional odds.
    /// </summary>
    public double Transform { get; init; }

    /// <summary>The expected share of rows with an event.</summary>
    public double EventShare { get; init; } = 0.3;

    /// <summary>The share of subjects in the rare level, site=C.</summary>
    public double RareShare { get; init; } = 0.03;

    /// <summary>The standard deviation of the logarithm of the skewed covariate, crp.</summary>
    public double Skew { get; init; } = 1;

    /// <summary>The mean number of visits after the start of follow-up.</summary>
    public int Visits { get; init; } = 4;

    /// <summary>
    /// Entries and visits fall on multiples of this; 0 for continuous times. Exact event times are never rounded.
    /// </summary>
    public double Heaping { get; init; }

    /// <summary>The share of subjects who are watched all the time, and so have an exact event time.</summary>
    public double ExactShare { get; init; }

    /// <summary>The same for all rows of a cluster, and independent of the outcome.</summary>
    public RealisticWeights Weights { get; init; }

    /// <summary>Subjects in a cluster. Above 1, the cohort has cluster labels.</summary>
    public int ClusterSize { get; init; } = 1;

    /// <summary>Types of event, with a row each under the subject's id, and the same effects.</summary>
    public int Types { get; init; } = 1;

    /// <summary>
    /// The variance of a cluster's normal random intercept. The true effects are conditional on it, as in the mixed
    /// model.
    /// </summary>
    public double ClusterVariance { get; init; }

    /// <summary>
    /// The correlation of a normal copula within clusters. The true effects stay those of the marginal model.
    /// </summary>
    public double ClusterCorrelation { get; init; }

    /// <summary>
    /// A random scenario of 200 to 3,000 independent, unweighted subjects, in which 20 events or more are expected.
    /// </summary>
    public static RealisticScenario Any(int seed)
    {
        var random = new RandomSource(seed, 1);
        double LogUniform(double low, double high) => low * Math.Pow(high / low, random.Uniform());
        T OneOf<T>(params T[] choices) => choices[random.Index(choices.Length)];
        int subjects = (int)LogUniform(200, 3000);
        bool ageScale = random.Bernoulli(0.5);
        return new(seed)
        {
            Subjects = subjects,
            AgeScale = ageScale,
            LateEntry = random.Bernoulli(ageScale ? 0.8 : 0.25),
            Shape = ageScale ? random.Uniform(2, 7) : random.Uniform(0.7, 2),
            EventShare = LogUniform(Math.Max(0.02, 20.0 / subjects), 0.7),
            RareShare = LogUniform(0.01, 0.1),
            Skew = random.Uniform(0.5, 1.5),
            Visits = OneOf(1, 2, 4, 4, 10),
            Heaping = OneOf(0, 0.01, 1 / 12.0, 1),
            ExactShare = OneOf(0, 0, 0, 0.2),
        };
    }

    public RealisticCohort Draw() => RealisticCohorts.Draw(this);
}

/// <summary>A drawn cohort, and the truth behind it. Arrays have an entry for each row.</summary>
/// <param name="Scenario">What was drawn.</param>
/// <param name="Cohort">What an analyst sees.</param>
/// <param name="Predictors">
/// The linear predictor about <see cref="RealisticCohorts.Centres"/>, with the cluster's random intercept.
/// </param>
/// <param name="EventTimes">The true times, seen or not.</param>
/// <param name="Visits">The start of follow-up, then every planned visit, those after the event too.</param>
/// <param name="Rate">The baseline's cumulative hazard is (Rate·t)^Shape.</param>
internal sealed record RealisticCohort(
    RealisticScenario Scenario,
    Cohort Cohort,
    double[] Predictors,
    double[] EventTimes,
    double[][] Visits,
    double Rate
)
{
    /// <summary>The true chance of no event by some time, from time 0.</summary>
    public double Survival(double time, double predictor = 0) =>
        Math.Exp(-RealisticCohorts.CumulativeHazard(Scenario, Rate, time, predictor));

    /// <summary>
    /// Whether the rare level has both a row with an event and a row seen free of it. If not, its estimate is infinite.
    /// </summary>
    public bool RareLevelIsEstimable
    {
        get
        {
            int[] rows = [.. Enumerable.Range(0, Cohort.Count).Where(row => Cohort.Covariates[^1].Values[row] == 1)];
            return rows.Any(row => double.IsFinite(Cohort.Right[row]))
                && rows.Any(row => Cohort.Left[row] > (Cohort.TruncateLeft?[row] ?? 0));
        }
    }
}

/// <summary>Seeded cohorts with uncentred, skewed and rare covariates, whose true effects are known.</summary>
internal static class RealisticCohorts
{
    public static readonly IReadOnlyList<string> Names = ["bmi", "male", "crp", "year", "site=B", "site=C"];

    /// <summary>The true coefficients, in the order of <see cref="Names"/>.</summary>
    public static readonly IReadOnlyList<double> Effects = [0.06, 0.4, 0.08, -0.03, 0, 0.7];

    /// <summary>The covariates at which the linear predictor is 0.</summary>
    public static readonly IReadOnlyList<double> Centres = [27, 0, 1, 2012, 0, 0];

    public static RealisticCohort Draw(RealisticScenario scenario)
    {
        var random = new RandomSource(scenario.Seed, 2);
        Row[] rows = [.. Rows(scenario, random)];
        double rate = RateForEventShare(scenario, rows);
        double[] times = Array.ConvertAll(rows, row => EventTime(scenario, rate, row));
        (double Left, double Right)[] seen = [.. rows.Zip(times, Observe)];
        var cohort = new Cohort(
            [.. seen.Select(interval => interval.Left)],
            [.. seen.Select(interval => interval.Right)],
            [.. Names.Select((name, j) => new Covariate(name, Array.ConvertAll(rows, row => row.Covariates[j])))]
        )
        {
            Ids = Array.ConvertAll(rows, row => $"{row.Subject}"),
            Factors = [new("site", ["A", "B", "C"])],
            TruncateLeft = scenario.LateEntry ? Array.ConvertAll(rows, row => row.Visits[0]) : null,
            Weights = scenario.Weights == RealisticWeights.None ? null : Array.ConvertAll(rows, row => row.Weight),
            Clusters =
                scenario.ClusterSize > 1
                    ? Array.ConvertAll(rows, row => $"{row.Subject / scenario.ClusterSize}")
                    : null,
            EventTypes = scenario.Types > 1 ? Array.ConvertAll(rows, row => $"type{row.Type + 1}") : null,
        };
        return new(
            scenario,
            cohort,
            [.. rows.Select(row => row.Predictor)],
            times,
            [.. rows.Select(row => row.Visits)],
            rate
        );
    }

    public static double CumulativeHazard(RealisticScenario scenario, double rate, double time, double predictor)
    {
        double x = Math.Pow(rate * time, scenario.Shape) * Math.Exp(predictor),
            r = scenario.Transform;
        return r == 0 ? x : Math.Log(1 + r * x) / r;
    }

    private static IEnumerable<Row> Rows(RealisticScenario scenario, RandomSource random)
    {
        double intercept = 0,
            sharedScore = 0,
            weight = 1;
        for (int subject = 0; subject < scenario.Subjects; subject++)
        {
            if (subject % scenario.ClusterSize == 0)
            {
                intercept = Math.Sqrt(scenario.ClusterVariance) * random.Normal();
                sharedScore = Math.Sqrt(scenario.ClusterCorrelation) * random.Normal();
                weight = Weight(scenario.Weights, random.Uniform());
            }

            double[] covariates = Covariates(scenario, random),
                visits = Visits(scenario, random);
            double predictor = intercept + covariates.Select((value, j) => Effects[j] * (value - Centres[j])).Sum();
            bool watched = random.Bernoulli(scenario.ExactShare);
            for (int type = 0; type < scenario.Types; type++)
            {
                double score = sharedScore + Math.Sqrt(1 - scenario.ClusterCorrelation) * random.Normal();
                double exponential = -Math.Log(MathNet.Numerics.Distributions.Normal.CDF(0, 1, score));
                yield return new(subject, type, covariates, predictor, visits, watched, weight, exponential);
            }
        }
    }

    private static double Weight(RealisticWeights kind, double uniform) =>
        kind switch
        {
            RealisticWeights.Frequencies => 1 + Math.Floor(5 * uniform),
            RealisticWeights.Sampling => Math.Pow(10, 4 * uniform - 2),
            _ => 1,
        };

    private static double[] Covariates(RealisticScenario scenario, RandomSource random)
    {
        double bmi = random.Normal(27, 4.5),
            site = random.Uniform();

        // The assay's upper limit keeps the largest hazard ratio near 3,000.
        double crp = Math.Min(100, Math.Exp(scenario.Skew * (0.3 * (bmi - 27) / 4.5 + 0.95 * random.Normal())));
        return
        [
            bmi,
            random.Index(2),
            crp,
            2005 + random.Index(16),
            site > 0.6 ? 1 : 0,
            site < scenario.RareShare ? 1 : 0,
        ];
    }

    private static double[] Visits(RealisticScenario scenario, RandomSource random)
    {
        double step = scenario.Heaping;
        double Heap(double time) => step == 0 ? time : step * Math.Round(time / step);
        double start = Heap(
            scenario.AgeScale ? random.Uniform(45, 75)
            : scenario.LateEntry ? random.Uniform(0, 5)
            : 0
        );
        double end = start + random.Uniform(4, 12);
        double[] between = random.Times(random.Poisson(scenario.Visits - 1), start, end);
        return [.. between.Append(end).Select(Heap).Prepend(start).Distinct()];
    }

    private static double RateForEventShare(RealisticScenario scenario, Row[] rows)
    {
        double Share(double rate) =>
            rows.Average(row =>
                1
                - Math.Exp(
                    HazardBeforeEntry(scenario, rate, row)
                        - CumulativeHazard(scenario, rate, row.Visits[^1], row.Predictor)
                )
            );
        double low = 1e-6,
            high = 10;
        for (int halving = 0; halving < 14; halving++)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = Share(middle) < scenario.EventShare ? (middle, high) : (low, middle);
        }

        return high;
    }

    private static double HazardBeforeEntry(RealisticScenario scenario, double rate, Row row) =>
        scenario.LateEntry ? CumulativeHazard(scenario, rate, row.Visits[0], row.Predictor) : 0;

    /// <summary>
    /// Inverts the cumulative hazard. After late entry the time is drawn given that it is later than the entry.
    /// </summary>
    private static double EventTime(RealisticScenario scenario, double rate, Row row)
    {
        double hazard = HazardBeforeEntry(scenario, rate, row) + row.Exponential,
            r = scenario.Transform;
        double x = r == 0 ? hazard : (Math.Exp(r * hazard) - 1) / r;
        return Math.Pow(x / Math.Exp(row.Predictor), 1 / scenario.Shape) / rate;
    }

    private static (double Left, double Right) Observe(Row row, double time) =>
        Array.FindIndex(row.Visits, visit => visit >= time) switch
        {
            < 0 => (row.Visits[^1], double.PositiveInfinity),
            0 => (0, row.Visits[0]),
            _ when row.Watched => (time, time),
            var next => (row.Visits[next - 1], row.Visits[next]),
        };

    private sealed record Row(
        int Subject,
        int Type,
        double[] Covariates,
        double Predictor,
        double[] Visits,
        bool Watched,
        double Weight,
        double Exponential
    );
}
