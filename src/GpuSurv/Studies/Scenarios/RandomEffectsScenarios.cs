namespace GpuSurv;

/// <summary>
/// What the two designs share: two event types, a binary x1 and a normal x2 whose effects differ by type, an exposure
/// that starts at a random time and acts equally on both, and visits at continuous times.
/// </summary>
internal abstract class RandomEffectsScenario<TData> : EstimationScenario<TData>
{
    protected const string Exposed = "exposed";
    protected const double End = 3;

    protected static readonly string[] Types = ["1", "2"];
    protected static readonly DesignOption Visits = new(
        "visits",
        "4",
        "The number of visits, at uniform times from 0 to 3."
    );
    protected static readonly DesignOption Variance = new("variance", "0.5", "The variance of each random intercept.");
    protected static readonly DesignOption Exposure = new(
        "exposure",
        "0.4",
        "The effect of an exposure that starts during follow-up; 0 for no such covariate."
    );
    protected static readonly DesignOption Bootstrap = new(
        "bootstrap",
        "0",
        "Bootstrap replicates; 0 for the profile likelihood's standard errors."
    );

    private static readonly double[][] Effects =
    [
        [0.5, -0.5],
        [-0.3, 0.4],
    ];

    public override IReadOnlyList<DesignOption> AnalysisOptions => [Bootstrap];

    protected static double Predictor(int type, double x1, double x2) => Effects[type][0] * x1 + Effects[type][1] * x2;

    /// <summary>
    /// ∫ exp(effect·exposed(s)) dΛ(s) up to a time, where Λ is t/2 for the first type and t²/5 for the second.
    /// </summary>
    protected static double Exposing(int type, double time, double start, double effect)
    {
        double Baseline(double t) => type == 0 ? t / 2 : t * t / 5;
        return Baseline(time) + (Math.Exp(effect) - 1) * Math.Max(0, Baseline(time) - Baseline(start));
    }

    protected static string[] Labels(int count) => [.. Enumerable.Range(1, count).Select(number => $"{number}")];

    protected static CovariateHistory? HistoryOf(double[] starts, double effect) =>
        effect == 0
            ? null
            : new(
                [.. Labels(starts.Length).SelectMany(id => new[] { id, id })],
                [.. starts.SelectMany(start => new[] { 0, start })],
                [new(Exposed, [.. starts.SelectMany(_ => new[] { 0.0, 1 })])]
            );

    protected static Covariate Numbers(string name, IEnumerable<string> labels) =>
        new(name, [.. labels.Select(label => double.Parse(label, System.Globalization.CultureInfo.InvariantCulture))]);

    protected static SimulatedTable[] WithHistory(Covariate[] columns, CovariateHistory? history) =>
        history is null
            ? [new("data", columns)]
            :
            [
                new("data", columns),
                new("history", [Numbers("id", history.Ids), new("start", history.Starts), .. history.Covariates]),
            ];

    protected static string[] Shared(Settings settings) => settings.Number(Exposure) == 0 ? [] : [Exposed];

    protected static IEnumerable<(string, double)> TrueCoefficients(Settings settings) =>
        Enumerable
            .Range(0, 2)
            .SelectMany(j => Types.Select((type, k) => ($"x{j + 1}[{type}]", Effects[k][j])))
            .Concat(Shared(settings).Select(name => (name, settings.Number(Exposure))));

    protected override Coefficient? Find(FitResult fit, string name) =>
        base.Find(fit, name)
        ?? fit.Variances.Where(v => $"variance of {v.Name}" == name)
            .Select(v => new Coefficient(name, v.Estimate)
            {
                StandardError = v.StandardError,
                Lower = v.Lower ?? 0,
                Upper = v.Upper ?? 0,
            })
            .FirstOrDefault();
}

internal sealed class MixedScenario : RandomEffectsScenario<Cohort>
{
    private static readonly DesignOption Clusters = new("clusters", "200", "The number of clusters.");
    private static readonly DesignOption Size = new("size", "3", "The subjects in each cluster.");
    private static readonly DesignOption Slope = new(
        "slope-variance",
        "0",
        "The variance of a random slope of x2; 0 for none."
    );

    private static readonly Transform[] Transforms = [Transform.ProportionalHazards, Transform.ProportionalOdds];

    public override string Name => MixedFamily.ModelName;

    public override string Summary =>
        "Clustered subjects with two event types, "
        + "one under proportional hazards and one under proportional odds (the model of Zeng, Gao and Lin 2017).";

    public override IReadOnlyList<DesignOption> DataOptions => [Clusters, Size, Visits, Variance, Slope, Exposure];

