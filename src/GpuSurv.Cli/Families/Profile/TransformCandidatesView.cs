namespace GpuSurv.Cli;

/// <summary>The transformations that a fit chose among.</summary>
internal sealed class TransformCandidatesView : FitView
{
    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Transformations", table.ToHtml())] : [];

    private static ResultTable? Build(FitResult fit) =>
        fit.TransformCandidates.Count == 0
            ? null
            : fit.TransformCandidates.Aggregate(new ResultTable("Transformation", "Log-likelihood"), (table, each) =>
                table.Add(
                    each.Transform + (each.Transform == SemiparametricFrontEnd.TransformOf(fit) ? " (chosen)" : ""),
                    each.LogLikelihood is { } value ? Format.Fixed(value, 3) : "not converged"
                )
            );
}
