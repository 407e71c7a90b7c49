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
        var table = new ResultTable(summary.FromVisits ? "Visits" : "Rows", "Number").Add(
            "Read",
            Format.Count(summary.RowsRead)
        );
        foreach (var rows in summary.Dropped)
            table.Add($"Left out: {rows.Reason}", Format.Count(rows.Count));
        table.Add("Used", Format.Count(summary.RowsUsed));
        var references = summary.Factors.Take(MaxFactors).Select(factor => $"{factor.Name}={factor.Levels[0]}");
        return new(
            "Data",
            table.ToHtml(),
            cohort is null ? Html.Empty : Html.Caption($"Event times: {Censoring(cohort)}."),
            Html.Caption(
                $"{Path.GetFileName(summary.Path)}: "
                    + $"{summary.Format}{(summary.Encoding.Length > 0 ? $", {summary.Encoding}" : "")}."
            ),
            summary.Factors.Count == 0
                ? Html.Empty
                : Html.Caption(
                    "Reference levels: "
                        + $"{string.Join(", ", references)}{(summary.Factors.Count > MaxFactors ? ", …" : ".")}"
                )
        );
    }

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Summary is { } summary ? [Section(summary, run.Cohort)] : [];

    private static string Censoring(Cohort cohort) =>
        string.Join(
            ", ",
            Enumerable
                .Range(0, cohort.Count)
                .GroupBy(row => Kind(cohort.Left[row], cohort.Right[row]), row => cohort.Weights?[row] ?? 1)
                .Select(kind => (Name: kind.Key, Subjects: kind.Sum()))
                .Where(kind => kind.Subjects > 0)
                .OrderByDescending(kind => kind.Subjects)
                .Select(kind => $"{Format.Count(kind.Subjects)} {kind.Name}")
        );

    private static string Kind(double left, double right) =>
        left == right ? "exact"
        : double.IsInfinity(right) ? "right-censored"
        : left == 0 ? "left-censored"
        : "interval-censored";
}
