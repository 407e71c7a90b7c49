using System.Globalization;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Pooled;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// A simulated cohort three times over: as seen, with no visit missed, and with only the subjects who missed none.
/// </summary>
internal sealed record ScheduledSample(PooledData Observed, PooledData Complete, PooledData Attenders);

/// <summary>
/// Daneshi's (2019) designs. Markers rise along a line, with noise; progressions are drawn from the model itself; and
/// visits are missed independently of both.
/// </summary>
internal abstract class ProgressionScenario(int subjects, int visits, double[] effects, double logOdds)
    : Scenario<ScheduledSample>
{
    public const string DistanceHeading = "Null less truth";

    // The marker value at which the log odds are fixed, so that changing an effect leaves enough events.
    private const double Pivot = 7;
    private const double SecondMarkerEffect = 1;

    // A data set's numbers are its estimates, the score test and Wald's, and then the tests at each distance.
    private const int TestsOfNoEffect = 2;
    private const double Significance = 0.05;

    private static readonly string[] Methods = ["observed", "complete", "attenders"];
    private static readonly double[] Distances = [.. Enumerable.Range(-8, 17).Select(step => step / 8.0)];

    private static readonly DesignOption Markers = new(
        "markers",
        "1",
        "1, or 2 for a second marker with a log odds ratio of 1."
    );
    private static readonly DesignOption Noise = new(
        "noise",
        "0.316",
        "The standard deviation of a marker about the subject's line."
    );
    private static readonly DesignOption Spread = new(
        "spread",
        "0",
        "The standard deviation of the lines' heights; their slopes have a fifth of it."
    );
    private static readonly DesignOption Gapped = new(
        "gapped",
        "0.5",
        "The share of subjects who come only every second to fourth visit."
    );
    private static readonly DesignOption Missed = new(
        "missed",
        "0",
        "The chance that any other subject misses a visit after the first."
    );

    private readonly DesignOption subjectCount = new("subjects", $"{subjects}", "The number of subjects.");
    private readonly DesignOption visitCount = new("visits", $"{visits}", "The number of visits after the first.");
    private readonly DesignOption effect = new(
        "effect",
        string.Join(',', effects.Select(value => value.ToString(CultureInfo.InvariantCulture))),
        "The first marker's log odds ratio for each progression."
    );

    public override IReadOnlyList<DesignOption> DataOptions =>
        [subjectCount, visitCount, effect, Markers, Noise, Spread, Gapped, Missed];

    public override IReadOnlyList<StudyTable> Summarise(Settings settings, IReadOnlyList<double[]> results)
    {
        var truth = Truth(settings);
        int first = Methods.Length * truth.Count * EstimationSummary.Width;
        int width = truth.Count + 1;
        Figure Rate(int place) => Figure.Mean(results.Select(result => result[first + place]));
        var level = new StudyTable(
            "Rejections of no effect, at 5%",
            ["Test"],
            ["Share"],
            [new(["score"], [Rate(0)]), new(["Wald"], [Rate(1)])]
        );
        List<string> tested = [.. truth.Select(parameter => parameter.Name)];
        if (truth.Count > 1)
            tested.Add("jointly");
        StudyRow PowerAt(double distance, int row) =>
            new(
                [distance.ToString(CultureInfo.InvariantCulture)],
                [.. tested.Select((_, column) => Rate(TestsOfNoEffect + row * width + column))]
            );
        var power = new StudyTable(
            "Power of Wald's test, at 5%",
            [DistanceHeading],
            tested,
            [.. Distances.Select(PowerAt)]
        );
        return [EstimationSummary.Table(Methods, truth, results), level, power];
    }

    protected override Func<RandomSource, ScheduledSample> Generator(Settings settings)
    {
        int count = settings.Integer(subjectCount, 2, 10_000_000);
        int last = settings.Integer(visitCount, 2, 100);
        int markers = settings.Integer(Markers, 1, 2);
        double noise = settings.Number(Noise, 0);
        double spread = settings.Number(Spread, 0);
        double gapped = settings.Number(Gapped, 0, 1);
        double missed = settings.Number(Missed, 0, 0.9);
        double[] slopes = settings.Numbers(effect, effects.Length, -50, 50);
        MemoryBudget.Require(
            200L * count * (last + 1),
            $"Simulating {count:N0} subjects",
            "Use fewer subjects or visits."
        );
        return random =>
        {
            List<Visit> complete = [];
            List<Visit> observed = [];
            List<Visit> attenders = [];
            for (int subject = 0; subject < count; subject++)
            {
                Visit[] path = Path(
                    random,
                    (subject + 1).ToString(CultureInfo.InvariantCulture),
                    last,
                    markers,
                    noise,
                    spread,
                    slopes
                );
                bool comesRarely = subject < Math.Round(gapped * count);
                Visit[] seen = comesRarely ? EverySecondToFourth(random, path) : LessMissed(random, path, missed);
                observed.AddRange(seen);
                complete.AddRange(path);
                if (seen.Length == path.Length)
                    attenders.AddRange(path);
            }

            return new(Data(observed, markers), Data(complete, markers), Data(attenders, markers));
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables(ScheduledSample data) =>
        [
            new(
                "data",
                [
                    new("id", [.. data.Observed.Ids.Select(id => double.Parse(id, CultureInfo.InvariantCulture))]),
                    new("time", data.Observed.Times),
                    new("state", [.. data.Observed.States.Select(state => (double)state)]),
                    .. data.Observed.Covariates,
                ]
            ),
        ];

    protected override Func<ScheduledSample, Trial, double[]> Analysis(Settings settings)
    {
        var truth = Truth(settings);
        var model = new PooledModel
        {
            Progressions = effects.Length,
            Schedule = [.. Enumerable.Range(0, settings.Integer(visitCount) + 1).Select(time => (double)time)],
        };
        return (sample, trial) =>
        {
            FitResult Fit(PooledData data) =>
                Survival.FitPooled(data, model, trial.Configure(new FitOptions()), cancellation: trial.Cancellation);
            FitResult? Attempt(PooledData data, int method) =>
                data.Ids.Count == 0 ? null : trial.Attempt(Methods[method], () => Fit(data));
            FitResult?[] fits =
            [
                Attempt(sample.Observed, 0),
                Attempt(sample.Complete, 1),
                Attempt(sample.Attenders, 2),
            ];
            List<double> numbers = [];
            foreach (FitResult? fit in fits)
            {
                foreach ((string name, double value) in truth)
                {
                    numbers.AddRange(
                        EstimationSummary.Numbers(fit?.Coefficients.FirstOrDefault(c => c.Name == name), value)
                    );
                }
            }

            FitResult? observed = fits[0];
            numbers.Add(Rejects(observed?.Tests.FirstOrDefault(test => test.Name == "score")));
            numbers.Add(Rejects(observed?.Tests.FirstOrDefault(test => test.Name == "Wald")));
            numbers.AddRange(Distances.SelectMany(distance => Power(observed, truth, distance)));
            return [.. numbers];
        };
    }

    /// <summary>The first and the last visit are always among them.</summary>
    private static Visit[] EverySecondToFourth(RandomSource random, Visit[] path)
    {
        int last = path.Length - 1;
        List<Visit> seen = [];
        for (int visit = 0; visit < last; visit += 2 + random.Index(3))
            seen.Add(path[visit]);
        return [.. seen, path[last]];
    }

    private static Visit[] LessMissed(RandomSource random, Visit[] path, double chance) =>
        [path[0], .. path.Skip(1).Where(_ => !random.Bernoulli(chance))];

    private static double Rejects(ChiSquareTest? test)
    {
        if (test is null)
            return double.NaN;
        return test.PValue < Significance ? 1 : 0;
    }

    /// <summary>
    /// Whether each coefficient, and then all at once, is found to differ from the truth plus a distance.
    /// </summary>
    private static IEnumerable<double> Power(FitResult? fit, List<(string Name, double Value)> truth, double distance)
    {
        int[] all = [.. Enumerable.Range(0, truth.Count)];
        int first = fit?.Pooled!.Intercepts.Count ?? 0;
        double Null(int j) => truth[j - first].Value + distance;
        ChiSquareTest? Test(int[] set) =>
            fit is null ? null : PooledTests.Wald("", fit, Array.ConvertAll(set, j => first + j), Null);
        IEnumerable<int[]> sets = all.Select(int[] (j) => [j]).Append(all);
        return sets.Select(Test).Select(Rejects);
    }

    private static PooledData Data(List<Visit> visits, int markers) =>
        new(
            visits.Select(visit => visit.Id).ToArray(),
            visits.Select(visit => visit.Time).ToArray(),
            visits.Select(visit => visit.State).ToArray(),
            [
                .. Enumerable
                    .Range(0, markers)
                    .Select(j => new Covariate(
                        $"x{j + 1}",
                        visits.Select(visit => j == 0 ? visit.First : visit.Second).ToArray()
                    )),
            ]
        );

    private Visit[] Path(
        RandomSource random,
        string id,
        int last,
        int markers,
        double noise,
        double spread,
        double[] slopes
    )
    {
        (double Height, double Slope) Line(double height, double slope) =>
            (height + spread * random.Normal(), slope + spread / 5 * random.Normal());
        var one = Line(5.8, 0.3);
        var two = Line(0.4, 0.15);
        var path = new Visit[last + 1];
        int state = 0;
        for (int time = 0; time <= last; time++)
        {
            path[time] = new(
                id,
                time,
                state,
                one.Height + one.Slope * time + noise * random.Normal(),
                two.Height + two.Slope * time + noise * random.Normal()
            );
            double second = markers == 2 ? SecondMarkerEffect * (path[time].Second - 1) : 0;
            if (state == slopes.Length)
                continue;
            double predictor = logOdds + slopes[state] * (path[time].First - Pivot) + second;
            if (random.Bernoulli(Logistic.Chance(predictor, out _)))
                state++;
        }

        return path;
    }

    /// <summary>In the order of the fit's coefficients.</summary>
    private List<(string Name, double Value)> Truth(Settings settings)
    {
        List<(string, double)> truth = [];
        foreach ((int progression, double slope) in settings.Numbers(effect, effects.Length).Index())
        {
            string suffix = effects.Length == 1 ? "" : $"[{progression + 1}]";
            truth.Add(($"x1{suffix}", slope));
            if (settings.Integer(Markers, 1, 2) == 2)
                truth.Add(($"x2{suffix}", SecondMarkerEffect));
        }

        return truth;
    }

    private readonly record struct Visit(string Id, double Time, int State, double First, double Second);
}

internal sealed class OneProgressionScenario() : ProgressionScenario(300, 7, [3.6], 0.2)
{
    public override string Name => "pooled";

    public override string Summary =>
        "One progression and a rising marker, with missed visits (Daneshi 2019, section 3.4).";
}

internal sealed class TwoProgressionsScenario() : ProgressionScenario(700, 10, [3, 2], -2)
{
    public override string Name => "pooled-two";

    public override string Summary =>
        "Two ordered progressions and a rising marker, with missed visits (Daneshi 2019, section 6.6).";
}
