using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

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

        // Without a folder the first table is printed, unless JSON takes its place.
        int printed = invocation.Has(Flags.Json) ? 0 : 1;
        string[] unsaved = saved ? [] : [.. data.Tables.Skip(printed).Select(FileName)];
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
