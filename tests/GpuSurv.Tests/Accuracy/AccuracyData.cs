using GpuSurv.Engine.Samples;
using GpuSurv.Studies;

namespace GpuSurv.Tests;

/// <summary>Models and validation cohorts for the tests of accuracy.</summary>
internal static class AccuracyData
{
    public static readonly WeibullBaseline Weibull = new(1.25, 0.7);

    public static FitResult Model(Baseline baseline, params (string Name, double Estimate)[] effects) =>
        new()
        {
            Model = "weibull",
            Backend = "cpu",
            Converged = true,
            Subjects = 1,
            Events = 1,
            LogLikelihood = 0,
            Coefficients = [.. effects.Select(effect => new Coefficient(effect.Name, effect.Estimate))],
            BaselineAtMeans = baseline,
        };

    public static AssessOptions At(params double[] landmarks) =>
        new()
        {
            Landmarks = landmarks,
            Backend = BackendKind.Cpu,
            Threads = 1,
        };

    public static AccuracyEstimate By(this LandmarkAccuracy landmark, AccuracyEstimator estimator) =>
        landmark.Estimators.Single(estimate => estimate.Estimator == estimator);

    public static double[] Numbers(
        this IEnumerable<LandmarkAccuracy> landmarks,
        Func<AccuracyMeasure, double>? of = null
    ) =>
        [
            .. landmarks
                .SelectMany(at => at.Estimators)
                .SelectMany(e => new[] { e.PredictionError, e.Brier, e.Auc })
                .Select(of ?? (measure => measure.Estimate)),
        ];

    /// <summary>Poisson visits up to an end, at one rate before the event and another after it.</summary>
    public static double[] Visits(RandomSource random, double before, double after, double eventTime, double end)
    {
        List<double> visits = [];
        double last = Math.Min(eventTime, end);
        for (double time = random.Exponential(before); time < last; time += random.Exponential(before))
            visits.Add(time);
        for (double time = eventTime + random.Exponential(after); time < end; time += random.Exponential(after))
            visits.Add(time);
        return [.. visits];
    }

    /// <summary>
    /// x acts on the event by 0.8, on the visits by 0.3 and on drop-out by 0.5. The study closes at 4, or between 1 and
    /// 4 if staggered.
    /// </summary>
    public static (Cohort Cohort, double[] Times) Joint(
        int subjects,
        int seed,
        double dropOut = 0,
        double afterEvent = 1,
        bool staggered = false,
        bool coarse = false
    )
    {
        var random = new RandomSource(seed, 0);
        double[] x = [.. Enumerable.Range(0, subjects).Select(_ => coarse ? random.Index(4) - 1.5 : random.Normal())];
        double[] times = Array.ConvertAll(x, value => random.Weibull(Weibull.Shape, Weibull.Rate, 0.8 * value));
        double[] closes = Array.ConvertAll(x, _ => staggered ? random.Uniform(1, 4) : 4);
        double[] ends =
        [
            .. x.Select((value, i) => Math.Min(closes[i], random.Exponential(dropOut * Math.Exp(0.5 * value)))),
        ];
        double[][] visits =
        [
            .. x.Select(
                (value, i) =>
                    Visits(random, 2 * Math.Exp(0.3 * value), 2 * afterEvent * Math.Exp(0.3 * value), times[i], ends[i])
            ),
        ];
        return (
            From(
                times,
                new(visits) { Ends = ends, DroppedOut = [.. ends.Zip(closes, (end, close) => end < close)] },
                new Covariate("x", x)
            ),
            times
        );
    }

    public static Cohort From(double[] times, FollowUp followUp, params Covariate[] covariates)
    {
        var intervals = times.Select((time, i) => SimulatedVisits.Bracket(time, [.. followUp.Visits[i]])).ToList();
        return new(
            [.. intervals.Select(interval => interval.Left)],
            [.. intervals.Select(interval => interval.Right)],
            covariates
        )
        {
            FollowUp = followUp,
        };
    }

    /// <summary>The given rows, which may repeat.</summary>
    public static Cohort Take(Cohort cohort, IEnumerable<int> which)
    {
        int[] rows = [.. which];
        T[] Of<T>(IReadOnlyList<T> values) => Array.ConvertAll(rows, row => values[row]);
        return new(
            Of(cohort.Left),
            Of(cohort.Right),
            [.. cohort.Covariates.Select(covariate => covariate with { Values = Of(covariate.Values) })]
        )
        {
            FollowUp = cohort.FollowUp is { } followUp
                ? new(Of(followUp.Visits)) { Ends = Of(followUp.Ends!), DroppedOut = Of(followUp.DroppedOut!) }
                : null,
        };
    }

    public static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance) =>
        Assert.Equal(expected, actual, (a, b) => Math.Abs(a - b) <= tolerance);
}
