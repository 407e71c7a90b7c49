using GpuSurv.Contracts;
using GpuSurv.Families.Profile;

namespace GpuSurv.Cli;

internal sealed class MarginalFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Type = new("--type", "NAME", "The event type to predict.");

    public override Family Family { get; } = new MarginalFamily(new());

    public override BaselineTable BaselineTable => StepBaselines.Table;

    public override IEnumerable<Flag> OwnFlags => [Flags.Transform, Flags.Shared];

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, Type];

    public override EventModel Model(Invocation invocation)
    {
        if (!invocation.Has(Flags.EventType))
            invocation.Refuse($"without {Flags.EventType}", Flags.Shared);
        return Settings(invocation);
    }

    public override Outcome Predict(Invocation invocation, FitResult fit) =>
        base.Predict(invocation, OfOneType(invocation, fit));

    protected override EventModel WithColumns(Invocation invocation, EventModel model, CovariateNames names) =>
        Settings(invocation) with
        {
            SharedCovariates = names.Named(invocation, Flags.Shared) ?? [],
        };

    private static MarginalModel Settings(Invocation invocation) =>
        new() { Transform = Transform.Parse(invocation.Text(Flags.Transform) ?? "ph") };

    private static FitResult OfOneType(Invocation invocation, FitResult fit)
    {
        if (invocation.Text(Type) is { } type)
            return fit.ForEventType(type);
        IReadOnlyList<string> types = fit.Marginal?.Types ?? [];
        if (types.Count > 1)
            throw new InputException($"Name the event type to predict with {Type}: {string.Join(", ", types)}.");
        return types.Count == 1 ? fit.ForEventType(types[0]) : fit;
    }
}
