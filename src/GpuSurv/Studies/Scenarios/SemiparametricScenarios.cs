using MathNet.Numerics.Distributions;

namespace GpuSurv;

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

/// <summary>Clusters of one to three subjects with two event types each, tied by a normal copula.</summary>
internal sealed class MarginalScenario : EstimationScenario<Cohort>
{
    private static readonly DesignOption Clusters = new("clusters", "400", "The number of clusters.");
    private static readonly DesignOption Effect = new(
        "effect",
        "0.5",
        "The log hazard ratio of x1, which a cluster shares, for both event types."
    );
    private static readonly DesignOption Correlation = new(
        "correlation",
        "0.5",
        "The copula's correlation between any two event times of a cluster."
    );

    // Of x2, which differs within a cluster, by event type.
    private static readonly double[] OwnEffects = [-0.5, 0.25];

    public override string Name => MarginalFamily.ModelName;

    public override string Summary =>
        "Marginal proportional hazards for two event types in clusters (after Xu, Zeng and Lin 2023).";

    public override IReadOnlyList<DesignOption> DataOptions => [Clusters, Effect, Correlation];

    protected override Func<RandomSource, Cohort> Generator(Settings settings)
    {
        int count = settings.Integer(Clusters, 1, 10_000_000);
        double effect = settings.Number(Effect, -10, 10);
        double correlation = settings.Number(Correlation, 0, 1);
        return random =>
        {
            List<(int Cluster, int Type, double X1, double X2, (double Left, double Right) Seen)> rows = [];
            for (int cluster = 1; cluster <= count; cluster++)
            {
                double shared = random.Normal(0, Math.Sqrt(correlation));
                double x1 = random.Index(2);
                for (int member = random.Index(3); member < 3; member++)
                {
                    double x2 = random.Uniform();
                    double[] visits = random.Times(3, 0, 3);
                    for (int type = 0; type < OwnEffects.Length; type++)
                    {
                        double hazard =
                            -Math.Log(Normal.CDF(0, 1, shared + Math.Sqrt(1 - correlation) * random.Normal()))
                            / Math.Exp(effect * x1 + OwnEffects[type] * x2);
                        rows.Add(
                            (
                                cluster,
                                type + 1,
                                x1,
                                x2,
                                SimulatedVisits.Bracket(type == 0 ? 2 * hazard : 2 * Math.Sqrt(hazard), visits)
                            )
                        );
                    }
                }
            }

            return new(
                [.. rows.Select(row => row.Seen.Left)],
                [.. rows.Select(row => row.Seen.Right)],
                [new("x1", [.. rows.Select(row => row.X1)]), new("x2", [.. rows.Select(row => row.X2)])]
            )
            {
                Clusters = [.. rows.Select(row => $"{row.Cluster}")],
                EventTypes = [.. rows.Select(row => $"{row.Type}")],
            };
        };
    }

    protected override IReadOnlyList<SimulatedTable> Tables(Cohort data) =>
        [
            new(
                "data",
                [
                    new("cluster", [.. data.Clusters!.Select(LabelOrder.Value)]),
                    new("type", [.. data.EventTypes!.Select(LabelOrder.Value)]),
                    new("left", data.Left),
                    new("right", data.Right),
                    .. data.Covariates,
                ]
            ),
        ];

    protected override IReadOnlyList<(string Name, double Value)> Truth(Settings settings) =>
        [
            ("x1[1]", settings.Number(Effect)),
            ("x2[1]", OwnEffects[0]),
            ("x1[2]", settings.Number(Effect)),
            ("x2[2]", OwnEffects[1]),
            ("common x1", settings.Number(Effect)),
        ];

    protected override IReadOnlyList<(string Name, Func<Cohort, Trial, FitResult> Fit)> Methods(Settings settings) =>
        [("sandwich", (data, trial) => trial.Fit(data, new FitOptions { Model = new MarginalModel() }))];

    protected override Coefficient? Find(FitResult fit, string name) =>
        base.Find(fit, name)
        ?? fit.Marginal?.CommonEffects.FirstOrDefault(common => $"common {common.Effect.Name}" == name)?.Effect;
}
