namespace GpuSurv.Cli;

/// <summary>What a refit on more quadrature nodes changed.</summary>
internal sealed class QuadratureView : FitView
{
    public override string? Text(FitRun run) =>
        run.Result.Quadrature is { } check ? $"Quadrature: {Finding(check)}\n" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        run.Result.Quadrature is { } check ? [new("Quadrature", Html.Paragraph($"The fit uses {Finding(check)}"))] : [];

    private static string Finding(QuadratureCheck check)
    {
        if (double.IsNaN(check.LargestShift))
            return $"{check.Nodes} nodes. A refit with {check.MoreNodes} did not converge.";
        return $"{check.Nodes} nodes. With {check.MoreNodes}, estimates move by {Size(check.LargestShift)} "
            + $"standard errors and the log-likelihood by {Size(check.LogLikelihoodChange)}.";
    }

    private static string Size(double change) =>
        Math.Abs(change) < 0.001 ? "under 0.001" : Format.Number(Math.Abs(change), 2);
}
