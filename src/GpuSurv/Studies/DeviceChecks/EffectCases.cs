namespace GpuSurv.Studies.DeviceChecks;

/// <summary>The models with random effects.</summary>
internal static class EffectCases
{
    private const int Nodes = 5;

    public static IEnumerable<KernelCase> All =>
        [
            new("mixed", run => run.Fit(TinyStudy.Clustered, new() { Model = new MixedModel { Nodes = Nodes } })),
            new("panel counts", run => Panel(run, TinyStudy.Counts())),
            new("panel counts of two types, with sandwich errors", run => Panel(run, TwoTypes())),
        ];

    /// <summary>The second type is made from the first, so that they share an effect.</summary>
    private static CountData TwoTypes()
    {
        CountData data = TinyStudy.Counts();
        IReadOnlyList<int> first = data.Counts[0].Values;
        int[] second = [.. first.Select((count, row) => (count + first[(row + 1) % first.Count]) % 3)];
        return data with { Counts = [data.Counts[0], new("other", second)], Clusters = data.Ids };
    }

    private static IEnumerable<double> Panel(CheckRun run, CountData data)
    {
        PanelOptions options = run.Configure(new PanelOptions { Nodes = Nodes });
        return CheckRun.Numbers(Survival.FitPanel(data, options, cancellation: run.Cancellation));
    }
}
