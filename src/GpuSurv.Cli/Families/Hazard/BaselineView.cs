namespace GpuSurv.Cli;

/// <summary>The parameters of a piecewise or Weibull baseline.</summary>
internal sealed class BaselineView : FitView
{
    private const string AtZero = "Covariates at 0";
    private const string AtMeans = "At their means";

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Baseline", table.ToHtml())] : [];

    /// <summary>Says that cuts were added, and which there are; null if none were.</summary>
    public static string? Refinement(Baseline? baseline) =>
        baseline is PiecewiseBaseline { IsRefined: true, Cuts: var cuts }
            ? $"The data reject the default pieces of the hazard, so it has {cuts.Count + 1}, "
                + $"with cuts at {string.Join(", ", cuts.Select(Format.Short))}."
            : null;

    private static string? Notes(Baseline baseline) =>
        $"{(baseline is PiecewiseBaseline { IsRefined: true } ? "The data reject the default pieces, so cuts were added. " : "")}{BaselineNotes.Condition(baseline)}".Trim()
            is [_, ..] notes
            ? notes
            : null;

    private static ResultTable? Build(FitResult fit) =>
        (fit.Baseline, fit.BaselineAtMeans) switch
        {
            (PiecewiseBaseline zero, PiecewiseBaseline means) => Enumerable
                .Range(0, means.Rates.Count)
                .Aggregate(new ResultTable("Hazard in", AtZero, AtMeans) { Footnote = Notes(means) }, (table, k) =>
                    table.Add(Piece(means, k), Format.Number(zero.Rates[k]), Format.Number(means.Rates[k]))
                ),
            (WeibullBaseline zero, WeibullBaseline means) => new ResultTable("H(t) = (rate t)^shape", AtZero, AtMeans)
            {
                Footnote = Notes(means),
            }
                .Add("shape", Format.Number(zero.Shape), Format.Number(means.Shape))
                .Add("rate", Format.Number(zero.Rate), Format.Number(means.Rate)),
            _ => null,
        };

    private static string Piece(PiecewiseBaseline baseline, int k) =>
        $"({Format.Short(k == 0 ? baseline.Start : baseline.Cuts[k - 1])}, "
        + $"{(k == baseline.Cuts.Count ? "Inf)" : $"{Format.Short(baseline.Cuts[k])}]")}";
}
