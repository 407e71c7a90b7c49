using System.Text.Json.Nodes;

namespace GpuSurv.Cli;

/// <summary>What simulate and study share: each option of each design is a flag.</summary>
internal abstract class DesignCommand(bool analysing) : ToolCommand
{
    public override IReadOnlyList<Operand> Operands =>
        [new("DESIGN", $"One of {string.Join(", ", Simulation.Designs.Select(design => design.Name))}.")];

    protected IEnumerable<Flag> DesignFlags =>
        Simulation
            .Designs.SelectMany(OptionsOf, (design, option) => new Use(design.Name, option))
            .GroupBy(use => use.Option.Name)
            .Select(ToFlag);

    protected static JsonObject ToJson(IReadOnlyDictionary<string, string> settings) =>
        new(settings.Select(pair => KeyValuePair.Create(pair.Key, (JsonNode?)pair.Value)));

    protected static string Describe(IReadOnlyDictionary<string, string> settings) =>
        string.Join("; ", settings.Where(pair => pair.Value.Length > 0).Select(pair => $"{pair.Key} {pair.Value}"));

    protected Dictionary<string, string> Settings(Invocation invocation) =>
        DesignFlags.Where(invocation.Has).ToDictionary(flag => flag.Name[2..], flag => invocation.Text(flag)!);

    /// <summary>One flag for the designs that share an option's name. They need not share its meaning.</summary>
    private static Flag ToFlag(IGrouping<string, Use> uses)
    {
        string designs = string.Join(", ", uses.Select(use => use.Design));
        string[] helps = [.. uses.Select(use => use.Option.Help).Distinct()];
        string help = helps is [var common] ? $"{common} For {designs}." : $"See 'gpusurv designs' for {designs}.";
        return new($"--{uses.Key}", "VALUE", help);
    }

    private IEnumerable<DesignOption> OptionsOf(DesignDescription design) =>
        analysing ? design.DataOptions.Concat(design.AnalysisOptions) : design.DataOptions;

    private sealed record Use(string Design, DesignOption Option);
}
