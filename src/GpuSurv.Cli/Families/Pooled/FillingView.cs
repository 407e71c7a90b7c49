namespace GpuSurv.Cli;

/// <summary>The schedule of a pooled logistic regression, and how many values its growth curves filled in.</summary>
internal sealed class FillingView : FitView
{
    private const int MaxRows = 20;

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
        {
            table.Add(
                coefficient.Name,
                Format.Count(term.Values),
                Format.Count(term.Filled),
                Format.Percent((double)term.Filled / term.Values)
            );
        }
        if (filled.Count > MaxRows)
            table.Footnote = $"The {MaxRows} most filled of {Format.Count(filled.Count)}; model.json has them all.";
        yield return new(
            "Missed visits",
            Html.Paragraph($"{Visits(pooled)} {Filling(pooled)}"),
            filled.Count == 0 ? Html.Empty : table.ToHtml()
        );
    }

    private static string Visits(PooledSummary pooled) =>
        $"{pooled.Schedule.Count} scheduled visits, "
        + $"from {Format.Short(pooled.Schedule[0])} to {Format.Short(pooled.Schedule[^1])}. "
        + (
            pooled.Events is [var first, var second]
                ? $"Progressions seen: {Format.Count(first)} first, {Format.Count(second)} second. "
                : ""
        )
        + $"Subjects whose missed visits hide the interval of a progression: {Format.Count(pooled.Hidden)}.";

    private static string Filling(PooledSummary pooled) =>
        pooled.Terms.Sum(term => (double)term.Filled) is > 0 and var filled
            ? $"Filled from each subject's own measurements: {Format.Count(filled)} of "
                + $"{Format.Count(pooled.Terms.Sum(term => (double)term.Values))} covariate values. "
                + "Filling a noisy marker biases its effect towards zero."
            : "No covariate value had to be filled.";
}
