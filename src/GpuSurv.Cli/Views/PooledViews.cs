using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The schedule of a pooled logistic regression, and how many values its growth curves filled in.</summary>
internal sealed class FillingView : FitView
{
    private const int MaxRows = 20;

    public override int Order => 70;

    public override string? Text(FitRun run) =>
        run.Result.Pooled is { } pooled ? $"{Visits(pooled)}\n{Filling(pooled)}\n" : null;

    public override IEnumerable<ReportSection> Sections(FitRun run, Invocation invocation)
    {
        if (run.Result.Pooled is not { } pooled)
            yield break;
        var table = new ResultTable("Covariate", "Values", "Filled", "Share");
        var filled = pooled
            .Terms.Zip(run.Result.Coefficients.Skip(pooled.Intercepts.Count))
            .Where(pair => pair.First.Filled > 0)
            .ToList();
        foreach (
            var (term, coefficient) in filled
                .OrderByDescending(pair => (double)pair.First.Filled / pair.First.Values)
                .Take(MaxRows)
        )
            table.Add(
                coefficient.Name,
                Format.Count(term.Values),
                Format.Count(term.Filled),
                Format.Percent((double)term.Filled / term.Values)
            );
        if (filled.Count > MaxRows)
            table.Footnote = $"The {MaxRows} most filled of {Format.Count(filled.Count)}; model.json has them all.";
        yield return new(
            "Missed visits",
            Html.Paragraph($"{Visits(pooled)} {Filling(pooled)}"),
            filled.Count == 0 ? Html.Empty : table.ToHtml()
        );
    }

    private static string Visits(PooledSummary pooled) =>
        $"{pooled.Schedule.Count} scheduled visits, from {Format.Short(pooled.Schedule[0])} to {Format.Short(pooled.Schedule[^1])}. "
        + (
            pooled.Events is [var first, var second]
                ? $"Progressions seen: {Format.Count(first)} first, {Format.Count(second)} second. "
                : ""
        )
        + $"Subjects whose missed visits hide the interval of a progression: {Format.Count(pooled.Hidden)}.";

    private static string Filling(PooledSummary pooled) =>
        pooled.Terms.Sum(term => (double)term.Filled) is > 0 and var filled
            ? $"Filled from each subject's own measurements: {Format.Count(filled)} of {Format.Count(pooled.Terms.Sum(term => (double)term.Values))} covariate values. "
                + "Filling a noisy marker biases its effect towards zero."
            : "No covariate value had to be filled.";
}

/// <summary>The score test of each covariate of a pooled logistic regression.</summary>
internal sealed class ScoreTestsView : FitView
{
    private const string FileName = "score-tests.csv";
    private const int MaxRows = 20;

    public override int Order => 55;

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
