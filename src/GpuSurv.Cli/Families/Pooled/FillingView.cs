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
            return [];
        Html summary = Html.Paragraph($"{Visits(pooled)} {Filling(pooled)}");
        return [new("Missed visits", summary, MostFilled(pooled, run.Result.Coefficients))];
    }

    private static Html MostFilled(PooledSummary pooled, IReadOnlyList<Coefficient> coefficients)
    {
        static double Share(PooledTerm term) => (double)term.Filled / term.Values;
        (PooledTerm Term, Coefficient Coefficient)[] all =
        [
            .. pooled.Terms.Zip(coefficients.TakeLast(pooled.Terms.Count)),
        ];
        var filled = Array.FindAll(all, each => each.Term.Filled > 0);
        if (filled.Length == 0)
            return Html.Empty;
        var table = new ResultTable("Covariate", "Values", "Filled", "Share");
        foreach (var (term, coefficient) in filled.OrderByDescending(each => Share(each.Term)).Take(MaxRows))
        {
            table.Add(
                coefficient.Name,
                Format.Count(term.Values),
                Format.Count(term.Filled),
                Format.Percent(Share(term))
            );
        }
        if (filled.Length > MaxRows)
            table.Footnote = $"The {MaxRows} most filled of {Format.Count(filled.Length)}; model.json has them all.";
        return table.ToHtml();
    }

    private static string Visits(PooledSummary pooled)
    {
        string span = $"from {Format.Short(pooled.Schedule[0])} to {Format.Short(pooled.Schedule[^1])}";
        string progressions = pooled.Events is [var first, var second]
            ? $"Progressions seen: {Format.Count(first)} first, {Format.Count(second)} second. "
            : "";
        return $"{pooled.Schedule.Count} scheduled visits, {span}. {progressions}"
            + $"Subjects whose missed visits hide the interval of a progression: {Format.Count(pooled.Hidden)}.";
    }

    private static string Filling(PooledSummary pooled)
    {
        double filled = pooled.Terms.Sum(term => (double)term.Filled);
        double values = pooled.Terms.Sum(term => (double)term.Values);
        if (filled == 0)
            return "No covariate value had to be filled.";
        return $"Filled from each subject's own measurements: {Format.Count(filled)} of {Format.Count(values)} "
            + "covariate values. Filling a noisy marker biases its effect towards zero.";
    }
}
