using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class MarginalFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Cluster = new(
        "--cluster",
        "COLUMN",
        "Rows with one value here may be dependent. Default: the id."
    );
    private static readonly Flag EventType = new(
        "--event-type",
        "COLUMN",
        "The type of event that each row describes."
    );
    private static readonly Flag Type = new("--type", "NAME", "The event type to predict.");

    public override string Name => MarginalFamily.ModelName;

    public override string Title => "Marginal semiparametric model";

    public override bool Screens => false;

    public override IEnumerable<Flag> OwnFlags => [Cluster, EventType, Transforms, History];

    public override IEnumerable<Flag> SelectFlags => [];

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, Type];

    public override EventModel Model(Invocation invocation) =>
        new MarginalModel { Transform = Transform.Parse(invocation.Text(Transforms) ?? "ph") };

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

    protected override ReadOptions Amend(Invocation invocation, ReadOptions options) =>
        base.Amend(invocation, options) with
        {
            Cluster = invocation.Text(Cluster),
            EventType = invocation.Text(EventType),
        };
}
