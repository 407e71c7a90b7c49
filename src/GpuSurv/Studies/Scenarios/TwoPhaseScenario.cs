using GpuSurv.Engine.Samples;
using GpuSurv.Families.TwoPhase;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Studies.Scenarios;

/// <summary>The simulation of Wu (2016), section 4.5.1.</summary>
internal sealed class TwoPhaseScenario : EstimationScenario<CountData>
{
    private const double End = 50;
    private const double Hazard = 0.036;
    private const double Rate = 0.5;

    private static readonly DesignOption Subjects = new("subjects", "500", "The number of subjects.");
    private static readonly DesignOption Predictors = new(
        "predictors",
        "2",
        "The number of covariates. Only the first two act."
    );
    private static readonly DesignOption Effect = new(
        "effect",
        "0.5",
        "The log hazard ratio of the onset, for x1 and x2."
    );
    private static readonly DesignOption RateEffect = new(
        "rate-effect",
        "-0.5",
        "The log rate ratio of later events, for x1 and x2."
    );
    private static readonly DesignOption Correlation = new(
        "correlation",
        "0.5",
        "The correlation of neighbouring covariates."
    );
    private static readonly DesignOption Visits = new(
        "visits",
        "10",
        "The Poisson mean of the number of visits, before zero is left out."
    );
    private static readonly string[] Pieces =
    [
        .. Enumerable.Range(1, 4).Select(k => $"hazard {k}"),
        .. Enumerable.Range(1, 4).Select(k => $"rate {k}"),
    ];

    /// <summary>With the cuts of Table 4.1.</summary>
    public static TwoPhaseModel Model { get; } = new() { Cuts = [5.38, 13.05, 25.26], RateCuts = [9.23, 18.46, 27.68] };

    public override string Name => TwoPhaseFamily.ModelName;

    public override string Summary =>
        "An onset and then recurrent events, counted at random visits; "
        + "joint and two-stage estimation (Wu 2016, Table 4.1).";

    public override IReadOnlyList<DesignOption> DataOptions =>
        [Subjects, Predictors, Effect, RateEffect, Correlation, Visits];

    /// <summary>One data set, ready to fit.</summary>
    public static CountData Sample(long seed, params (string Option, double Value)[] given)
    {
        var scenario = new TwoPhaseScenario();
        var values = given.ToDictionary(
            setting => setting.Option,
            setting => FormattableString.Invariant($"{setting.Value}")
        );
        return scenario.Generator(new Settings(scenario.Name, scenario.DataOptions, values))(new RandomSource(seed));
    }

    protected override Func<RandomSource, CountData> Generator(Settings settings)
    {
        int subjects = settings.Integer(Subjects, most: 1_000_000);
        var law = CovariateLaw.Normal(
            settings.Integer(Predictors, 2, 10_000),
            settings.Number(Correlation, -0.99, 0.99)
        );
        double effect = settings.Number(Effect, -3, 3);
        double rateEffect = settings.Number(RateEffect, -1, 1);
        double meanVisits = settings.Number(Visits, 0.1, 1000);
        MemoryBudget.Require(
            (long)(32 * subjects * (meanVisits + 1) * (law.Count + 3)),
            "A data set of this size",
            "Use fewer subjects, visits or predictors."
        );
        return random =>
        {
            List<(string Id, double Time, int Count, double[] X)> rows = [];
            for (int subject = 1; subject <= subjects; subject++)
            {
                double[] x = new double[law.Count];
                law.Draw(random, x);
                double onset = random.Exponential(Hazard * Math.Exp(effect * (x[0] + x[1])));
                double rate = Rate * Math.Exp(rateEffect * (x[0] + x[1]));
                double previous = 0;
                string id = FormattableString.Invariant($"{subject}");
                foreach (double time in SimulatedVisits.AtLeastOne(random, meanVisits, End))
                {
                    // The onset is itself the first event that is counted.
                    int count = previous < onset && onset <= time ? 1 : 0;
                    if (onset <= time)
                        count += random.Poisson(rate * (time - Math.Max(previous, onset)));
                    rows.Add((id, time, count, x));
                    previous = time;
                }
            }

            return new(
                rows.ConvertAll(row => row.Id),
                rows.ConvertAll(row => row.Time),
                [new("count", rows.ConvertAll(row => row.Count))],
                [
                    .. Enumerable
                        .Range(0, law.Count)
                        .Select(j => new Covariate(CovariateLaw.NameOf(j), rows.ConvertAll(row => row.X[j]))),
                ]
            );
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables(CountData data) =>
        [
            new(
                "data",
                [
                    new(
                        "id",
                        [.. data.Ids.Select(id => double.Parse(id, System.Globalization.CultureInfo.InvariantCulture))]
                    ),
                    new("time", data.Times),
                    new("count", [.. data.Counts[0].Values.Select(count => (double)count)]),
                    .. data.Covariates,
                ]
            ),
        ];

    protected override IReadOnlyList<(string Name, double Value)> Truth(Settings settings) =>
        [
            .. Pieces[..4].Select(name => (name, Hazard)),
            ("x1[onset]", settings.Number(Effect)),
            ("x2[onset]", settings.Number(Effect)),
            .. Pieces[4..].Select(name => (name, Rate)),
            ("x1[rate]", settings.Number(RateEffect)),
            ("x2[rate]", settings.Number(RateEffect)),
        ];

    protected override IReadOnlyList<(string Name, Func<CountData, Trial, FitResult> Fit)> Methods(Settings settings) =>
        [("joint", Fitter(TwoPhaseEstimation.Joint)), ("two-stage", Fitter(TwoPhaseEstimation.TwoStage))];

    protected override Coefficient? Find(FitResult fit, string name)
    {
        int piece = Array.IndexOf(Pieces, name);
        return piece >= 0 ? fit.TwoPhase!.Rates[piece] : base.Find(fit, name);
    }

    private static Func<CountData, Trial, FitResult> Fitter(TwoPhaseEstimation estimation)
    {
        TwoPhaseModel model = Model with { Estimation = estimation };
        return (data, trial) =>
            Survival.FitTwoPhase(data, model, trial.Configure(new FitOptions()), cancellation: trial.Cancellation);
    }
}
