namespace GpuSurv.Cli;

/// <summary>What the mixed and the panel model share.</summary>
internal abstract class RandomEffectsFrontEnd : ModelFrontEnd
{
    protected static readonly Flag Random = new(
        "--random",
        "LIST",
        "Up to two covariates with random slopes. There is always a random intercept."
    );
    protected static readonly Flag Nodes = new(
        "--nodes",
        "N",
        "Quadrature nodes. Default: enough that more make no difference."
    );

    private static readonly string[] Intercept = ["1", "intercept", "(intercept)"];

    public override IEnumerable<Flag> OwnFlags => [Random, Flags.Shared, Nodes];

    public override IEnumerable<Flag> PredictFlags =>
        [Flags.Times, Flags.Id, LayoutFlags.MissingCode, .. StandardPrediction.FlagsOf(Family)];

    public override Outcome Predict(Invocation invocation, FitResult fit) => EffectPrediction.Run(invocation, fit);

    /// <summary>
    /// The covariates that --random names. The intercept may be among them, as in R, and is always there.
    /// </summary>
    protected static string[] RandomSlopes(Invocation invocation, CovariateNames names)
    {
        bool IsIntercept(string name) =>
            Intercept.Contains(name, StringComparer.OrdinalIgnoreCase) && !names.Contains(name);
        IReadOnlyList<string> patterns = invocation.List(Random) ?? [];
        return names.Expand(Random, [.. patterns.Where(pattern => !IsIntercept(pattern))]);
    }
}
