using System.Text.Json.Nodes;
using GpuSurv.IO;

namespace GpuSurv.Cli;

internal sealed class StudyCommand() : DesignCommand(analysing: true)
{
    private const string FileName = "study.csv";
    private const int MostChartRows = 40;

    private static readonly Flag DataSets = new(
        "--datasets",
        "N",
        "How many data sets to draw and analyse. Default: 100."
    );

    public override string Name => "study";

    public override string Summary => "Analyse many simulated data sets, and summarise them with Monte Carlo errors.";

    public override string Example => "gpusurv study normal --shape 1.25 --visits 20 --analysis both --out study";

    public override IEnumerable<Flag> Options => [DataSets, .. Flags.Running, .. DesignFlags];

    public override IReadOnlyList<string> Files => [FileName, ResultFolder.ReportFile];

    public override Outcome Run(Invocation invocation)
    {
        var options = invocation.Configure(new StudyOptions { Settings = Settings(invocation) });
        options = options with { DataSets = invocation.Integer(DataSets) ?? options.DataSets };
        StudyResult study = Simulation.Study(
            invocation.Operands[0],
            options,
            invocation.Progress,
            invocation.Cancellation
        );
        return new(() => ToJson(study), () => ToText(study))
        {
            Files =
            [
                OutputFile.Table(FileName, ["table", "row", "measure", "value", "monte_carlo_error"], Cells(study)),
            ],
            Report = () => ToReport(study),
            Warnings = study.Warnings,
            Backend = study.Backend,
            Placement = study.Placement,
            Seed = study.Seed,
        };
    }

    private static ReportPage ToReport(StudyResult study)
    {
        string settings = Describe(study.Settings).Replace(",", ", ", StringComparison.Ordinal);
        return new($"Simulation study: {study.Design}", settings, [.. study.Tables.SelectMany(Sections)])
        {
            Headlines = [("Data sets", Format.Count(study.DataSets))],
        };
    }

    private static string NameOf(StudyRow row) => string.Join(' ', row.Labels.Where(label => label.Length > 0));

    private static IEnumerable<object?[]> Cells(StudyResult study) =>
        from table in study.Tables
        from row in table.Rows
        from cell in table.Measures.Zip(row.Figures)
        select new object?[] { table.Title, NameOf(row), cell.First, cell.Second.Value, cell.Second.Error };

    private static JsonObject ToJson(StudyResult study) =>
        new()
        {
            ["format"] = 1,
            ["design"] = study.Design,
            ["backend"] = study.Backend,
            ["seed"] = study.Seed,
            ["datasets"] = study.DataSets,
            ["settings"] = ToJson(study.Settings),
            ["tables"] = StrictJson.Array(study.Tables, TableJson),
            ["warnings"] = StrictJson.Array(study.Warnings, warning => warning),
        };

    private static JsonObject TableJson(StudyTable table) =>
        new()
        {
            ["title"] = table.Title,
            ["labels"] = StrictJson.Array(table.Labels, label => label),
            ["measures"] = StrictJson.Array(table.Measures, measure => measure),
            ["rows"] = StrictJson.Array(table.Rows, RowJson),
        };

    private static JsonObject RowJson(StudyRow row) =>
        new()
        {
            ["labels"] = StrictJson.Array(row.Labels, label => label),
            ["values"] = StrictJson.Array(row.Figures, figure => figure.Value),
            ["errors"] = StrictJson.Array(row.Figures, figure => figure.Error),
        };

    private static string ToText(StudyResult study) =>
        $"Design {study.Design}: {Format.Count(study.DataSets)} data sets; seed {study.Seed}; "
        + $"back end {study.Backend}\n{Describe(study.Settings)}\n"
        + string.Concat(study.Tables.Select(table => $"\n{table.Title}\n{ToTable(table).ToText()}"));

    private static ResultTable ToTable(StudyTable table)
    {
        int[] decimals = [.. Enumerable.Range(0, table.Measures.Count).Select(measure => Decimals(table, measure))];
        var shown = new ResultTable([.. table.Labels, .. table.Measures])
        {
            TextColumns = [.. Enumerable.Range(0, table.Labels.Count)],
            Footnote = "Monte Carlo standard errors are in brackets.",
        };
        foreach (StudyRow row in table.Rows)
            shown.Add([.. row.Labels, .. row.Figures.Zip(decimals, Cell)]);
        return shown;
    }

    /// <summary>A column has the decimals that show its smallest Monte Carlo error to two digits.</summary>
    private static int Decimals(StudyTable table, int measure)
    {
        const double Rounding = 1e-9;
        const int WithoutErrors = 3;
        const int Most = 10;
        double[] errors =
        [
            .. table.Rows.Select(row => row.Figures[measure].Error ?? 0).Where(error => error > Rounding),
        ];
        return errors.Length == 0 ? WithoutErrors : Math.Clamp(1 - (int)Math.Floor(Math.Log10(errors.Min())), 0, Most);
    }

    private static string Cell(Figure figure, int decimals) =>
        figure.Error is { } error && !double.IsNaN(figure.Value)
            ? $"{Format.Fixed(figure.Value, decimals)} ({Format.Fixed(error, decimals)})"
            : Format.Short(figure.Value);

    private static IEnumerable<ReportSection> Sections(StudyTable table)
    {
        yield return new(table.Title, ToTable(table).ToHtml()) { Wide = true };
        if (StudyCurves.Of(table) is { } curves)
        {
            yield return curves;
            yield break;
        }

        foreach (var (place, measure) in table.Measures.Index())
        {
            Figure[] figures = [.. table.Rows.Select(row => row.Figures[place])];
            if (figures.Length is >= 2 and <= MostChartRows && figures.Any(figure => figure.Error > 0))
                yield return DotPlot(table, measure, figures);
        }
    }

    private static ReportSection DotPlot(StudyTable table, string measure, Figure[] figures)
    {
        static (double, double, double, double) ErrorBar(Figure figure, int row)
        {
            double half = 2 * (figure.Error ?? 0);
            return (figure.Value - half, row, figure.Value + half, row);
        }
        var pen = new Pen(Pen.Blue);
        var rows = new Axis("") { Categories = [.. table.Rows.Select(NameOf)] };
        var chart = new Chart(measure, new Axis(measure), rows)
            .Segments(figures.Select(ErrorBar), pen)
            .Points(figures.Select((figure, row) => (figure.Value, (double)row)), pen);
        return new(measure, chart.ToHtml(), Html.Caption("Lines reach two Monte Carlo standard errors each way."));
    }
}
