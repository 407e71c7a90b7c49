using GpuSurv.Engine.Samples;
using GpuSurv.Families.Profile;

namespace GpuSurv.Studies.Scenarios;

/// <summary>One binary covariate that changes once and one fixed one, seen at two visits.</summary>
internal sealed class TransformationScenario : EstimationScenario<Cohort>
{
    private const double End = 3;

    private static readonly DesignOption Subjects = new("subjects", "400", "The number of subjects.");
    private static readonly DesignOption Effect = new(
        "effect",
        "0.5,-0.5",
        "The coefficients of the fixed and the changing covariate."
    );
    private static readonly DesignOption Shape = new(
        "transform",
        "ph",
        "The true transformation, which is also the one fitted."
    );

    public override string Name => TransformationFamily.ModelName;

    public override string Summary =>
        "A transformation model with a covariate that changes, and two visits (after Zeng, Mao and Lin 2016).";

    public override IReadOnlyList<DesignOption> DataOptions => [Subjects, Effect, Shape];

    protected override Func<RandomSource, Cohort> Generator(Settings settings)
    {
        int count = settings.Integer(Subjects);
        double[] effects = settings.Numbers(Effect, 2, -10, 10);
        Transform transform = Transform.Parse(settings.Text(Shape));
        return random =>
        {
            double[] left = new double[count];
            double[] right = new double[count];
            double[] fixedValues = new double[count];
            double[] starts = new double[2 * count];
            double[] changing = new double[2 * count];
            for (int i = 0; i < count; i++)
            {
                fixedValues[i] = random.Uniform();
                starts[2 * i + 1] = random.Uniform(0, End);
                changing[2 * i] = random.Index(2);
                changing[2 * i + 1] = random.Index(2);

                // Λ(t) = log(1 + t/2), and the event comes when the risk-weighted sum of its increments reaches the
                // target.
                double target = transform.Inverse(random.Exponential()) / Math.Exp(effects[0] * fixedValues[i]);
                double change = Math.Log(1 + starts[2 * i + 1] / 2);
                double before = Math.Exp(effects[1] * changing[2 * i]);
                double after = Math.Exp(effects[1] * changing[2 * i + 1]);
                double level =
                    target <= before * change ? target / before : change + (target - before * change) / after;
                double first = random.Uniform(0, 0.75 * End);
                double second = Math.Min(End, first + 0.1 + random.Exponential() * End / 2);
                (left[i], right[i]) = SimulatedVisits.Bracket(2 * Elementary.Expm1(level), [first, second]);
            }

            string[] ids = [.. Enumerable.Range(1, count).Select(id => $"{id}")];
            return new(left, right, [new("x1", fixedValues)])
            {
                Ids = ids,
                History = new([.. ids.SelectMany(id => new[] { id, id })], starts, [new("x2", changing)]),
            };
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables(Cohort data) =>
        [
            SimulatedTable.Of(data),
            new(
                "history",
                [
                    new("id", [.. data.History!.Ids.Select((_, row) => row / 2 + 1.0)]),
                    new("start", data.History.Starts),
                    .. data.History.Covariates,
                ]
            ),
        ];

    protected override IReadOnlyList<(string Name, double Value)> Truth(Settings settings) =>
        [.. settings.Numbers(Effect, 2).Select((effect, j) => ($"x{j + 1}", effect))];

    protected override IReadOnlyList<(string Name, Func<Cohort, Trial, FitResult> Fit)> Methods(Settings settings)
    {
        var model = new TransformationModel { Transforms = [Transform.Parse(settings.Text(Shape))] };
        return
        [
            ("first differences", (data, trial) =>
                trial.Fit(data, new FitOptions { Model = model with { Variance = ProfileVariance.FirstDifferences } })
            ),
            ("second differences", (data, trial) =>
                trial.Fit(data, new FitOptions { Model = model with { Variance = ProfileVariance.SecondDifferences } })
            ),
        ];
    }
}
