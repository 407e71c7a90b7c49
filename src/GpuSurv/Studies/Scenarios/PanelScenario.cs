using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;

namespace GpuSurv.Studies.Scenarios;

/// <summary>Counts of two types between visits, with nested random intercepts.</summary>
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
            double[] x2 = new double[subjects];
            double[] starts = new double[subjects];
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
                        double now = CumulativeExposure(type, time, starts[s], effect);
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
