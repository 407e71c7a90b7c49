namespace GpuSurv.Cli;

internal sealed class MarginalFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Type = new("--type", "NAME", "The event type to predict.");

    public override Family Family { get; } = new MarginalFamily(new());

    public override IEnumerable<Flag> OwnFlags => [Flags.Transform];

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, Type];

    public override EventModel Model(Invocation invocation) =>
        new MarginalModel { Transform = Transform.Parse(invocation.Text(Flags.Transform) ?? "ph") };

    public override Outcome Predict(Invocation invocation, FitResult fit) =>
        base.Predict(
            invocation,
            (invocation.Text(Type), fit.Marginal?.Types) switch
            {
                ({ } type, _) => fit.ForEventType(type),
                (_, [var only]) => fit.ForEventType(only),
                (_, { Count: > 1 } types) => throw new InputException(
                    $"Name the event type to predict with {Type}: {string.Join(", ", types)}."
                ),
                _ => fit,
            }
        );
}
