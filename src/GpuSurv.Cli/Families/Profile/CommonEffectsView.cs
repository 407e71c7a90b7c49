namespace GpuSurv.Cli;

/// <summary>A marginal model's clusters and common effects.</summary>
internal sealed class CommonEffectsView : FitView
{
    public override string? Text(FitRun run) =>
        run.Result.Marginal is null ? null : $"{Build(run.Result)?.ToText()}{Sentence(run.Result)}\n";

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Marginal is null ? []
        : Build(run.Result) is { } table
            ? [new("Common effects", table.ToHtml(), Html.Caption(Sentence(run.Result))) { Wide = true }]
        : [new("Clusters", Html.Paragraph(Sentence(run.Result)))];

    private static string Sentence(FitResult fit) =>
        $"Standard errors allow any dependence within each of {Format.Count(fit.Marginal!.Clusters)} clusters.";

    private static ResultTable? Build(FitResult fit) =>
        fit.Marginal!.CommonEffects.Count == 0
            ? null
            : fit.Marginal.CommonEffects.Aggregate(
                new ResultTable(
                    "Common effect",
                    "Estimate",
                    "SE",
                    $"{Format.Level(fit.Level)} interval",
                    "p",
                    "Weights of the types"
                ),
                (table, common) =>
                    table.Add(
                        common.Effect.Name,
                        Format.Number(common.Effect.Estimate),
                        Format.Number(common.Effect.StandardError),
                        Format.Interval(common.Effect.Lower, common.Effect.Upper),
                        Format.PValue(common.Effect),
                        string.Join(", ", common.Weights.Select(weight => Format.Fixed(weight, 2)))
                    )
            );
}
