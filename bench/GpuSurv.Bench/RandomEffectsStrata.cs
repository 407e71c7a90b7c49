namespace GpuSurv.Bench;

internal sealed class RandomEffectsStrata : Comparison
{
    private const int Units = 5000;
    private const int Strata = 300;

    public override string Name => "random-effects-strata";

    public override string Summary =>
        "The mixed and panel models with 300 strata, and with sandwich errors, beside neither.";

    public override void Run(string scratch, string[] arguments)
    {
        var mixed = new EffectSamples(Panel: false, Units);
        var panel = new EffectSamples(Panel: true, Units);
        Compare("mixed, strata of whole clusters", mixed with { Strata = Strata });
        Compare("mixed, strata across clusters", mixed with { Strata = Strata, Crossing = true });
        Compare("panel, strata", panel with { Strata = Strata });
        Compare("mixed, sandwich", mixed, sandwich: true);
        Compare("panel, sandwich", panel, sandwich: true);
    }

    private static void Compare(string workload, EffectSamples design, bool sandwich = false)
    {
        List<EffectSamples.Row> rows = design.Draw(seed: 1);
        double with = Time(() => design.Fit(rows, sandwich));
        double without = Time(() => (design with { Strata = 1 }).Fit(rows, sandwich: false));
        Print(workload, with, "without", without);
    }
}
