using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class PanelFrontEnd : RandomEffectsFrontEnd
{
    public override string Name => PanelFamily.ModelName;

    public override string Title => "Proportional intensities for panel counts";

    public override IEnumerable<Flag> PredictFlags =>
        [.. base.PredictFlags, .. Flags.VisitColumns, Flags.Count, LayoutFlags.Cumulative, EventType];

    public override string RatioName(FitResult fit) => "Rate ratio";

    public override FitRun Fit(Invocation invocation)
    {
        if (!invocation.Has(EventType) && invocation.List(Flags.Count) is not { Count: > 1 })
            invocation.Refuse("to one type of event", Shared);
        FitOptions fitting = FitSettings.Fit(invocation, new FitOptions());
        var options = invocation.Configure(
            new PanelOptions
            {
                Nodes = invocation.Integer(Nodes),
                Bootstrap = fitting.Bootstrap,
                Level = fitting.Level,
                MaxIterations = fitting.MaxIterations,
            }
        );
        var file = CountFile.ReadPanel(
            invocation.Operands[0],
            Reading(invocation) with
            {
                Count = null,
            },
            invocation.List(Flags.Count),
            invocation.Cancellation
        );
        CohortInput.Announce(invocation, file.Summary);
        string[] Named(Flag flag) =>
            Columns(invocation, flag, file.Data.Covariates, file.Data.Factors, file.Data.History);
        options = options with { RandomSlopes = Named(Random), SharedCovariates = Named(Shared) };
        return new(Survival.FitPanel(file.Data, options, invocation.Progress, invocation.Cancellation))
        {
            Summary = file.Summary,
        };
    }
}
