using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The score test of each covariate of a pooled logistic regression.</summary>
internal sealed class ScoreTestsView : FitView
{
    private const string FileName = "score-tests.csv";
    private const int MaxRows = 20;

    public override IEnumerable<string> FileNames => [FileName];

    public override bool MayWrite(string model, Invocation invocation) => model == PooledFamily.ModelName;

    public override string? Text(FitRun run) => Build(run.Result)?.ToText();

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation) =>
        Build(run.Result) is { } table ? [new("Score tests", table.ToHtml())] : [];

    public override IEnumerable<OutputFile> Files(FitRun run) =>
        run.Result.Pooled?.ScoreTests is [_, ..] tests
            ?
            [
                OutputFile.Table(
                    FileName,
                    ["name", "chi_squared", "df", "p", "neg_log_10_p"],
                    tests.Select(test =>
                        new object?[] { test.Name, test.Statistic, test.DegreesOfFreedom, test.PValue, test.NegLog10P }
                    )
                ),
            ]
            : [];

    private static ResultTable? Build(FitResult fit) =>
        fit.Pooled?.ScoreTests is [_, ..] tests
            ? tests
                .OrderByDescending(test => test.Statistic)
                .Take(MaxRows)
                .Aggregate(
                    new ResultTable("Score test of", "Chi-squared", "p")
                    {
                        Footnote =
                            "Each by itself, against intercepts alone."
                            + (
                                tests.Count > MaxRows
                                    ? $" These are the {MaxRows} strongest; {FileName} has them all."
                                    : ""
                            ),
                    },
                    (table, test) => table.Add(test.Name, Format.Fixed(test.Statistic, 2), Format.PValue(test))
                )
            : null;
}
