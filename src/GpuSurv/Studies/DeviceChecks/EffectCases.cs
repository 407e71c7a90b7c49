namespace GpuSurv.Studies.DeviceChecks;

/// <summary>The models with random effects.</summary>
internal static class EffectCases
{
    private const int Nodes = 5;

    public static IEnumerable<KernelCase> All =>
        [
            new("mixed", run => run.Fit(TinyStudy.Clustered, new() { Model = new MixedModel { Nodes = Nodes } })),
            new("panel counts", Panel),
        ];

    private static IEnumerable<double> Panel(CheckRun run)
    {
        PanelOptions options = run.Configure(new PanelOptions { Nodes = Nodes });
        return CheckRun.Numbers(Survival.FitPanel(TinyStudy.Counts(), options, cancellation: run.Cancellation));
    }
}
