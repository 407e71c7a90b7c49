namespace GpuSurv.Cli;

/// <summary>Tests of the model as a whole.</summary>
internal sealed class TestsView : FitView
{
    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Tests", table.ToHtml())] : [];

    private static ResultTable? Build(FitResult fit)
    {
        if (fit.Tests.Count == 0)
            return null;
        var table = new ResultTable("Test", "Chi-squared", "df", "p");
        foreach (ChiSquareTest test in fit.Tests)
            table.Add(test.Name, Format.Fixed(test.Statistic, 2), $"{test.DegreesOfFreedom}", Format.PValue(test));
        return table;
    }
}
