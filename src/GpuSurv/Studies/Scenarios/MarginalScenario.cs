using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Families.Profile;
using MathNet.Numerics.Distributions;

namespace GpuSurv.Studies.Scenarios;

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
                        double normal = shared + Math.Sqrt(1 - correlation) * random.Normal();
                        double hazard =
                            -Math.Log(Normal.CDF(0, 1, normal)) / Math.Exp(effect * x1 + OwnEffects[type] * x2);

                        // The cumulative baselines are t/2 and (t/2)².
                        double time = type == 0 ? 2 * hazard : 2 * Math.Sqrt(hazard);
                        rows.Add((cluster, type + 1, x1, x2, SimulatedVisits.Bracket(time, visits)));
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