    protected override Func<RandomSource, Cohort> Generator(Settings settings)
    {
        int clusters = settings.Integer(Clusters, 2, 1_000_000);
        int size = settings.Integer(Size, 1, 10_000);
        int visits = settings.Integer(Visits, 1, 1000);
        double spread = Math.Sqrt(settings.Number(Variance, 0, 25));
        double slopeSpread = Math.Sqrt(settings.Number(Slope, 0, 25));
        double effect = settings.Number(Exposure, -5, 5);
        if ((long)clusters * size > 10_000_000)
            throw new InputException("The clusters times their size must be at most 10,000,000.");
        return random =>
        {
            int subjects = clusters * size;
            double[] left = new double[2 * subjects];
            double[] right = [.. left];
            double[] x1 = [.. left];
            double[] x2 = [.. left];
            double[] starts = new double[subjects];
            double intercept = 0;
            double slope = 0;
            for (int s = 0; s < subjects; s++)
            {
                if (s % size == 0)
                {
                    intercept = spread * random.Normal();
                    slope = slopeSpread * random.Normal();
                }
                double first = random.Index(2);
                double second = random.Normal();
                double[] times = random.Times(visits, 0, End);
                double start = starts[s] = random.Uniform(0, 2 * End);
                for (int type = 0, row = 2 * s; type < 2; type++, row++)
                {
                    double needed =
                        Transforms[type].Inverse(random.Exponential())
                        / Math.Exp(Predictor(type, first, second) + intercept + slope * second);
                    int passed = times.Count(time => Exposing(type, time, start, effect) < needed);
                    left[row] = passed == 0 ? 0 : times[passed - 1];
                    right[row] = passed == visits ? double.PositiveInfinity : times[passed];
                    x1[row] = first;
                    x2[row] = second;
                }
            }

            return new(left, right, [new("x1", x1), new("x2", x2)])
            {
                Ids = [.. Labels(subjects).SelectMany(id => new[] { id, id })],
                Clusters = [.. Labels(clusters).SelectMany(label => Enumerable.Repeat(label, 2 * size))],
                EventTypes = [.. starts.SelectMany(_ => Types)],
                History = HistoryOf(starts, effect),
            };
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables(Cohort data) =>
        WithHistory(
            [
                Numbers("id", data.Ids!),
                Numbers("cluster", data.Clusters!),
                Numbers("type", data.EventTypes!),
                new("left", data.Left),
                new("right", data.Right),
                .. data.Covariates,
            ],
            data.History
        );

    protected override IReadOnlyList<(string Name, double Value)> Truth(Settings settings) =>
        [
            .. TrueCoefficients(settings),
            ("variance of (intercept)", settings.Number(Variance)),
            .. Slopes(settings).Select(name => ($"variance of {name}", settings.Number(Slope))),
        ];

    protected override IReadOnlyList<(string Name, Func<Cohort, Trial, FitResult> Fit)> Methods(Settings settings)
    {
        var model = new MixedModel
        {
            TypeTransforms = Types.Zip(Transforms).ToDictionary(),
            SharedCovariates = Shared(settings),
            RandomSlopes = Slopes(settings),
        };
        var options = new FitOptions { Model = model, Bootstrap = settings.Integer(Bootstrap, 0) };
        return [(Name, (data, trial) => trial.Fit(data, options))];
    }

    private static string[] Slopes(Settings settings) => settings.Number(Slope) > 0 ? ["x2"] : [];
}

internal sealed class PanelScenario : RandomEffectsScenario<CountData>
{
    private static readonly DesignOption Subjects = new("subjects", "300", "The number of subjects.");

    public override string Name => PanelFamily.ModelName;

    public override string Summary =>
        "Panel counts of two event types, "
        + "with a random intercept for each and a shared one (the model of Zeng and Lin 2021).";

    public override IReadOnlyList<DesignOption> DataOptions => [Subjects, Visits, Variance, Exposure];

    /// <summary>The first data set of a seed, ready to fit.</summary>
    public CountData Counts(IReadOnlyDictionary<string, string> given, long seed) =>
        Generator(new(Name, DataOptions, given))(new(seed, 1));

    protected override Func<RandomSource, CountData> Generator(Settings settings)
    {
        int subjects = settings.Integer(Subjects, 2, 1_000_000);
        int visits = settings.Integer(Visits, 1, 100);
        double spread = Math.Sqrt(settings.Number(Variance, 0, 2));
        double effect = settings.Number(Exposure, -2, 2);
        return random =>
        {
            double[] x1 = new double[subjects];
            double[] x2 = [.. x1];
            double[] starts = [.. x1];
            List<PanelVisit> counts = [];
            for (int s = 0; s < subjects; s++)
            {
                x1[s] = random.Index(2);
                x2[s] = random.Normal();
                starts[s] = random.Uniform(0, 2 * End);
                double shared = spread * random.Normal();
                double[] times = random.Times(visits, 0, End);
                for (int type = 0; type < 2; type++)
                {
                    double risk = 2 * Math.Exp(Predictor(type, x1[s], x2[s]) + shared + spread * random.Normal());
                    double before = 0;
                    foreach (double time in times)
                    {
                        double now = Exposing(type, time, starts[s], effect);
                        counts.Add(new(s, time, random.Poisson(risk * (now - before)), Types[type]));
                        before = now;
                    }
                }
            }

            return new PanelCounts(Labels(subjects), counts, [new("x1", x1), new("x2", x2)])
            {
                History = HistoryOf(starts, effect),
            }.ByVisit();
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables(CountData data) =>
        WithHistory(
            [
                Numbers("id", data.Ids),
                Numbers("type", data.EventTypes!),
                new("time", data.Times),
                new("count", [.. data.Counts[0].Values.Select(count => (double)count)]),
                .. data.Covariates,
            ],
            data.History
        );

    protected override IReadOnlyList<(string Name, double Value)> Truth(Settings settings) =>
        [
            .. TrueCoefficients(settings),
            .. Types
                .Select(type => $"[{type}]")
                .Prepend("")
                .Select(type => ($"variance of (intercept){type}", settings.Number(Variance))),
        ];

    protected override IReadOnlyList<(string Name, Func<CountData, Trial, FitResult> Fit)> Methods(Settings settings)
    {
        var options = new PanelOptions
        {
            SharedCovariates = Shared(settings),
            Bootstrap = settings.Integer(Bootstrap, 0),
        };
        return
        [
            (Name, (data, trial) =>
                Survival.FitPanel(data, trial.Configure(options), cancellation: trial.Cancellation)
            ),
        ];
    }
}
