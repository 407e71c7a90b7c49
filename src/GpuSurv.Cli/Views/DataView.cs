using GpuSurv.Data.Cohorts;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>What was read and dropped.</summary>
internal sealed class DataView : FitView
{
    private const int MaxFactors = 20;

    public static string Sentence(ReadSummary summary) =>
        $"Read {Format.Count(summary.RowsRead)} {(summary.FromVisits ? "visits" : "rows")} from {summary.Path}"
        + (summary.RowsUsed < summary.RowsRead ? $", and used {Format.Count(summary.RowsUsed)}" : "");

    public static ReportSection Section(ReadSummary summary, Cohort? cohort = null)
    {
        var table = new ResultTable(summary.FromVisits ? "Visits" : "Rows", "Number");
        table.Add("Read", Format.Count(summary.RowsRead));
        foreach (var rows in summary.Dropped)
            table.Add($"Left out: {rows.Reason}", Format.Count(rows.Count));
        table.Add("Used", Format.Count(summary.RowsUsed));

        string encoding = summary.Encoding.Length > 0 ? $", {summary.Encoding}" : "";
        return new(
            "Data",
            table.ToHtml(),
            cohort is null ? Html.Empty : Html.Caption($"Event times: {Censoring(cohort)}."),
            Html.Caption($"{Path.GetFileName(summary.Path)}: {summary.Format}{encoding}."),
            ReferenceLevels(summary.Factors)
        );
    }

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Summary is { } summary ? [Section(summary, run.Cohort)] : [];

    private static Html ReferenceLevels(IReadOnlyList<Factor> factors)
    {
        if (factors.Count == 0)
            return Html.Empty;
        var references = factors.Take(MaxFactors).Select(factor => $"{factor.Name}={factor.Levels[0]}");
        string end = factors.Count > MaxFactors ? ", …" : ".";
        return Html.Caption($"Reference levels: {string.Join(", ", references)}{end}");
    }

    private static string Censoring(Cohort cohort)
    {
        var counts = Enumerable
            .Range(0, cohort.Count)
            .Where(row => cohort.HasWeight(row))
            .GroupBy(row => Kind(cohort.Left[row], cohort.Right[row]), row => cohort.Weights?[row] ?? 1)
            .Select(kind => (Name: kind.Key, Subjects: kind.Sum()))
            .OrderByDescending(kind => kind.Subjects);
        return string.Join(", ", counts.Select(kind => $"{Format.Count(kind.Subjects)} {kind.Name}"));
    }

    private static string Kind(double left, double right) =>
        (left, right) switch
        {
            _ when left == right => "exact",
            (_, double.PositiveInfinity) => "right-censored",
            (0, _) => "left-censored",
            _ => "interval-censored",
        };
}
