using GpuSurv.Contracts;
using GpuSurv.Families.Effects;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class PanelFrontEnd : RandomEffectsFrontEnd
{
    public override Family Family { get; } = new PanelFamily(new());

    public override BaselineTable BaselineTable => EffectBaselines.Table;

    public override IEnumerable<Flag> OutcomeFlags => Flags.CountColumns;

    public override IEnumerable<Flag> PredictFlags => [.. base.PredictFlags, .. OutcomeFlags, Flags.EventType];

    public override string RatioName(FitResult fit) => "Rate ratio";

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        IReadOnlyList<string>? countColumns = invocation.List(Flags.Count);
        if (!invocation.Has(Flags.EventType) && countColumns is not { Count: > 1 })
            invocation.Refuse("to one type of event", Flags.Shared);
        PanelOptions panel = invocation.Configure(new PanelOptions()) with
        {
            Nodes = invocation.Integer(Nodes),
            Robust = options.Robust,
            Bootstrap = options.Bootstrap,
            Level = options.Level,
            MaxIterations = options.MaxIterations,
        };

        ReadOptions reading = CohortInput.Options(invocation) with { Count = null };
        var file = CountFile.ReadPanel(invocation.Operands[0], reading, countColumns, invocation.Cancellation);
        CohortInput.Announce(invocation, file.Summary);

        var names = CovariateNames.Of(file.Data);
        panel = panel with
        {
            RandomSlopes = RandomSlopes(invocation, names),
            SharedCovariates = names.Named(invocation, Flags.Shared) ?? [],
        };
        FitResult fit = Survival.FitPanel(file.Data, panel, invocation.Progress, invocation.Cancellation);
        return new(fit) { Summary = file.Summary };
    }
}
