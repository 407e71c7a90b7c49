using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class DesignsCommand : ToolCommand
{
    private const int NameWidth = 18;

    public override string Name => "designs";

    public override string Summary => "List the designs of simulate and study, with their flags and defaults.";

    public override string Example => "gpusurv designs";

    public override Outcome Run(Invocation invocation) =>
        new(
            () => new JsonObject { ["format"] = 1, ["designs"] = StrictJson.Array(Simulation.Designs, ToJson) },
            () => string.Join('\n', Simulation.Designs.Select(ToText))
        );

    private static JsonObject ToJson(DesignDescription design)
    {
        static JsonObject Option(DesignOption option) =>
            new()
            {
                ["name"] = option.Name,
                ["default"] = option.Default,
                ["help"] = option.Help,
            };
        return new()
        {
            ["name"] = design.Name,
            ["summary"] = design.Summary,
            ["dataOptions"] = StrictJson.Array(design.DataOptions, Option),
            ["analysisOptions"] = StrictJson.Array(design.AnalysisOptions, Option),
        };
    }

    private static string ToText(DesignDescription design)
    {
        static string Line(DesignOption option, string scope)
        {
            string usual = option.Default.Length > 0 ? $" Default: {option.Default}." : "";
            return $"  --{option.Name.PadRight(NameWidth)} {option.Help}{usual}{scope}\n";
        }
        string ofData = string.Concat(design.DataOptions.Select(option => Line(option, "")));
        string ofAnalysis = string.Concat(design.AnalysisOptions.Select(option => Line(option, " Only for study.")));
        return $"{design.Name}: {design.Summary}\n{ofData}{ofAnalysis}";
    }
}
