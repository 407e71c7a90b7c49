namespace GpuSurv.Studies.Scenarios;

/// <summary>
/// What the two scenarios share: two event types, a binary x1 and a normal x2 whose effects differ by type, an exposure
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
    protected static double CumulativeExposure(int type, double time, double start, double effect)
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
