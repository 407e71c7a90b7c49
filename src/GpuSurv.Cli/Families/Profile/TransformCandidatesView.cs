namespace GpuSurv.Cli;

/// <summary>The transformations that a fit chose among.</summary>
internal sealed class TransformCandidatesView : FitView
{
    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Transformations", table.ToHtml())] : [];

    private static ResultTable? Build(FitResult fit)
    {
        if (fit.TransformCandidates.Count == 0)
            return null;
        Transform? chosen = StepBaselines.TransformOf(fit);
        var table = new ResultTable("Transformation", "Log-likelihood");
        foreach (TransformCandidate candidate in fit.TransformCandidates)
        {
            string mark = candidate.Transform == chosen ? " (chosen)" : "";
            string logLikelihood = candidate.LogLikelihood is { } value ? Format.Fixed(value, 3) : "not converged";
            table.Add($"{candidate.Transform}{mark}", logLikelihood);
        }
        return table;
    }
}
