namespace GpuSurv.Cli;

internal sealed class WeibullFrontEnd : EventModelFrontEnd
{
    public override string Name => "weibull";

    public override string Title => "Weibull proportional hazards";

    public override string RatioName(FitResult fit) => "Hazard ratio";

    public override EventModel Model(Invocation invocation) => new WeibullModel();
}
