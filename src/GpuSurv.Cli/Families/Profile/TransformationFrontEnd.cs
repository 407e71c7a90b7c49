namespace GpuSurv.Cli;

internal sealed class TransformationFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Variance = new(
        "--variance",
        "FORM",
        "Standard errors from the first or second differences of the profile likelihood. Default: second."
    );

    public override Family Family { get; } = new TransformationFamily(new());

    public override IEnumerable<Flag> OwnFlags => [Flags.Transform, Variance];

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        if (options is SelectOptions)
            invocation.Refuse("to selection, whose standard errors come from the bootstrap", Variance);
        return base.Fit(invocation, options);
    }

    public override EventModel Model(Invocation invocation)
    {
        if (invocation.Integer(Flags.Bootstrap) > 0)
            invocation.Refuse($"with {Flags.Bootstrap}", Variance);
        return new TransformationModel
        {
            Transforms = [.. (invocation.List(Flags.Transform) ?? ["ph"]).SelectMany(Grid)],
            Variance = invocation.Choice(
                Variance,
                ("first", ProfileVariance.FirstDifferences),
                ("second", ProfileVariance.SecondDifferences)
            ) ?? ProfileVariance.SecondDifferences,
        };
    }

    /// <summary>A family's name alone stands for a grid over it.</summary>
    private static IEnumerable<Transform> Grid(string name) =>
        name.ToLowerInvariant() switch
        {
            "log" => Enumerable.Range(0, 13).Select(k => Transform.Logarithmic(k / 4.0)),
            "boxcox" => Enumerable.Range(0, 9).Select(k => Transform.BoxCox(k / 4.0)),
            _ => [Transform.Parse(name)],
        };
}
