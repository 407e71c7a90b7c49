using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What simulate and study share: each option of each design is a flag.</summary>
internal abstract class DesignCommand(bool analysing) : ToolCommand
{
    public override IReadOnlyList<Operand> Operands =>
        [new("DESIGN", $"One of {string.Join(", ", Simulation.Designs.Select(design => design.Name))}.")];

    protected IEnumerable<Flag> DesignFlags =>
        Simulation
            .Designs.SelectMany(design =>
                design
                    .DataOptions.Concat(analysing ? design.AnalysisOptions : [])
                    .Select(option => (Option: option, Design: design.Name))
            )
            .GroupBy(use => use.Option.Name)
            .Select(uses => new Flag(
                $"--{uses.Key}",
                "VALUE",
                uses.DistinctBy(use => use.Option.Help).Count() == 1
                    ? $"{uses.First().Option.Help} For {string.Join(", ", uses.Select(use => use.Design))}."
                    : $"See 'gpusurv designs' for {string.Join(", ", uses.Select(use => use.Design))}."
            ));

    protected static JsonObject ToJson(IReadOnlyDictionary<string, string> settings) =>
        new(settings.Select(pair => KeyValuePair.Create(pair.Key, (JsonNode?)pair.Value)));

    protected static string Describe(IReadOnlyDictionary<string, string> settings) =>
        string.Join("; ", settings.Where(pair => pair.Value.Length > 0).Select(pair => $"{pair.Key} {pair.Value}"));

    protected Dictionary<string, string> Settings(Invocation invocation) =>
        DesignFlags.Where(invocation.Has).ToDictionary(flag => flag.Name[2..], flag => invocation.Text(flag)!);
}

internal sealed class DesignsCommand : ToolCommand
{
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
        static string Line(DesignOption option, string scope) =>
            $"  --{option.Name, -18} "
            + $"{option.Help}{(option.Default.Length > 0 ? $" Default: {option.Default}." : "")}{scope}\n";
        return $"{design.Name}: {design.Summary}\n"
            + string.Concat(
                design
                    .DataOptions.Select(option => Line(option, ""))
                    .Concat(design.AnalysisOptions.Select(option => Line(option, " Only for study.")))
            );
    }
}

internal sealed class SimulateCommand() : DesignCommand(analysing: false)
{
    private static readonly Flag DataSet = new("--dataset", "N", "Which of a study's data sets to draw. Default: 1.");

    public override string Name => "simulate";

    public override string Summary => "Draw one data set from a design with a known truth.";

    public override string Example => "gpusurv simulate normal --subjects 1000 --seed 7 --out simulated";

    public override IEnumerable<Flag> Options => [DataSet, Flags.Seed, .. DesignFlags];

    public override IReadOnlyList<string> Files => ["data.csv", "history.csv", "validation.csv"];

    // Only the draw tells whether there is a second table, which is then judged before anything is printed or written.
    public override IEnumerable<string> FilesOf(Invocation invocation) => Files.Take(1);

    public override Outcome Run(Invocation invocation)
    {
        string design = invocation.Operands[0].ToLowerInvariant();
        long seed = invocation.Long(Flags.Seed) ?? 1;
        int number = invocation.Integer(DataSet) ?? 1;
        SimulatedData data = Simulation.Draw(design, Settings(invocation), seed, number);
        bool saved = invocation.Has(Flags.Out);
        string[] unsaved = saved ? [] : [.. data.Tables.Skip(invocation.Has(Flags.Json) ? 0 : 1).Select(FileName)];
        JsonObject Json() =>
            new()
            {
                ["format"] = 1,
                ["design"] = design,
                ["seed"] = seed,
                ["dataset"] = number,
                ["settings"] = ToJson(data.Settings),
                ["tables"] = StrictJson.Array(data.Tables, table => new JsonObject
                {
                    ["file"] = FileName(table),
                    ["rows"] = RowCount(table),
                    ["columns"] = table.Columns.Count,
                }),
            };
        string Overview() =>
            $"Design {design}, seed {seed}, data set {number}\n{Describe(data.Settings)}\n"
            + string.Concat(
                data.Tables.Select(table =>
                    $"{FileName(table)}: {Format.Count(RowCount(table))} rows, "
                    + $"{Format.Count(table.Columns.Count)} columns\n"
                )
            );
        return new(Json, saved ? Overview : () => Csv(data.Tables[0]))
        {
            Files = [.. data.Tables.Select(table => OutputFile.Table(FileName(table), Header(table), Rows(table)))],
            Warnings = unsaved.Length > 0 ? [$"Give {Flags.Out} to get {string.Join(" and ", unsaved)}."] : [],
            Seed = seed,
        };
    }

    private static string FileName(SimulatedTable table) => $"{table.Name}.csv";

    private static int RowCount(SimulatedTable table) => table.Columns[0].Values.Count;

    private static string[] Header(SimulatedTable table) => [.. table.Columns.Select(column => column.Name)];

    private static IEnumerable<object?[]> Rows(SimulatedTable table) =>
        Enumerable
            .Range(0, RowCount(table))
            .Select(row => table.Columns.Select(column => (object?)column.Values[row]).ToArray());

    private static string Csv(SimulatedTable table)
    {
        using var text = new StringWriter();
        foreach (object?[] row in Rows(table).Prepend(Header(table)))
            SafeCsv.WriteRow(text, row);
        return text.ToString();
    }
}
