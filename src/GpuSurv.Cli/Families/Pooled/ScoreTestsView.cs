using GpuSurv.Families.Pooled;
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

    public override IEnumerable<OutputFile> Files(FitRun run)
    {
        if (run.Result.Pooled?.ScoreTests is not { Count: > 0 } tests)
            return [];
        return [OutputFile.Table(FileName, ["name", "chi_squared", "df", "p", "neg_log_10_p"], tests.Select(FileRow))];
    }

    private static object?[] FileRow(ChiSquareTest test) =>
        [test.Name, test.Statistic, test.DegreesOfFreedom, test.PValue, test.NegLog10P];

    private static ResultTable? Build(FitResult fit)
    {
        if (fit.Pooled?.ScoreTests is not { Count: > 0 } tests)
            return null;
        string? cut = Sentences.If(
            tests.Count > MaxRows,
            $"These are the {MaxRows} strongest; {FileName} has them all."
        );
        var table = new ResultTable("Score test of", "Chi-squared", "p")
        {
            Footnote = Sentences.Join("Each by itself, against intercepts alone.", cut),
        };
        foreach (ChiSquareTest test in tests.OrderByDescending(test => test.Statistic).Take(MaxRows))
            table.Add(test.Name, Format.Fixed(test.Statistic, 2), Format.PValue(test));
        return table;
    }
}
