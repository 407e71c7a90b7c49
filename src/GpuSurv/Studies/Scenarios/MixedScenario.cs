using GpuSurv.Engine.Samples;
using GpuSurv.Families.Effects;

namespace GpuSurv.Studies.Scenarios;

/// <summary>Clustered subjects with a random intercept, and perhaps a random slope.</summary>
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
            double[] right = new double[2 * subjects];
            double[] x1 = new double[2 * subjects];
            double[] x2 = new double[2 * subjects];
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
                double start = random.Uniform(0, 2 * End);
                starts[s] = start;
                for (int type = 0; type < 2; type++)
                {
                    int row = 2 * s + type;

                    // The event comes when the cumulative exposure reaches this.
                    double needed =
                        Transforms[type].Inverse(random.Exponential())
                        / Math.Exp(Predictor(type, first, second) + intercept + slope * second);
                    int passed = times.Count(time => CumulativeExposure(type, time, start, effect) < needed);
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
