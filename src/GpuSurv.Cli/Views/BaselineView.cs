namespace GpuSurv.Cli;

/// <summary>The parameters of a piecewise or Weibull baseline.</summary>
internal sealed class BaselineView : FitView
{
    private const string AtZero = "Covariates at 0", AtMeans = "At their means";

    public override int Order => 60;

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Baseline", table.ToHtml())] : [];

    private static ResultTable? Build(FitResult fit) => (fit.Baseline, fit.BaselineAtMeans) switch
    {
        (PiecewiseBaseline zero, PiecewiseBaseline means) => Enumerable.Range(0, means.Rates.Count).Aggregate(
            new ResultTable("Hazard in", AtZero, AtMeans),
            (table, k) => table.Add(Piece(means.Cuts, k), Format.Number(zero.Rates[k]), Format.Number(means.Rates[k]))),
        (WeibullBaseline zero, WeibullBaseline means) => new ResultTable("H(t) = (rate t)^shape", AtZero, AtMeans)
            .Add("shape", Format.Number(zero.Shape), Format.Number(means.Shape))
            .Add("rate", Format.Number(zero.Rate), Format.Number(means.Rate)),
        _ => null,
    };

    private static string Piece(IReadOnlyList<double> cuts, int k) =>
        $"({Format.Short(k == 0 ? 0 : cuts[k - 1])}, {(k == cuts.Count ? "Inf)" : $"{Format.Short(cuts[k])}]")}";
}

/// <summary>Tests of the model as a whole.</summary>
internal sealed class TestsView : FitView
{
    public override int Order => 50;

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Tests", table.ToHtml())] : [];

    private static ResultTable? Build(FitResult fit) => fit.Tests.Count == 0 ? null : fit.Tests.Aggregate(
        new ResultTable("Test", "Chi-squared", "df", "p"),
        (table, test) => table.Add(test.Name, Format.Fixed(test.Statistic, 2), $"{test.DegreesOfFreedom}", Format.PValue(test)));
}
