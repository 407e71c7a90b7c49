namespace GpuSurv.Cli;

/// <summary>The steps of forward selection or backward elimination.</summary>
internal sealed class StepwiseView : FitView
{
    public override string? Text(FitRun run) =>
        run.Result.Stepwise is { } stepwise ? $"{Title(stepwise)}\n{Table(stepwise).ToText()}" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Stepwise is { } stepwise ? [new(Title(stepwise), Table(stepwise).ToHtml())] : [];

    private static string Title(StepwiseSummary stepwise)
    {
        string method = stepwise.Direction == StepwiseDirection.Forward ? "Forward selection" : "Backward elimination";
        return $"{method} at p = {Format.Short(stepwise.Threshold)}";
    }

    private static ResultTable Table(StepwiseSummary stepwise)
    {
        bool forward = stepwise.Direction == StepwiseDirection.Forward;
        var table = new ResultTable(
            "Step",
            forward ? "Added" : "Removed",
            forward ? "Score statistic" : "Wald statistic",
            "df"
        )
        {
            TextColumns = [1],
            Footnote =
                stepwise.Steps.Count == 0
                    ? "No step was taken."
                    : "These tests ignore the search, so the fit comes with no standard errors or p-values.",
        };
        foreach (var (index, step) in stepwise.Steps.Index())
            table.Add($"{index + 1}", step.Name, Format.Number(step.Statistic), $"{step.DegreesOfFreedom}");
        return table;
    }
}
